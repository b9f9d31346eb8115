import { buildCommand } from "@stricli/core";
import { counted, escapeText, grouped, hex } from "../../core/base/mod.ts";
import { faultOf, FolderCheck, hashDisk } from "../../core/extract/mod.ts";
import type { HashName, Session } from "../../core/session/mod.ts";
import { refuseIgnored } from "../arguments.ts";
import { EXIT } from "../exit.ts";
import { type Context, help, IMAGE_FLAGS, type ImageFlags, JSON_FLAG } from "../flags.ts";
import { withImage } from "../image.ts";
import { stdout } from "../output.ts";
import { Progress } from "../progress.ts";

// An image is hashed as one whole disk, so the flags about volumes and file systems do not apply.
const { format, parent, mapfile, trace } = IMAGE_FLAGS;

interface VerifyFlags extends Pick<ImageFlags, "format" | "parent" | "mapfile" | "trace"> {
  readonly json?: boolean;
}

/** `unverified` is where there is no hash to compare with. */
type Result = "verified" | "failed" | "unverified";

const EXIT_OF: Readonly<Record<Result, number>> = {
  verified: EXIT.done,
  failed: EXIT.failed,
  unverified: EXIT.partial,
};

function verifyFolder(context: Context, directory: string, json: boolean): void {
  using check = new FolderCheck(directory, (doneBytes) => progress.update(doneBytes));
  using progress: Progress = new Progress(check.start.plan.bytes);
  let problems = 0;
  for (const problem of check.problems()) {
    problems++;
    context.exitCode = EXIT.failed;
    progress.clear();
    if (json) stdout.json({ type: "problem", ...problem });
    else stdout.line(escapeText(`${problem.problem}: ${problem.output}: ${problem.reason}`));
    if (Deno.stdout.isTerminal()) stdout.flush();
  }
  progress.clear();
  const { verified: files, recorded: { partial, failed }, start: { settings: { hashes } } } = check;
  const result = problems > 0 ? "failed" : hashes.length > 0 ? "verified" : "unverified";
  context.exitCode = EXIT_OF[result];
  if (json) return stdout.json({ type: "result", result, files, problems, hashes, recorded: { partial, failed } });
  const matching = `${counted(files, "file matches", "files match")} the manifest by ${
    hashes.join(", ") || "size alone, as it has no hashes"
  }`;
  stdout.line(`${result}: ${problems > 0 ? `${counted(problems, "problem")}; ` : ""}${matching}`);
  if (partial + failed > 0) {
    stdout.line(`The extraction itself recorded ${grouped(partial)} partial and ${grouped(failed)} failed.`);
  }
}

async function verifyImage(context: Context, session: Session, json: boolean): Promise<void> {
  const { size, storedHashes } = session.media.disk;
  const stored: { [name in HashName]?: string } = storedHashes;
  const hasStored = Boolean(stored.md5 ?? stored.sha1);
  const others: HashName[] = hasStored ? ["sha1"] : ["sha1", "sha256"];
  const names: HashName[] = ["md5", ...others];
  using progress = new Progress(size);
  const { digests, bad } = await hashDisk(session, others, (doneBytes) => progress.update(doneBytes));
  progress.clear();
  const differs = names.some((name) => stored[name] && stored[name] !== digests[name]);
  const result = differs || bad.length > 0 ? "failed" : hasStored ? "verified" : "unverified";
  context.exitCode = EXIT_OF[result];
  if (json) {
    for (const { offset, length, error } of bad) stdout.json({ type: "unreadable", offset, length, ...faultOf(error) });
    return stdout.json({ type: "result", result, size, computed: digests, stored, unreadable: bad.length });
  }
  for (const { offset, length, error } of bad) {
    stdout.line(escapeText(`unreadable: ${counted(length, "byte")} at ${hex(offset)}: ${error.describe()}`));
  }
  for (const name of names) {
    const verdict = !stored[name]
      ? "none stored"
      : stored[name] === digests[name]
      ? "matches"
      : `MISMATCH: stored ${stored[name]}`;
    stdout.line(`${name.padEnd(6)}  ${digests[name]}  ${verdict}`);
  }
  const reasons: Record<Result, string> = {
    verified: `${counted(size, "byte")} match what the image stores`,
    unverified: "the image has no stored hash to compare with",
    failed: bad.length > 0
      ? "part of the disk cannot be read, and was hashed as zeros"
      : "the disk is not as it was acquired",
  };
  stdout.line(`${result}: ${reasons[result]}`);
}

function isFolder(path: string): boolean {
  try {
    return Deno.statSync(path).isDirectory;
  } catch {
    return false;
  }
}

export default buildCommand<VerifyFlags, [string], Context>({
  docs: help(
    ["(IMAGE | DIR)"],
    "Check an image against its stored hashes, or an extraction against its manifest",
    "Exit status: 0 verified, 1 something differs or cannot be read, 3 there is no hash to compare with.",
    ["verify disk.E01", "verify out --json"],
  ),
  parameters: {
    positional: {
      kind: "tuple",
      parameters: [{ placeholder: "IMAGE|DIR", brief: "A disk image, or a folder that extract wrote", parse: String }],
    },
    flags: { json: JSON_FLAG, format, parent, mapfile, trace },
  },
  func(flags, path): void | Promise<void> {
    const json = flags.json ?? false;
    if (isFolder(path)) {
      refuseIgnored(flags, ["format", "parent", "mapfile", "trace"], "on a folder");
      return verifyFolder(this, path, json);
    }
    return withImage(path, { ...flags, keepFiller: true }, (session) => verifyImage(this, session, json));
  },
});
