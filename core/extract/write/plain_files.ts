// The short way for small files that are resident or lie in one piece. The plan knows what their lines say and where
// their bytes are, so none is opened, and neighbours are read in one call. Any trouble sends a file the usual way.
import type { VolumeId } from "../../base/error/finding.ts";
import { overlaps } from "../../base/extent/range.ts";
import { safeJson } from "../../base/text/escape.ts";
import { formatTime, type Timestamp } from "../../base/text/time.ts";
import { bulkBuffer } from "../../host/aligned.ts";
import { builtin } from "../../host/builtins.ts";
import { inFolder } from "../../host/paths.ts";
import { failedWith, runtime } from "../../host/runtime.ts";
import { discard, whatIsAt } from "../../host/write.ts";
import type { Reader } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import type { Folder, Plan } from "../plan/plan.ts";
import { COLUMN, TIME_WORDS } from "../plan/rows.ts";
import type { Settings } from "../report/manifest.ts";
import { type CopyContext, copyWhole, keepTimes, NEW_FILE, partOf, type Placing, SHARED } from "./copy.ts";
import type { LineCollector } from "./lines.ts";
import { ResidentFiles } from "./resident_files.ts";

const MAX_PLAIN_SIZE = 256 << 10;
/** Small enough to be written out while it is still in the processor's cache. */
const MAX_READ = MAX_PLAIN_SIZE;
/** Reading this much between two files is cheaper than a second call. */
const MAX_GAP = 16 << 10;
/** In place of an offset. */
const RESIDENT = -1;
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

export function takesShortWay(plan: Plan, number: number, { raw, slack }: Settings): boolean {
  return !raw && !slack && plan.isPlain(number) && plan.sizeOf(number) <= MAX_PLAIN_SIZE;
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
    cells[at + CELL.offset] = rows.isResident(number)
      ? RESIDENT
      : rows.cell(number, COLUMN.location) - folder.diskStart;
    rows.copyTimes(number, cells, at + CELL.times);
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

let threadBuffer: Uint8Array | undefined;

class PlainCopy {
  readonly #names: string[];
  readonly #cells: Float64Array;
  /** For each folder: where its files go on the host, and what stands before their names in their lines. */
  readonly #prefixes: { readonly host: string; readonly path: string; readonly output: string }[];
  #written = 0;

  constructor(
    readonly session: Session,
    readonly context: CopyContext,
    readonly files: PlainFiles,
    readonly lines: LineCollector,
  ) {
    this.#names = files.names.split("/");
    this.#cells = new Float64Array(files.cells);
    this.#prefixes = files.folders.map(({ path, output, stagedIn }) => ({
      host: inFolder(context.directory, `${stagedIn ?? output}/`),
      path: `,"volume":${safeJson(files.listedAs)},"path":"${inJson(path)}/`,
      output: `,"status":"ok","output":"${inJson(output)}/`,
    }));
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
    const number = this.#cell(file, CELL.number);
    return `{"type":"file","number":${number}${path}${name}","size":${bytes.length}${output}${name}` +
      `","sha256":${sha256},"record":${this.#cell(file, CELL.id)},"deleted":false,"created":"${formatTime(times[0])}` +
      `","modified":"${formatTime(times[1])}","changed":"${formatTime(times[2])}` +
      `","accessed":"${formatTime(times[3])}"${otherHashes}}\n`;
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

  #copy(file: number, bytes: Uint8Array | undefined): void {
    if (bytes?.length === this.#cell(file, CELL.size) && this.#write(file, bytes)) this.#written += bytes.length;
    else this.#copyTheUsualWay(file);
  }

  #endOf(file: number): number {
    return this.#cell(file, CELL.offset) + this.#cell(file, CELL.size);
  }

  /** Copies a file in one piece and those that lie close behind it. Gives the next file. */
  #copyNeighbours(volume: Reader, first: number, buffer: Uint8Array): number {
    const start = this.#cell(first, CELL.offset);
    let [end, next] = [this.#endOf(first), first + 1];
    for (; next < this.#names.length; next++) {
      const offset = this.#cell(next, CELL.offset);
      if (offset < start || offset > end + MAX_GAP || this.#endOf(next) > start + MAX_READ) break;
      end = Math.max(end, this.#endOf(next));
    }
    const bytes = buffer.subarray(0, Math.max(0, Math.min(end, volume.size) - start));
    const bad = volume.salvageSync(start, bytes);
    for (let file = first; file < next; file++) {
      const [at, size] = [this.#cell(file, CELL.offset) - start, this.#cell(file, CELL.size)];
      const isSound = at + size <= bytes.length &&
        (bad.length === 0 || !bad.some((range) => overlaps(range, start + at, size)));
      this.#copy(file, isSound ? bytes.subarray(at, at + size) : undefined);
    }
    return next;
  }

  run(): void {
    const { shared } = this.context;
    const buffer = threadBuffer ??= bulkBuffer(MAX_READ);
    using volume = this.session.openForOnePass({ volume: this.files.volume });
    using resident = new ResidentFiles(this.session, this.session.media.volume(this.files.volume));
    for (let file = 0; file < this.#names.length && !Atomics.load(shared, SHARED.stop);) {
      if (this.#cell(file, CELL.offset) !== RESIDENT) file = this.#copyNeighbours(volume, file, buffer);
      else this.#copy(file, resident.contentOf(this.#cell(file++, CELL.id)));
    }
    Atomics.add(shared, SHARED.bytesDone, BigInt(this.#written));
  }
}

export function copyPlainFiles(session: Session, context: CopyContext, files: PlainFiles, lines: LineCollector): void {
  new PlainCopy(session, context, files, lines).run();
}
