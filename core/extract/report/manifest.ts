// The manifest: JSON Lines that say what came from where.
import { NtError, type Range } from "../../base/error/error.ts";
import type { Finding, VolumeId } from "../../base/error/finding.ts";
import { STATUS, statusName } from "../../base/error/status.ts";
import { safeJson } from "../../base/text/escape.ts";
import type { Times, View } from "../../fs/filesystem.ts";
import { SEEK } from "../../host/runtime.ts";
import type { FileHandle } from "../../host/runtime_types.ts";
import { type Digests, HASH_NAMES, type HashName } from "../../session/hashes.ts";
import type { HostRules } from "../plan/names.ts";
import type { Plan } from "../plan/plan.ts";

export const MANIFEST = "manifest.jsonl";
export const MANIFEST_FORMAT = 1;

/** What decides the bytes of each output and what is recorded of it. */
export interface Settings extends View {
  readonly hashes: readonly HashName[];
  readonly skipHoles: boolean;
}

export interface ImageIdentity {
  readonly file: string;
  readonly container: string;
  readonly size: number;
  readonly storedHashes: Digests;
  /** SHA-256 of samples of the disk. It tells images apart, and is no hash of the whole. */
  readonly fingerprint: string;
  readonly files: readonly { readonly file: string; readonly size: number; readonly stamp: string | null }[];
  readonly codepage?: number;
  readonly timezone?: string;
}

/** The first line. */
export interface StartLine {
  readonly type: "start";
  readonly format: number;
  readonly tool: "ntread";
  readonly version: string;
  readonly started: string;
  readonly arguments: readonly string[];
  readonly image: ImageIdentity;
  readonly settings: Settings;
  readonly names: HostRules;
  readonly plan: { readonly files: number; readonly bytes: number; readonly digest: string };
}

export interface Fault {
  readonly ntStatus: string;
  readonly reason: string;
}

export type Status = "ok" | "partial" | "failed" | "skipped";

/** The line for a file, stream, link or range. No other line has a `path`. */
export interface FileLine extends Partial<Fault>, Omit<Digests, "sha256">, Partial<Record<keyof Times, string | null>> {
  readonly type: "file" | "stream" | "link" | "range";
  /** Its place in the plan. */
  readonly number: number;
  readonly volume: VolumeId | null;
  readonly path: string;
  readonly size: number;
  readonly status: Status;
  /** Null where nothing was written. */
  readonly output: string | null;
  readonly sha256: string | null;
  readonly record?: number;
  readonly stream?: string;
  readonly deleted?: boolean;
  readonly offset?: number;
  readonly target?: string;
  readonly outputSize?: number;
  readonly dataRanges?: readonly Range[];
  readonly unreadable?: readonly (Range & Fault)[];
  readonly doubt?: string;
  /** For a skipped file of a shadow copy: the line that has the same content. */
  readonly sameAs?: { readonly volume: VolumeId; readonly path: string };
}

/** How many files ended in each way. */
export class Tally {
  ok = 0;
  partial = 0;
  failed = 0;
  skipped = 0;
  /** Written, with holes counted. */
  bytes = 0;

  count(line: FileLine): void {
    this[line.status]++;
    if (line.output !== null && line.status !== "skipped") this.bytes += line.outputSize ?? line.size;
  }

  add(other: Tally): void {
    for (const key of ["ok", "partial", "failed", "skipped", "bytes"] as const) this[key] += other[key];
  }
}

/** The last line, which a run that was killed lacks. */
export interface EndLine extends Readonly<Record<Status | "bytes", number>> {
  readonly type: "end";
  readonly ended: string;
  /** False where a signal or a full disk left work for `--resume`. */
  readonly finished: boolean;
  /** The DFXML report, if it lies in the folder. */
  readonly report?: string;
}

export function faultOf(error: NtError): Fault {
  return { ntStatus: statusName(error.status), reason: error.message + (error.remedy ? `; ${error.remedy}` : "") };
}

export function lineText(line: object): string {
  return `${safeJson(line)}\n`;
}

/** A notice or a loss. `unread` is a volume none of whose files were read, and `damage` is any other loss. */
export function findingLine({ kind, message, status, remedy, volume, wholeVolume }: Finding): string {
  const type = wholeVolume ? "unread" : kind === "loss" ? "damage" : "notice";
  const { ntStatus, reason } = faultOf(new NtError(status ?? STATUS.DISK_CORRUPT_ERROR, message, remedy));
  const fault = type === "notice" ? { reason } : { ntStatus, reason };
  return lineText({ type, volume: volume ?? null, ...fault, loss: kind === "loss" });
}

/** The lines between the first and the files: what matched nothing, and the folders with new names. */
export function planLines({ unmatched, folders }: Plan): string {
  const renamed = folders.filter((folder) => folder.renamed).map(({ volume, path, id, output }) => (
    { type: "directory", volume: volume?.listedAs, directory: path, record: id, output }
  ));
  return [...unmatched, ...renamed].map(lineText).join("");
}

/** A line of a manifest as it was read. `value` is undefined if it is no JSON object. */
export interface ReadLine {
  readonly number: number;
  readonly text: string;
  readonly value: Record<string, unknown> | undefined;
}

/** A line lists a file's unreadable ranges, which makes it long, but not this long. */
const MAX_LINE_LENGTH = 256 << 20;

function parsed(text: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(text);
    return typeof value === "object" && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Reads a manifest from its start, in bounded memory. A last line that was cut short is left out. */
export function* readLines(file: FileHandle): Generator<ReadLine> {
  const decoder = new TextDecoder();
  const buffer = new Uint8Array(1 << 18);
  let [rest, number] = ["", 0];
  file.seekSync(0, SEEK.start);
  for (let count; (count = file.readSync(buffer)) !== null;) {
    const texts = decoder.decode(buffer.subarray(0, count), { stream: true }).split("\n");
    texts[0] = rest + texts[0];
    rest = texts.pop()!;
    for (const text of texts) {
      number++;
      if (text.trim() !== "") yield { number, text, value: parsed(text) };
    }
    if (rest.length > MAX_LINE_LENGTH) {
      throw new NtError(STATUS.INVALID_PARAMETER, `line ${number + 1} of the manifest has no end`);
    }
  }
  const value = parsed(rest);
  if (value) yield { number: number + 1, text: rest, value };
}

export function isFileLine(value: object | undefined): value is FileLine {
  const { path, size, status, output, number } = (value ?? {}) as Record<string, unknown>;
  return typeof path === "string" && typeof size === "number" && typeof number === "number" &&
    (status === "failed" || status === "skipped" ||
      ((status === "ok" || status === "partial") && typeof output === "string"));
}

/** The first line of the manifest at `path`. Throws if it is not one that this version reads. */
export function readStart(file: FileHandle, path: string): StartLine {
  const start = readLines(file).next().value?.value as Partial<StartLine> | undefined;
  if (start?.tool === "ntread" && start.format !== MANIFEST_FORMAT) {
    const message = `${path} has format ${start.format}, and this version reads ${MANIFEST_FORMAT}`;
    throw new NtError(STATUS.NOT_SUPPORTED, message, "use the version of ntread that wrote it");
  }
  const hashes = start?.settings?.hashes;
  const knownHashes = Array.isArray(hashes) && hashes.every((name) => HASH_NAMES.includes(name));
  if (start?.tool !== "ntread" || !start.image || !start.plan || !start.names || !knownHashes) {
    throw new NtError(STATUS.INVALID_PARAMETER, `${path} is not a manifest of ntread: its first line does not say so`);
  }
  return start as StartLine;
}
