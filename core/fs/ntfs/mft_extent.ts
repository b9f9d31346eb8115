// Where a volume's MFT lies: by its own first record, or by following records on the disk where that one fails.
import { expectNtError, NtError } from "../../base/error/error.ts";
import { loss, notice, type Report } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { probeSectors } from "../../base/extent/probe.ts";
import { type Extent, type Mapper, Slice } from "../../base/extent/source.ts";
import { checkedExtentAt } from "../../base/extent/walker.ts";
import { counted } from "../../base/text/size.ts";
import { NON_RESIDENT, TYPE } from "./attribute.ts";
import { type MftVolume, NtfsFile } from "./file.ts";
import { DirectoryIndex } from "./index.ts";
import { Mft } from "./mft.ts";
import { allNames, type FileName } from "./names.ts";
import { type FileRecord, hasRecordMagic, ownNumberOf, SYSTEM_RECORD } from "./record.ts";

/** Records are followed over a stretch of damage of up to this many. */
const MAX_GAP = 64;
/** How many of the records past the stated end are looked up in the indexes. */
const SAMPLED_RECORDS = 256;

function mapOwnData(mft: Mft, own: NtfsFile, { clusterSize, clusterCount, mftOffset, recordSize }: MftVolume): void {
  const data = own.require(TYPE.DATA, "");
  if (data.resident || own.runs(data).find(0).lcn * clusterSize !== mftOffset) {
    throw NON_RESIDENT.error(data.place, "runsOffset", "leads to an MFT that is not where the boot sector says");
  }
  if (data.size > clusterCount * clusterSize || data.size < recordSize * SYSTEM_RECORD.extend) {
    throw NON_RESIDENT.error(data.place, "dataSize", `is ${data.size}, which no MFT of this volume can have`);
  }
  mft.remap(own.map(data, {}, "$MFT"), own);
}

function contiguousMft(volume: MftVolume, count: number, report: Report): Mft {
  const { mapper, mftOffset, recordSize } = volume;
  return new Mft(new Slice("fs", "$MFT", mapper, mftOffset, count * recordSize), recordSize, report, { volume });
}

/** Opens the MFT by the runs in record 0 or its mirror. */
export function openMft(volume: MftVolume, report: Report): Mft {
  const mft = contiguousMft(volume, 1, report);
  const own = mft.withMirror(SYSTEM_RECORD.mft, () => mft.recordAt(0, volume.mapper, volume.mftOffset), (record) => {
    const file = new NtfsFile(mft, record);
    mapOwnData(mft, file, volume);
    return file;
  });
  own.loadExtensions(() => mapOwnData(mft, own, volume));
  // The records that a lost extension mapped are unreadable, and are reported when they are wanted.
  if (own.damage) report(notice(own.damage.message));
  return mft;
}

/** How many records lie one after another from `offset` on, each with the number that its place gives it. */
function countRecords({ mapper, recordSize }: MftVolume, offset: number, firstNumber: number, limit: number): number {
  let count = 0;
  for (let first = 0; first < count + MAX_GAP && first < limit; first += MAX_GAP) {
    const bytes = probeSectors(mapper, "MFT records", offset + first * recordSize, MAX_GAP * recordSize);
    for (let i = 0; i < MAX_GAP; i++) {
      const at = i * recordSize;
      const number = firstNumber + first + i;
      if (hasRecordMagic(bytes, at) && (ownNumberOf(bytes, at) ?? number) === number) count = first + i + 1;
    }
  }
  return count;
}

/** Without record 0, the records that follow the place which the boot sector gives are all that can be found. */
export function openFirstExtent(volume: MftVolume, cause: NtError, report: Report): Mft {
  const count = countRecords(volume, volume.mftOffset, 0, Infinity);
  const remedy = `${option("recover")} scans the volume for the records, wherever they lie`;
  if (count <= SYSTEM_RECORD.extend) throw new NtError(cause.status, cause.message, remedy);
  const message = `${cause.message}; only the ${counted(count, "record")} of the MFT's first extent are read`;
  report(loss(new NtError(cause.status, message, remedy)));
  return contiguousMft(volume, count, report);
}

/** The MFT's data, followed by records that it does not count. */
class ExtendedData implements Mapper {
  readonly layer = "fs";
  readonly name = "$MFT";

  constructor(readonly stated: Mapper, readonly volume: Mapper, readonly restOffset: number, readonly size: number) {}

  extentAt(offset: number, length: number): Extent {
    const { stated } = this;
    if (offset < stated.size) return stated.extentAt(offset, Math.min(length, stated.size - offset));
    return { kind: "data", length, source: this.volume, offset: this.restOffset + offset - stated.size };
  }
}

/** Tells whether the directories of an MFT use a record that was found outside it. */
export class IndexedRecords {
  readonly #byDirectory = new Map<number, Set<string>>();

  constructor(readonly mft: Mft) {}

  #read(directory: number): Set<string> {
    const references = new Set<string>();
    try {
      for (const { record, sequence, key } of new DirectoryIndex(this.mft.file(directory), () => {}).all()) {
        references.add(`${record} ${sequence} ${key.name}`);
      }
    } catch (error) {
      // A directory that cannot be read vouches for nothing.
      expectNtError(error);
    }
    return references;
  }

  has({ number, sequence }: FileRecord, { parent, name }: FileName): boolean {
    if (parent >= this.mft.count) return false;
    if (!this.#byDirectory.has(parent)) this.#byDirectory.set(parent, this.#read(parent));
    return this.#byDirectory.get(parent)!.has(`${number} ${sequence} ${name}`);
  }
}

function isIndexed(indexed: IndexedRecords, volume: Mapper, number: number, offset: number): boolean {
  try {
    const record = indexed.mft.recordAt(number, volume, offset);
    return record.inUse && allNames(new NtfsFile(indexed.mft, record)).some((name) => indexed.has(record, name));
  } catch (error) {
    expectNtError(error);
    return false;
  }
}

/**
 * Takes in the records behind the MFT's stated end, if the directories use them. That happens when record 0 was not
 * written after the MFT grew. A quick format leaves records there too, but no directory of the new volume names them.
 */
export function extendPastStatedEnd(mft: Mft): void {
  const { volume, data, count, recordSize } = mft;
  if (!volume || mft.salvaged || data.size % recordSize !== 0) return;
  const last = checkedExtentAt(data, data.size - 1, 1);
  if (last.kind !== "data") return;
  const offset = last.offset + 1;
  const sampled = countRecords(volume, offset, count, SAMPLED_RECORDS);
  const indexed = new IndexedRecords(mft);
  for (let i = 0; i < sampled; i++) {
    if (!isIndexed(indexed, volume.mapper, count + i, offset + i * recordSize)) continue;
    const more = countRecords(volume, offset, count, Infinity);
    mft.remap(new ExtendedData(data, volume.mapper, offset, data.size + more * recordSize));
    const problem = `record 0 is out of date: it counts ${
      counted(count, "record")
    }, but the directories use later ones`;
    return mft.report(loss(`${problem}; the ${more} that follow on the disk are read too`));
  }
}
