import type { NtError } from "../../base/error/error.ts";
import type { VolumeId } from "../../base/error/finding.ts";
import type { Session } from "../../session/session.ts";
import { chooseVolume } from "../../session/target.ts";
import { listRows, type Row, sizeOfRow } from "../listing.ts";

export const ENTRY_FLAG = { folder: 1, link: 2, stream: 4, deleted: 8, metafile: 16 } as const;

/** A folder's rows in columns. An object for each would keep the receiving thread busy for a second in a large folder. */
export interface FolderListing {
  /** Every name, as `name` or `name:stream`, each followed by a line feed. */
  readonly text: string;
  /** Where each name starts in `text`, and then where the last one ends. */
  readonly starts: Uint32Array;
  /** How much of each name is the file's own, before any `:stream`. */
  readonly nameLengths: Uint16Array;
  readonly ids: Float64Array;
  readonly sizes: Float64Array;
  /** {@linkcode ENTRY_FLAG} bits. */
  readonly flags: Uint8Array;
  /** How many damaged records or blocks were passed over. */
  readonly damage: number;
}

/** A ruined folder could otherwise give a finding for each of its entries. */
export const MAX_DAMAGE_REPORTS = 20;

export function flagsOf({ entry, stream }: Pick<Row, "entry" | "stream">): number {
  const kind = stream ? ENTRY_FLAG.stream : entry.link ? ENTRY_FLAG.link : entry.isDirectory ? ENTRY_FLAG.folder : 0;
  return kind | (entry.deleted ? ENTRY_FLAG.deleted : 0) | (entry.metafile ? ENTRY_FLAG.metafile : 0);
}

/** Folders, then files, then the file system's own. */
export function rankOf(flags: number): number {
  return (flags & ENTRY_FLAG.metafile ? 2 : 0) + (flags & ENTRY_FLAG.folder ? 0 : 1);
}

/** In the tree, a folder's streams and the links to folders stay among the folders. */
function rank({ entry }: Row): number {
  return rankOf(flagsOf({ entry, stream: undefined }) | (entry.isDirectory ? ENTRY_FLAG.folder : 0));
}

/** Without `id`, it lists the root. */
export function listFolder(
  { media }: Session,
  input: { volume: VolumeId; id?: number; deleted: boolean },
): FolderListing {
  const volume = chooseVolume(media, input.volume);
  const { fs } = volume;
  const { id = fs.rootId } = input;
  const start = { entry: fs.entry(id), names: id === fs.rootId ? [] : fs.pathOf(id), stream: "" };
  let damage = 0;
  const onDamage = (error: NtError): void => {
    if (++damage <= MAX_DAMAGE_REPORTS) volume.reportDamage(error);
  };
  const rows = [...listRows(volume, start, { deleted: input.deleted, onDamage })].sort((a, b) => rank(a) - rank(b));
  // The root's own streams are listed in it, and it has no name.
  const ownName = ({ entry }: Row): string => entry.id === fs.rootId ? "" : entry.name;
  const names = rows.map((row) => `${ownName(row)}${row.stream ? `:${row.stream.name}` : ""}\n`);
  const starts = new Uint32Array(rows.length + 1);
  names.forEach((name, i) => starts[i + 1] = starts[i] + name.length);
  return {
    text: names.join(""),
    starts,
    nameLengths: Uint16Array.from(rows, (row) => ownName(row).length),
    ids: Float64Array.from(rows, (row) => row.entry.id),
    sizes: Float64Array.from(rows, sizeOfRow),
    flags: Uint8Array.from(rows, flagsOf),
    damage,
  };
}
