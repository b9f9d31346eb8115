// From the records of a volume to its copies, checked so that they cover it exactly.
import { NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { grouped } from "../../base/text/size.ts";
import {
  COMPONENT_LAYOUT,
  type ComponentRecord,
  type ExtentRecord,
  type Records,
  type VolumeRecord,
} from "./records.ts";

/** Windows stripes over at most 32 disks. */
const MAX_COLUMNS = 32;
/** Windows uses 64 KiB. A chunk is rebuilt from parity in one piece, so this bounds the memory for that. */
const MAX_CHUNK_SIZE = 4 << 20;

/** One whole copy of a volume. Its chunks are dealt out over its columns, each of which is a row of extents. */
export interface Plex<Extent> {
  readonly layout: keyof typeof COMPONENT_LAYOUT;
  /** `ACTIVE` while Windows keeps it up to date. */
  readonly state: string;
  readonly chunkSize: number;
  readonly columns: readonly (readonly Extent[])[];
}

export function dataColumns({ layout, columns }: Plex<unknown>): number {
  return layout === "raid5" ? columns.length - 1 : columns.length;
}

function plexOf(records: Records, volume: VolumeRecord, component: ComponentRecord): Plex<ExtentRecord> {
  const refuse = (problem: string): never => {
    throw new NtError(STATUS.DISK_CORRUPT_ERROR, `the LDM component ${component.name} ${problem}`);
  };
  const layout = (Object.keys(COMPONENT_LAYOUT) as Plex<unknown>["layout"][])
    .find((name) => COMPONENT_LAYOUT[name] === component.layout) ??
    refuse(`has the unknown layout ${component.layout}`);
  const { chunkSize, state } = component;
  const columnCount = layout === "concatenated" ? 1 : component.columnCount;
  if (columnCount < (layout === "raid5" ? 2 : 1) || columnCount > MAX_COLUMNS) refuse(`has ${columnCount} columns`);
  if (layout !== "concatenated" && (chunkSize === 0 || chunkSize > MAX_CHUNK_SIZE)) {
    refuse(`has chunks of ${grouped(chunkSize)} bytes`);
  }
  const extents = records.extents.filter(({ componentId }) => componentId === component.id);
  if (extents.length !== component.extentCount) refuse(`has ${extents.length} of its ${component.extentCount} extents`);
  // The records come in no order.
  const columns = Array.from(
    { length: columnCount },
    (_, column) =>
      extents.filter((each) => layout === "concatenated" || each.column === column).sort((a, b) => a.offset - b.offset),
  );
  const plex = { layout, state, chunkSize, columns };
  for (const column of columns) {
    let end = 0;
    for (const { name, offset, length } of column) {
      if (offset !== end || length === 0) refuse(`has a gap or an overlap at its extent ${name}`);
      end += length;
    }
    if (end * dataColumns(plex) < volume.size) refuse(`is too small for the volume's ${grouped(volume.size)} bytes`);
  }
  return plex;
}

/** Throws where the records do not describe a whole volume. */
export function plexesOf(records: Records, volume: VolumeRecord): Plex<ExtentRecord>[] {
  const components = records.components.filter(({ volumeId }) => volumeId === volume.id).sort((a, b) => a.id - b.id);
  if (components.length === 0 || !Number.isSafeInteger(volume.size)) {
    throw new NtError(
      STATUS.DISK_CORRUPT_ERROR,
      `the LDM volume ${volume.name} has no component, or an impossible size`,
    );
  }
  return components.map((component) => plexOf(records, volume, component));
}
