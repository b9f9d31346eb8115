// A scan kept in a file, so that it can be resumed and used again. It is JSON Lines: a header, then one line for each
// stretch that has been read. Lines are only ever appended, so an interruption can spoil no more than the last.
import { NtError, type Range } from "../../base/error/error.ts";
import type { VolumeId } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import { roundDown } from "../../base/layout/bytes.ts";
import { crc32 } from "../../base/layout/crc32.ts";
import { MAX_BLOCK_SIZE } from "../../fs/ntfs/index.ts";
import { RECORD_SIZES } from "../../fs/ntfs/record.ts";
import { guardOutput } from "../../host/guard.ts";
import { type FileHandle, runtime, SEEK } from "../../host/runtime.ts";
import { whatIsAt, writeAll, writing } from "../../host/write.ts";
import type { Session } from "../../session/session.ts";
import type { Sightings } from "../../volume/lost/sightings.ts";
import type { ScanOutput } from "./job.ts";

const FORMAT = "ntread-scan";
const VERSION = 1;
const SAMPLES = 64;
const SAMPLE_SIZE = 4096;
const READ_BYTES = 1 << 20;
const NEWLINE = 10;

/** A stretch of a disk or volume that has been read, with all that was found in it. */
export interface Stretch extends Range, ScanOutput {
  readonly volume: VolumeId;
}

interface Header {
  readonly format: string;
  readonly version: number;
  readonly size: number;
  /** The CRC-32 of a few places spread over the disk, which tells it from another of the same size. */
  readonly fingerprint: number;
}

/** The fields that each kind of sighting must have as whole numbers. */
const NUMBERS: Readonly<Record<keyof Sightings, readonly string[]>> = {
  volumes: ["offset", "witness"],
  bootSectors: [],
  runs: ["offset", "recordSize", "count"],
  pointers: ["offset", "recordSize", "record", "sequence", "clusterSize", "target"],
  blocks: ["offset", "size", "directory", "sequence"],
};

function headerOf(session: Session): Header {
  using disk = session.openStream({});
  const samples = new Uint8Array(SAMPLES * SAMPLE_SIZE);
  for (let i = 0; i < SAMPLES; i++) {
    // Half of the places lie at powers of two, as most of a disk's structures are near its start.
    const offset = i % 2 ? SAMPLE_SIZE * 2 ** (i >> 1) : roundDown(Math.floor(disk.size / SAMPLES * i), SAMPLE_SIZE);
    const length = Math.min(SAMPLE_SIZE, disk.size - offset);
    if (length > 0) disk.salvageSync(offset, samples.subarray(i * SAMPLE_SIZE, i * SAMPLE_SIZE + length));
  }
  return { format: FORMAT, version: VERSION, size: disk.size, fingerprint: crc32(samples) };
}

function hasCounts(value: unknown, keys: readonly string[]): boolean {
  return keys.map((key) => (value as Record<string, number> | null)?.[key]).every((each) =>
    Number.isSafeInteger(each) && each! >= 0
  );
}

function isStretch(value: unknown): value is Stretch {
  const { found, bad } = (value ?? {}) as Partial<Stretch>;
  const isList = (list: unknown, keys: readonly string[]): boolean =>
    Array.isArray(list) && list.every((each) => hasCounts(each, keys));
  return hasCounts(value, ["offset", "length"]) && isList(bad, ["offset", "length"]) &&
    bad!.every(({ error }) => error?.message) &&
    Object.entries(NUMBERS).every(([kind, keys]) => isList(found?.[kind as keyof Sightings], keys)) &&
    found!.runs.every(({ recordSize, first }) =>
      RECORD_SIZES.includes(recordSize) && (first === null || hasCounts({ first }, ["first"]))
    ) &&
    found!.blocks.every(({ size }) => size <= MAX_BLOCK_SIZE) &&
    found!.volumes.every(({ evidence }) => Array.isArray(evidence));
}

function parsed(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function isLockedByAnother(file: FileHandle): boolean {
  try {
    return !file.tryLockSync(true);
  } catch {
    // Some file systems have no locks.
    return false;
  }
}

/** An open scan file. It is opened for writing only once there is something to add. */
export class ScanFile implements Disposable {
  /** What earlier runs have read. */
  readonly stretches: Stretch[] = [];
  readonly #header: Header;
  /** The length of the whole lines. Anything after them is left from an interruption. */
  #length = 0;
  #file: FileHandle | undefined;

  constructor(readonly session: Session, readonly path: string) {
    this.#header = headerOf(session);
    guardOutput(session.media.hostFiles, path, session.media.report);
    const status = writing(path, () => whatIsAt(path) && runtime.statSync(path));
    if (status && !status.isFile) throw this.#refusal("is not a scan file");
    if (status?.size) this.#load();
    // A path that cannot be written to should fail now, and not after hours of scanning.
    else this.#append(this.#header);
  }

  #refusal(problem: string, remedy = "name a new file"): NtError {
    return new NtError(STATUS.INVALID_PARAMETER, `${this.path} ${problem}`, remedy);
  }

  *#lines(): Generator<string> {
    using file = writing(this.path, () => runtime.openSync(this.path, { read: true }));
    const buffer = new Uint8Array(READ_BYTES);
    const decoder = new TextDecoder();
    let [line, position] = ["", 0];
    for (let count; (count = file.readSync(buffer)); position += count) {
      let from = 0;
      for (let end; (end = buffer.subarray(0, count).indexOf(NEWLINE, from)) >= 0; from = end + 1) {
        this.#length = position + end + 1;
        yield line + decoder.decode(buffer.subarray(from, end));
        line = "";
      }
      // The header is short, so a file with no line in its first piece is something else.
      if (this.#length === 0) return;
      line += decoder.decode(buffer.subarray(from, count), { stream: true });
    }
  }

  #checkHeader(header: Partial<Header> | undefined): void {
    if (header?.format !== FORMAT) throw this.#refusal("is not a scan file");
    if (header.version !== VERSION) {
      throw this.#refusal(
        `has version ${JSON.stringify(header.version)}, not ${VERSION}`,
        "use the ntread that wrote it",
      );
    }
    if (header.size !== this.#header.size || header.fingerprint !== this.#header.fingerprint) {
      throw this.#refusal("is the scan of another disk, or this one has changed since");
    }
  }

  #load(): void {
    let number = 0;
    for (const line of this.#lines()) {
      const value = parsed(line);
      if (++number === 1) this.#checkHeader(value as Header | undefined);
      else if (isStretch(value)) this.stretches.push(value);
      else if (line.trim() !== "") {
        throw this.#refusal(`is damaged in line ${number}`, "remove that line to read its stretch again");
      }
    }
    if (number === 0) this.#checkHeader(undefined);
  }

  #append(value: Header | Stretch): void {
    writing(this.path, () => {
      if (!this.#file) {
        this.#file = runtime.openSync(this.path, { write: true, create: true });
        if (isLockedByAnother(this.#file)) throw this.#refusal("is being written by another run", "wait for it to end");
        this.#file.truncateSync(this.#length);
        this.#file.seekSync(this.#length, SEEK.start);
      }
      writeAll(this.#file, new TextEncoder().encode(`${JSON.stringify(value)}\n`));
    });
  }

  add(stretch: Stretch): void {
    this.#append(stretch);
  }

  [Symbol.dispose](): void {
    this.#file?.close();
  }
}
