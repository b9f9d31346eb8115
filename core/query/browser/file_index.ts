import type { NtError } from "../../base/error/error.ts";
import type { VolumeId } from "../../base/error/finding.ts";
import { NumberRows } from "../../base/layout/number_rows.ts";
import { formatTime, type Timestamp } from "../../base/text/time.ts";
import type { Entry, NamedStream } from "../../fs/filesystem.ts";
import { startOfWalk, walk, type Walked } from "../../fs/walk.ts";
import { chooseVolume } from "../../session/target.ts";
import type { Media, StreamRef } from "../../volume/media.ts";
import { ENTRY_FLAG, flagsOf, MAX_DAMAGE_REPORTS } from "./folder.ts";

/** Which files an index holds. */
export interface FileScope {
  /** Without `id`, a volume's root. */
  readonly folders: readonly { readonly volume: VolumeId; readonly id?: number }[];
  readonly recursive: boolean;
  readonly deleted: boolean;
}

export const TIME_KEYS = ["modified", "created", "changed", "accessed"] as const;
type TimeKey = typeof TIME_KEYS[number];

/** A row of a file table. */
export interface FileRow {
  readonly ref: StreamRef & { readonly volume: VolumeId; readonly id: number; readonly stream: string };
  /** The path from the volume's root. */
  readonly names: readonly string[];
  /** The path from the folder that was asked for, with the stream's name. */
  readonly label: string;
  readonly size: number;
  /** ISO 8601, to the second. */
  readonly times: Readonly<Record<TimeKey, string | undefined>>;
  readonly attributes: number;
  readonly deleted: boolean;
  /** {@linkcode ENTRY_FLAG} bits. */
  readonly flags: number;
}

/** `parent` is the row of the folder, or for the scope's folder number n, -1 - n. Times are in microseconds. */
export const COLUMN = {
  id: 0,
  parent: 1,
  flags: 2,
  nameLength: 3,
  size: 4,
  attributes: 5,
  modified: 6,
  created: 7,
  changed: 8,
  accessed: 9,
} as const;

/** Sorts before every time. */
const NEVER = -Number.MAX_VALUE;
/** Beside the {@linkcode ENTRY_FLAG} bits, for times that have no zone. */
const LOCAL_TIMES = 0x100;

function microseconds(time: Timestamp | undefined): number {
  return time ? time.seconds * 1e6 + Math.floor(time.ticks / 10) : NEVER;
}

/** The files of a scope, read a little at a time. Only the names are objects, so that a million files fit. */
export class FileIndex {
  /** Each as `name` or `name:stream`. */
  readonly labels: string[] = [];
  readonly numbers: NumberRows = new NumberRows(Object.keys(COLUMN).length);
  /** How many damaged records or blocks were passed over. */
  damage = 0;
  isComplete = false;
  readonly #tops: { readonly volume: VolumeId; readonly names: readonly string[] }[] = [];
  readonly #reading: Generator<void>;

  constructor(media: Media, scope: FileScope) {
    this.#reading = this.#read(media, scope);
  }

  /** Reads on for about this long. */
  advance(milliseconds: number): void {
    const deadline = performance.now() + milliseconds;
    while (!this.isComplete && performance.now() < deadline) this.isComplete = this.#reading.next().done === true;
  }

  *#read(media: Media, { folders, recursive, deleted }: FileScope): Generator<void> {
    for (const folder of folders) {
      const volume = chooseVolume(media, folder.volume);
      const { fs } = volume;
      const id = folder.id ?? fs.rootId;
      const isRoot = id === fs.rootId;
      const top = { entry: fs.entry(id), names: isRoot ? [] : fs.pathOf(id) };
      const start = startOfWalk(top);
      const rowOfFolder = new WeakMap<Walked, number>([[
        start,
        -this.#tops.push({ volume: volume.id, names: top.names }),
      ]]);
      const onDamage = (error: NtError): void => {
        if (++this.damage <= MAX_DAMAGE_REPORTS) volume.reportDamage(error);
      };
      // The root is in no folder, so its own streams would be listed nowhere else.
      if (isRoot) { for (const each of top.entry.streams) this.#add(top.entry, "", each, rowOfFolder.get(start)!); }
      const options = { deleted: deleted || top.entry.deleted, onDamage, wholeVolume: recursive && isRoot };
      for (const walked of walk(fs, start, { ...options, descend: () => recursive })) {
        const { entry } = walked;
        const parent = rowOfFolder.get(walked.parent!)!;
        const row = this.#add(entry, entry.name, undefined, parent);
        if (entry.isDirectory) rowOfFolder.set(walked, row);
        for (const stream of entry.streams) this.#add(entry, entry.name, stream, parent);
        if (row % 64 === 0) yield;
      }
    }
  }

  #add(entry: Entry, name: string, stream: NamedStream | undefined, parent: number): number {
    const { numbers } = this;
    const row = numbers.add();
    this.labels.push(stream ? `${name}:${stream.name}` : name);
    numbers.set(row, COLUMN.id, entry.id);
    numbers.set(row, COLUMN.parent, parent);
    numbers.set(row, COLUMN.flags, flagsOf({ entry, stream }) | (entry.times.modified?.zoned ? 0 : LOCAL_TIMES));
    numbers.set(row, COLUMN.nameLength, name.length);
    numbers.set(row, COLUMN.size, (stream ?? entry).size);
    numbers.set(row, COLUMN.attributes, entry.attributes);
    for (const key of TIME_KEYS) numbers.set(row, COLUMN[key], microseconds(entry.times[key]));
    return row;
  }

  /** For a value of the `parent` column: the scope's folder that it lies in, and the names from there down. */
  folderAt(parent: number): { volume: VolumeId; top: readonly string[]; below: string[] } {
    const below: string[] = [];
    for (; parent >= 0; parent = this.numbers.get(parent, COLUMN.parent)) below.push(this.labels[parent]);
    const { volume, names } = this.#tops[-1 - parent];
    return { volume, top: names, below: below.reverse() };
  }

  rowAt(row: number): FileRow {
    const get = (column: keyof typeof COLUMN): number => this.numbers.get(row, COLUMN[column]);
    const { volume, top, below } = this.folderAt(get("parent"));
    const label = this.labels[row];
    const name = label.slice(0, get("nameLength"));
    const time = (key: TimeKey): string | undefined =>
      get(key) === NEVER
        ? undefined
        : formatTime({ seconds: Math.floor(get(key) / 1e6), ticks: 0, zoned: !(get("flags") & LOCAL_TIMES) })
          .replace(/\.0+/, "");
    return {
      ref: { volume, id: get("id"), stream: get("flags") & ENTRY_FLAG.stream ? label.slice(name.length + 1) : "" },
      names: [...top, ...below, ...name === "" ? [] : [name]],
      label: [...below, label].join("/"),
      size: get("size"),
      times: {
        modified: time("modified"),
        created: time("created"),
        changed: time("changed"),
        accessed: time("accessed"),
      },
      attributes: get("attributes"),
      deleted: (get("flags") & ENTRY_FLAG.deleted) !== 0,
      flags: get("flags") & ~LOCAL_TIMES,
    };
  }
}
