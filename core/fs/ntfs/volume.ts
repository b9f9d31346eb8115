import { expectNtError, type NtError, type Range } from "../../base/error/error.ts";
import { notice, type Report } from "../../base/error/finding.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { roundDown, utf16 } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { type Annotation, Struct } from "../../base/layout/struct.ts";
import { counted } from "../../base/text/size.ts";
import type { Claim, Detail, Entry, FileSystem, Lister, ListOptions, Mount, View } from "../filesystem.ts";
import { annotateNtfs } from "./annotate.ts";
import { TYPE } from "./attribute.ts";
import { Bitmap } from "./bitmap.ts";
import { readGeometry } from "./boot.ts";
import { claimsOf } from "./claims.ts";
import { isWof, openContent } from "./content.ts";
import { describeFile } from "./describe.ts";
import { Directories } from "./directories.ts";
import type { NtfsFile } from "./file.ts";
import { Mft } from "./mft.ts";
import { SYSTEM_RECORD } from "./record.ts";
import { HOLE } from "./runlist.ts";
import { WOF_STREAM } from "./wof.ts";

const VOLUME_INFORMATION = new Struct("$VOLUME_INFORMATION", {
  majorVersion: field.u8(0x08),
  minorVersion: field.u8(0x09),
  flags: field.u16(0x0a),
});
const VOLUME_IS_DIRTY = 1;
const MAX_LABEL_SIZE = 256;

/** Mounts by the boot sector, or by its backup in the volume's last sector. */
export const mountNtfs: Mount = (volume, _options, report) => {
  let firstError: NtError | undefined;
  for (const offset of [0, ...[512, 1024, 2048, 4096].map((size) => roundDown(volume.size, size) - size)]) {
    try {
      const geometry = readGeometry(volume, offset);
      // The backup of some later partition may end the disk, but it would not count its sectors up to here.
      if (offset !== 0 && offset - geometry.backupOffset >= geometry.clusterSize) continue;
      const mounted = new NtfsVolume(new Mft(volume, geometry, report), report);
      if (firstError) report(notice(`${firstError.message}; using the backup boot sector`));
      const missing = geometry.clusterCount * geometry.clusterSize - volume.size;
      if (missing > 0) {
        report(notice(`the NTFS file system ends ${counted(missing, "byte")} past the end of ${volume.name}`));
      }
      return mounted;
    } catch (error) {
      firstError ??= expectNtError(error);
    }
  }
  throw firstError;
};

class NtfsVolume implements FileSystem {
  readonly type = "ntfs";
  readonly rootId = SYSTEM_RECORD.root;
  readonly sectorSize: number;
  readonly clusterSize: number;
  readonly clusters: FileSystem["clusters"];
  readonly #directories: Directories;
  #allocation: Bitmap | undefined;

  constructor(readonly mft: Mft, readonly report: Report) {
    this.sectorSize = mft.geometry.sectorSize;
    this.clusterSize = mft.geometry.clusterSize;
    this.clusters = { first: 0, offset: 0, count: mft.geometry.clusterCount };
    this.#directories = new Directories(mft, report);
  }

  details(): Record<string, Detail> {
    const { serial, recordSize } = this.mft.geometry;
    const known = { serial: serial.toString(16).toUpperCase().padStart(16, "0"), recordSize, records: this.mft.count };
    try {
      const file = this.mft.file(SYSTEM_RECORD.volume);
      const name = file.find(TYPE.VOLUME_NAME, "");
      const label = name ? file.value(name, MAX_LABEL_SIZE) : new Uint8Array(0);
      const information = file.value(file.require(TYPE.VOLUME_INFORMATION, ""), MAX_LABEL_SIZE);
      const { majorVersion, minorVersion, flags } = VOLUME_INFORMATION.parse(information);
      const version = `${majorVersion}.${minorVersion}`;
      return { label: utf16(label, 0, label.length >> 1), ...known, version, dirty: (flags & VOLUME_IS_DIRTY) !== 0 };
    } catch (error) {
      this.report(notice(`$Volume: ${expectNtError(error).message}`));
      return { label: null, ...known };
    }
  }

  entry(id: number): Entry {
    return this.#directories.entry(id);
  }

  pathOf(id: number): string[] {
    return this.#directories.pathOf(id);
  }

  lookup(directory: Entry, name: string): Entry | undefined {
    return this.#directories.lookup(directory, name);
  }

  foldCase(name: string): string {
    return this.#directories.fold(name);
  }

  lister(options: ListOptions, wholeVolume: boolean): Lister {
    return this.#directories.lister(options, wholeVolume);
  }

  #fileToRead(id: number, stream: string): NtfsFile {
    const file = this.mft.file(id);
    if (file.deleted) {
      for (const name of stream === "" ? ["", WOF_STREAM] : [stream]) {
        file.recoverRuns(name, this.mft.freeExtensionsOf(id));
      }
    }
    return file;
  }

  open(id: number, stream: string, view: View): Mapper {
    return openContent(this.#fileToRead(id, stream), stream, view);
  }

  describe(id: number): Record<string, Detail> {
    return id === this.mft.count ? {} : describeFile(this.mft.file(id));
  }

  get #bitmap(): Bitmap {
    return this.#allocation ??= new Bitmap("$Bitmap", this.open(SYSTEM_RECORD.bitmap, "", {}));
  }

  recoveryDoubt(id: number, stream: string): string | undefined {
    try {
      const file = this.#fileToRead(id, stream);
      const data = file.find(TYPE.DATA, stream === "" && isWof(file) ? WOF_STREAM : stream);
      if (!file.deleted || !data || data.resident) return undefined;
      const reused = file.runs(data).runs.some(({ lcn, count }) =>
        lcn !== HOLE && this.#bitmap.next(true, lcn, lcn + count) < lcn + count
      );
      return reused ? "clusters reused" : undefined;
    } catch (error) {
      return `clusters may be reused: ${expectNtError(error).message}`;
    }
  }

  claims(range: Range, visit: (claim: Claim) => void, onDamage: (error: NtError) => void): void {
    const { backupOffset: offset, sectorSize: length } = this.mft.geometry;
    if (overlaps(range, 0, length)) {
      visit({ kind: "structure", name: "boot sector", id: SYSTEM_RECORD.boot, offset: 0, length, deleted: false });
    }
    if (overlaps(range, offset, length)) {
      visit({ kind: "structure", name: "backup boot sector", offset, length, deleted: false });
    }
    this.mft.scan(true, (file) => claimsOf(this.mft, file, range, visit), onDamage);
  }

  explainOffset(id: number, fileOffset: number): string | undefined {
    return id === SYSTEM_RECORD.mft ? `MFT record ${Math.floor(fileOffset / this.mft.geometry.recordSize)}` : undefined;
  }

  *freeRanges(range: Range): Generator<Range> {
    const { clusterSize } = this;
    const end = range.offset + range.length;
    const lastCluster = Math.min(this.clusters.count, Math.ceil(end / clusterSize));
    for (const span of this.#bitmap.clearSpans(Math.floor(range.offset / clusterSize), lastCluster)) {
      const offset = Math.max(range.offset, span.offset * clusterSize);
      yield { offset, length: Math.min(end, (span.offset + span.length) * clusterSize) - offset };
    }
  }

  annotate(range: Range): Annotation[] {
    return annotateNtfs(this.mft, range);
  }
}
