// The short way for small files that lie in one piece. The plan knows where their bytes are and what their lines say, so
// no record is read again, and neighbours are read from the volume in one call. Any trouble sends a file the usual way.
import type { VolumeId } from "../../base/error/finding.ts";
import { overlaps } from "../../base/extent/range.ts";
import { safeJson } from "../../base/text/escape.ts";
import { formatTime, type Timestamp } from "../../base/text/time.ts";
import { builtin } from "../../host/builtins.ts";
import { inFolder } from "../../host/paths.ts";
import { failedWith, runtime } from "../../host/runtime.ts";
import { discard, whatIsAt } from "../../host/write.ts";
import type { Session } from "../../session/session.ts";
import type { Folder, Plan } from "../plan/plan.ts";
import { COLUMN, TIME_WORDS } from "../plan/rows.ts";
import { type CopyContext, copyWhole, keepTimes, type Lines, NEW_FILE, partOf, type Placing, SHARED } from "./copy.ts";

export const MAX_PLAIN_SIZE = 256 << 10;
const MAX_READ = 1 << 20;
/** Reading this much between two files is cheaper than a second call. */
const MAX_GAP = 16 << 10;
const CELL = { number: 0, folder: 1, id: 2, size: 3, offset: 4, times: 5 } as const;
const CELLS = CELL.times + TIME_WORDS;

interface BatchFolder extends Placing {
  readonly path: string;
  readonly output: string;
}

/** Files of one volume in the order of their offsets. They cross to a worker as columns, which is far cheaper than objects. */
export interface PlainFiles {
  readonly volume: VolumeId;
  readonly listedAs: VolumeId;
  readonly folders: readonly BatchFolder[];
  /** Joined by slashes, which none of them holds. */
  readonly names: string;
  /** Of a `Float64Array`. Deno would visit each element of a typed array that is sent to a worker. */
  readonly cells: ArrayBuffer;
}

export function packPlainFiles(
  plan: Plan,
  numbers: readonly number[],
  placingOf: (folder: Folder) => Placing,
): PlainFiles {
  const { rows } = plan;
  const indexes = new Map<Folder, number>();
  const cells = new Float64Array(numbers.length * CELLS);
  numbers.forEach((number, i) => {
    const [folder, at] = [plan.folderOf(number), i * CELLS];
    if (!indexes.has(folder)) indexes.set(folder, indexes.size);
    cells[at + CELL.number] = number;
    cells[at + CELL.folder] = indexes.get(folder)!;
    cells[at + CELL.id] = rows.cell(number, COLUMN.id);
    cells[at + CELL.size] = rows.cell(number, COLUMN.size);
    cells[at + CELL.offset] = rows.cell(number, COLUMN.location) - folder.diskStart;
    for (let word = 0; word < TIME_WORDS; word++) cells[at + CELL.times + word] = rows.timeWord(number, word);
  });
  const { id: volume, listedAs } = plan.folderOf(numbers[0]).volume!;
  const folders = Array.from(
    indexes.keys(),
    (folder) => ({ ...placingOf(folder), path: folder.path, output: folder.output }),
  );
  return {
    volume,
    listedAs,
    folders,
    names: numbers.map((number) => rows.name(number)).join("/"),
    cells: cells.buffer,
  };
}

/** Text for the inside of a JSON string. */
function inJson(text: string): string {
  return /[^\x20\x21\x23-\x5b\x5d-\x7e]/.test(text) ? safeJson(text).slice(1, -1) : text;
}

let buffer: Uint8Array | undefined;

class PlainCopy {
  readonly #names: string[];
  readonly #cells: Float64Array;
  /** For each folder: where its files go on the host, and its path and output as the manifest has them. */
  readonly #prefixes: { readonly host: string; readonly path: string; readonly output: string }[];
  readonly #volume: string;

