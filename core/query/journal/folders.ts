// The paths of folders as they were at each record of a journal. The work is done in `assembly/`, since most journals
// are through before V8 has optimised the same in JavaScript.
import { expectNtError, NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { viewOf } from "../../base/layout/bytes.ts";
import { WasmModule } from "../../base/wasm.ts";
import type { Mft } from "../../fs/ntfs/mft.ts";
import { allNames, extendedInformation, FILE_NAME, type FileName, linkNames } from "../../fs/ntfs/names.ts";
import { sequenceMatches } from "../../fs/ntfs/record.ts";
import { WASM } from "./assembly_wasm.ts";
import { MAX_CHUNK_BYTES, MAX_CHUNK_RECORDS, type RecordRun } from "./scan.ts";

/** See `assembly/index.ts`. */
interface Exports {
  readonly TODAY: WebAssembly.Global;
  readonly PATHS: WebAssembly.Global;
  allocate(size: number): number;
  survey(chunk: number, starts: number, count: number, stretch: number): void;
  beginStretch(index: number, endUsn: number, hasMft: boolean): void;
  replay(chunk: number, starts: number, count: number, spans: number): number;
}

/** Records with the paths of their folders. All of it is valid until the next is asked for. */
export interface PlacedRun extends RecordRun {
  /** UTF-16LE. A path has no last slash, and starts with a mark in brackets if it cannot be traced to the root. */
  readonly paths: Uint8Array;
  /** Two for each record: where its folder's path starts and ends in `paths`. */
  readonly spans: Int32Array;
}

/** A folder as the MFT has it, with the USN of its last change. */
function folderToday(mft: Mft, record: number, sequence: number): { name: FileName; usn: number } | undefined {
  try {
    const file = mft.file(record);
    // A record that has been used again tells nothing of the folder that had it before.
    if (!file.isDirectory || file.torn || !sequenceMatches(sequence, file.base.sequence, file.deleted)) {
      return undefined;
    }
    const [name] = linkNames(allNames(file));
    return name && { name, usn: extendedInformation(file)?.usn ?? 0 };
  } catch (error) {
    // The paths through this folder are marked as unknown.
    expectNtError(error);
    return undefined;
  }
}

function abort(): never {
  throw new NtError(STATUS.INSUFFICIENT_RESOURCES, "the journal names more folders than fit in memory");
}

/** It takes every run twice: all of them for the survey, and then all of them again to place them. */
export class FolderHistory {
  readonly #module: WasmModule<Exports>;
  readonly #chunk: number;
  readonly #starts: number;
  readonly #spans: number;

  constructor(readonly mft: Mft | undefined) {
    const readToday = (record: number, sequence: number): number => this.#readToday(record, sequence);
    this.#module = new WasmModule(WASM, { index: { readToday }, env: { abort } });
    const { allocate } = this.#module.exports;
    this.#chunk = allocate(MAX_CHUNK_BYTES);
    this.#starts = allocate(4 * MAX_CHUNK_RECORDS);
    this.#spans = allocate(8 * MAX_CHUNK_RECORDS);
  }

  #readToday(record: number, sequence: number): number {
    const today = folderToday(this.mft!, record, sequence);
    if (!today) return 0;
    const { name: { bytes, at, size }, usn } = today;
    const out = this.#module.bytes.subarray(this.#module.exports.TODAY.value);
    out.set(bytes.subarray(at + FILE_NAME.at.parentRecord, at + FILE_NAME.at.created));
    viewOf(out).setFloat64(8, usn, true);
    out.set(bytes.subarray(at + FILE_NAME.size, at + size), 16);
    return bytes[at + FILE_NAME.at.nameLength];
  }

  #load({ bytes, start, starts }: RecordRun): void {
    const memory = this.#module.bytes;
    memory.set(bytes, this.#chunk + start);
    new Int32Array(memory.buffer, this.#starts).set(starts);
  }

  survey(run: RecordRun, stretch: number): void {
    this.#load(run);
    this.#module.exports.survey(this.#chunk, this.#starts, run.starts.length, stretch);
  }

  beginStretch(index: number, endUsn: number): void {
    this.#module.exports.beginStretch(index, endUsn, this.mft !== undefined);
  }

  /** A run whose paths are very long comes in parts. */
  *place(run: RecordRun): Generator<PlacedRun> {
    const { exports } = this.#module;
    this.#load(run);
    for (let done = 0, count; done < run.starts.length; done += count) {
      count = exports.replay(this.#chunk, this.#starts + 4 * done, run.starts.length - done, this.#spans);
      const memory = this.#module.bytes;
      const spans = new Int32Array(memory.buffer, this.#spans, 2 * count);
      const paths = memory.subarray(exports.PATHS.value, exports.PATHS.value + spans[1]);
      yield { ...run, starts: run.starts.subarray(done, done + count), paths, spans };
    }
  }
}
