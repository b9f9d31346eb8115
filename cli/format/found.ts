// How a volume that a scan has found is shown, with the command that opens it.
import { escapeText, grouped, humanSize } from "../../core/base/mod.ts";
import type { FoundVolume } from "../../core/query/scan/mod.ts";
import { fileSystemTitle } from "../../core/session/mod.ts";
import type { ImageFlags } from "../flags.ts";
import type { Paint } from "./style.ts";

function quoted(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  return Deno.build.os === "windows" ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The command that lists a found volume, with those flags of this run that say how to open the image. */
export function commandToOpen(image: string, flags: ImageFlags, { offset, needsRecovery }: FoundVolume): string {
  const { format, parent = [], mapfile, scanFile } = flags;
  const words = ["ntread", "ls", image, "--volume-offset", String(offset)];
  if (needsRecovery) words.push("--recover", ...scanFile === undefined ? [] : ["--scan-file", scanFile]);
  if (format) words.push("--format", format);
  if (mapfile !== undefined) words.push("--mapfile", mapfile);
  return [...words, ...parent.flatMap((path) => ["--parent", path])].map(quoted).join(" ");
}

export function foundLines(volume: FoundVolume, command: string, paint: Paint): string[] {
  const { offset, size, fileSystem, label, evidence, confidence, storedIn } = volume;
  const name = `${fileSystemTitle(fileSystem)}${label ? ` "${escapeText(label)}"` : ""}`;
  const heading = `${name} at byte ${grouped(offset)}, ${humanSize(size)}`;
  const evidenceLine = `  Evidence  ${evidence.join(", ")} (${confidence} confidence)`;
  if (storedIn === undefined) return [paint("bold", heading), evidenceLine, `  Open it   ${escapeText(command)}`];
  return [`${heading}: not a lost partition, but part of the file ${escapeText(storedIn)}`, evidenceLine];
}
