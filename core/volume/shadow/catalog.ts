// A volume's catalog lists its own snapshots, and the stores that it holds for any volume.
import { expectNtError, inContext } from "../../base/error/error.ts";
import { loss, notice, type Report } from "../../base/error/finding.ts";
import { probe } from "../../base/extent/probe.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { utf16 } from "../../base/layout/bytes.ts";
import type { Parsed } from "../../base/layout/struct.ts";
import { chainOf, readBlock } from "./blocks.ts";
import {
  BLOCK,
  CATALOG_ENTRY_SIZE,
  ENTRY_TYPE,
  HEADER_SIZE,
  RECORD,
  SNAPSHOT_ENTRY,
  STORE_ENTRY,
  STORE_INFORMATION,
  VOLUME_HEADER,
  VOLUME_HEADER_AT,
  VSS_GUID,
} from "./layout.ts";

/** Windows keeps at most 512 of a volume. */
export const MAX_SNAPSHOTS = 1024;
const MAX_MACHINE_NAME = 512;

export type SnapshotEntry = Parsed<typeof SNAPSHOT_ENTRY.fields>;
export type StoreEntry = Parsed<typeof STORE_ENTRY.fields>;

export interface Catalog {
  readonly volumeId: string;
  readonly storageVolumeId: string;
  /** The oldest first. */
  readonly snapshots: SnapshotEntry[];
  readonly stores: StoreEntry[];
}

/** Undefined for a volume that has none. What is damaged in it is a loss, since each snapshot rests on the later ones. */
export function readCatalog(volume: Mapper, report: Report): Catalog | undefined {
  const bytes = probe(
    volume,
    VOLUME_HEADER.name,
    VOLUME_HEADER_AT,
    VOLUME_HEADER.size,
    (error) => report(loss(inContext("any shadow copies are lost", error))),
  );
  const header = bytes && VOLUME_HEADER.parse(bytes);
  if (header?.signature !== VSS_GUID || header.catalog === 0) return undefined;
  const { volumeId, storageVolumeId } = header;
  const catalog: Catalog = { volumeId, storageVolumeId, snapshots: [], stores: [] };
  try {
    const block = new Uint8Array(BLOCK);
    for (const offset of chainOf(volume, header.catalog, RECORD.catalog, block)) {
      for (let at = HEADER_SIZE; at < BLOCK; at += CATALOG_ENTRY_SIZE) {
        const entry = SNAPSHOT_ENTRY.parse(block, at);
        const place = { source: volume, offset: offset + at };
        if (entry.type === ENTRY_TYPE.store) catalog.stores.push(STORE_ENTRY.parse(block, at));
        else if (entry.type === ENTRY_TYPE.snapshot) {
          if (catalog.snapshots.length === MAX_SNAPSHOTS) {
            throw SNAPSHOT_ENTRY.error(place, "type", "makes it one too many");
          }
          catalog.snapshots.push(entry);
        } else if (entry.type > ENTRY_TYPE.store) {
          throw SNAPSHOT_ENTRY.error(place, "type", `is ${entry.type}, not 0 to 3`);
        }
      }
    }
  } catch (error) {
    const consequence = "shadow copies may be missing from the list, and any that are older would then be read wrongly";
    report(loss(inContext(consequence, expectNtError(error))));
  }
  // The clock may have been set back between two snapshots, so their numbers decide.
  const timeOf = ({ created }: SnapshotEntry): number => created ? created.seconds + created.ticks / 1e7 : 0;
  catalog.snapshots.sort((a, b) => a.sequence - b.sequence || timeOf(a) - timeOf(b));
  return catalog;
}

/** What a store says of its snapshot. */
export interface StoreInformation {
  readonly copyId: string;
  readonly copySetId: string;
  readonly attributes: number;
  readonly machine: string;
}

/** No byte of the snapshot depends on it, so a damaged one is only a notice. */
export function readStoreInformation(
  volume: Mapper,
  { header }: StoreEntry,
  report: Report,
): StoreInformation | undefined {
  const nameAt = HEADER_SIZE + STORE_INFORMATION.size;
  const bytes = new Uint8Array(nameAt + MAX_MACHINE_NAME);
  try {
    readBlock(volume, header, RECORD.storeHeader, bytes);
  } catch (error) {
    report(notice(inContext("a shadow copy's identifiers are lost", expectNtError(error))));
    return undefined;
  }
  const { copyId, copySetId, attributes, machineSize } = STORE_INFORMATION.parse(bytes, HEADER_SIZE);
  return { copyId, copySetId, attributes, machine: utf16(bytes, nameAt, Math.min(machineSize, MAX_MACHINE_NAME) >> 1) };
}