  constructor(
    readonly session: Session,
    readonly context: CopyContext,
    readonly files: PlainFiles,
    readonly lines: Lines,
  ) {
    this.#names = files.names.split("/");
    this.#cells = new Float64Array(files.cells);
    this.#volume = safeJson(files.listedAs);
    this.#prefixes = files.folders.map(({ path, output, stagedIn }) => (
      { host: inFolder(context.directory, `${stagedIn ?? output}/`), path: inJson(path), output: inJson(output) }
    ));
  }

  #cell(file: number, cell: number): number {
    return this.#cells[file * CELLS + cell];
  }

  #time(file: number, index: number): Timestamp {
    const at = CELL.times + 2 * index;
    return { seconds: this.#cell(file, at), ticks: this.#cell(file, at + 1) | 0, zoned: true };
  }

  /** The same text that `lineText` makes of such a file's line, at a fraction of the cost. */
  #line(file: number, bytes: Uint8Array, times: readonly Timestamp[]): string {
    const { path, output } = this.#prefixes[this.#cell(file, CELL.folder)];
    const name = inJson(this.#names[file]);
    let [sha256, otherHashes] = ["null", ""];
    for (const hash of this.context.settings.hashes) {
      const digest = `"${builtin.crypto().hash(hash, bytes)}"`;
      if (hash === "sha256") sha256 = digest;
      else otherHashes += `,"${hash}":${digest}`;
    }
    // Joined and not added up, since V8 would keep each piece of a sum alive for as long as the line.
    return [
      `{"type":"file","number":${this.#cell(file, CELL.number)},"volume":${this.#volume},"path":"${path}/${name}"`,
      `"size":${bytes.length},"status":"ok","output":"${output}/${name}","sha256":${sha256}`,
      `"record":${this.#cell(file, CELL.id)},"deleted":false,"created":"${formatTime(times[0])}"`,
      `"modified":"${formatTime(times[1])}","changed":"${formatTime(times[2])}"`,
      `"accessed":"${formatTime(times[3])}"${otherHashes}}\n`,
    ].join();
  }

  /** False if the host refuses it. The usual way then meets the same refusal, and describes it. */
  #write(file: number, bytes: Uint8Array): boolean {
    const folder = this.#cell(file, CELL.folder);
    const { stagedIn, existing } = this.files.folders[folder];
    const path = this.#prefixes[folder].host + this.#names[file];
    const part = stagedIn ? path : partOf(this.context, this.#cell(file, CELL.number));
    const times = [this.#time(file, 0), this.#time(file, 1), this.#time(file, 2), this.#time(file, 3)];
    try {
      if (existing !== "none" && whatIsAt(path)) return false;
      runtime.writeFileSync(part, bytes, NEW_FILE);
      keepTimes(part, times[1], times[3]);
      if (!stagedIn) runtime.renameSync(part, path);
    } catch (error) {
      if (!failedWith(error, "AlreadyExists")) discard(part);
      return false;
    }
    this.lines.addWhole(this.#line(file, bytes, times), bytes.length);
    return true;
  }

  #copyTheUsualWay(file: number): void {
    const { path, output, ...placing } = this.files.folders[this.#cell(file, CELL.folder)];
    const [number, id, size] = [CELL.number, CELL.id, CELL.size].map((cell) => this.#cell(file, cell));
    const name = this.#names[file];
    const item = {
      number,
      volume: this.files.listedAs,
      id,
      path: `${path}/${name}`,
      size,
      output: `${output}/${name}`,
    };
    this.lines.add(copyWhole(this.session, this.context, { item, ...placing }));
  }

  run(): void {
    const { shared } = this.context;
    const count = this.#names.length;
    const endOf = (file: number): number => this.#cell(file, CELL.offset) + this.#cell(file, CELL.size);
    using volume = this.session.openStream({ volume: this.files.volume });
    for (let first = 0, next = 0; first < count && !Atomics.load(shared, SHARED.stop); first = next) {
      const start = this.#cell(first, CELL.offset);
      let end = endOf(next++);
      while (next < count && this.#cell(next, CELL.offset) <= end + MAX_GAP && endOf(next) <= start + MAX_READ) {
        end = Math.max(end, endOf(next++));
      }
      const bytes = (buffer ??= new Uint8Array(MAX_READ)).subarray(0, end - start);
      const bad = end <= volume.size ? volume.salvageSync(start, bytes) : [{ offset: start, length: bytes.length }];
      let written = 0;
      for (let file = first; file < next; file++) {
        const [offset, size] = [this.#cell(file, CELL.offset), this.#cell(file, CELL.size)];
        const isSound = bad.length === 0 || !bad.some((range) => overlaps(range, offset, size));
        if (isSound && this.#write(file, bytes.subarray(offset - start, offset - start + size))) written += size;
        else this.#copyTheUsualWay(file);
      }
      Atomics.add(shared, SHARED.bytesDone, BigInt(written));
    }
  }
}

export function copyPlainFiles(session: Session, context: CopyContext, files: PlainFiles, lines: Lines): void {
  new PlainCopy(session, context, files, lines).run();
}
