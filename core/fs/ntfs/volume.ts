import { expectNtError, type NtError, type Range } from "../../base/error/error.ts";
import { notice } from "../../base/error/finding.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { utf16 } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { type Annotation, Struct } from "../../base/layout/struct.ts";
import type { Claim, Detail, Entry, FileSystem, Lister, ListOptions, View } from "../filesystem.ts";
import { annotateNtfs } from "./annotate.ts";
import { clusterSizeOf, TYPE } from "./attribute.ts";
import { Bitmap } from "./bitmap.ts";
import type { LostFolder } from "./catalog.ts";
import { claimsOf, plainClaims } from "./claims.ts";
import { isWof, openContent } from "./content.ts";
import { describeFile } from "./describe.ts";
import { Directories } from "./directories.ts";
import type { MftVolume, NtfsFile } from "./file.ts";
import { isLogOpen } from "./log_file.ts";
import type { Mft } from "./mft.ts";
import { SYSTEM_RECORD } from "./record.ts";
import { HOLE, type Run } from "./runlist.ts";
import { describeSecurity } from "./security/secure.ts";
import { WOF_STREAM } from "./wof.ts";

/** Source: libfsntfs, "New Technologies File System (NTFS)". */
const VOLUME_INFORMATION = new Struct("$VOLUME_INFORMATION", {
  majorVersion: field.u8(0x08),
  minorVersion: field.u8(0x09),
  flags: field.u16(0x0a),
});
const VOLUME_IS_DIRTY = 1;
const MAX_LABEL_SIZE = 256;

/** A loose $MFT has no clusters, but record 0 implies their size. Where that is lost, the usual size stands in. */
function looseGeometry(mft: Mft): Pick<MftVolume, "sectorSize" | "clusterSize" | "clusterCount"> {
  let clusterSize: number | undefined;
  try {
    clusterSize = mft.file(SYSTEM_RECORD.mft).attributes.map(clusterSizeOf).find(Boolean);
  } catch (error) {
    expectNtError(error);
  }
  return { sectorSize: 512, clusterSize: clusterSize ?? 4096, clusterCount: 0 };
}

/** An NTFS file system, given its MFT and the bytes that the MFT lies in. */
export class NtfsVolume implements FileSystem {
  readonly type = "ntfs";
  readonly rootId = SYSTEM_RECORD.root;
  readonly sectorSize: number;
  readonly clusterSize: number;
  readonly clusters: FileSystem["clusters"];
  readonly salvaged: boolean;
  readonly #directories: Directories;
  #allocation: Bitmap | undefined;
  #logOpen: boolean | null | undefined;

  constructor(readonly mft: Mft, readonly mapper: Mapper, lostFolders: ReadonlyMap<number, LostFolder> = new Map()) {
    const { sectorSize, clusterSize, clusterCount } = mft.volume ?? looseGeometry(mft);
    this.sectorSize = sectorSize;
    this.clusterSize = clusterSize;
    this.clusters = { first: 0, offset: 0, count: clusterCount };
    this.salvaged = mft.salvaged;
    this.#directories = new Directories(mft, lostFolders);
  }

  #checkLog(): boolean | null {
    if (this.#logOpen !== undefined) return this.#logOpen;
    this.#logOpen = this.salvaged ? null : isLogOpen(this.mft);
    if (this.#logOpen) {
      const cause = "$LogFile is open: Windows was running, hibernated or shut down with Fast Startup";
      this.mft.report(notice(`${cause}, so the newest changes may be missing`));
    }
    return this.#logOpen;
  }

  details(): Record<string, Detail> {
    const { volume, recordSize, count: records } = this.mft;
    const serial = volume?.serial?.toString(16).toUpperCase().padStart(16, "0") ?? null;
    const known = { serial, recordSize, records };
    const log: Record<string, Detail> = this.salvaged ? {} : { logOpen: this.#checkLog() };
    try {
      const file = this.mft.file(SYSTEM_RECORD.volume);
      const name = file.find(TYPE.VOLUME_NAME, "");
      const label = name ? file.value(name, MAX_LABEL_SIZE) : new Uint8Array(0);
      const information = file.value(file.require(TYPE.VOLUME_INFORMATION, ""), MAX_LABEL_SIZE);
      const { majorVersion, minorVersion, flags } = VOLUME_INFORMATION.parse(information);
      const version = `${majorVersion}.${minorVersion}`;
      const dirty = (flags & VOLUME_IS_DIRTY) !== 0;
      return { label: utf16(label, 0, label.length >> 1), ...known, version, dirty, ...log };
    } catch (error) {
      const { message } = expectNtError(error);
      if (!this.salvaged) this.mft.report(notice(`$Volume: ${message}`));
      return { label: null, ...known, ...log };
    }
  }

  entry(id: number): Entry {
    return this.#directories.entry(id);
  }

  pathOf(id: number): string[] {
    return this.#directories.pathOf(id);
  }

  lookup(directory: Entry, name: string): Entry | undefined {
    this.#checkLog();
    return this.#directories.lookup(directory, name);
  }

  foldCase(name: string): string {
    return this.#directories.fold(name);
  }

  lister(options: ListOptions, wholeVolume: boolean): Lister {
    this.#checkLog();
    return this.#directories.lister(options, wholeVolume);
  }

  freeScans(): void {
    this.#directories.freeScans();
  }

  #fileToRead(id: number, stream: string): NtfsFile {
    this.#directories.reach(id);
    const file = this.mft.file(id);
    if (file.deleted) { for (const name of stream === "" ? ["", WOF_STREAM] : [stream]) file.recoverRuns(name); }
    return file;
  }

  open(id: number, stream: string, view: View): Mapper {
    return openContent(this.#fileToRead(id, stream), stream, view);
  }

  describe(id: number): Record<string, Detail> {
    if (this.#directories.isStandIn(id)) return {};
    const file = this.mft.file(id);
    return { ...describeSecurity(this.mft, file), ...describeFile(file) };
  }

  get #bitmap(): Bitmap {
    return this.#allocation ??= new Bitmap("$Bitmap", this.open(SYSTEM_RECORD.bitmap, "", {}));
  }

  /** Whether something else has been given any of these clusters of a file. */
  protected isReused(file: NtfsFile, { lcn, count }: Run): boolean {
    return file.deleted && this.#bitmap.next(true, lcn, lcn + count) < lcn + count;
  }

  /** Why a file's record may not describe it rightly. */
  protected recordDoubts(file: NtfsFile): string[] {
    return file.torn ? ["torn record"] : [];
  }

  recoveryDoubt(id: number, stream: string): string | undefined {
    if (this.#directories.isStandIn(id)) return undefined;
    try {
      const file = this.#fileToRead(id, stream);
      const doubts = this.recordDoubts(file);
      const data = this.mft.volume && file.find(TYPE.DATA, stream === "" && isWof(file) ? WOF_STREAM : stream);
      const runs = data && !data.resident ? file.runs(data).runs : [];
      if (runs.some((run) => run.lcn !== HOLE && this.isReused(file, run))) doubts.push("clusters reused");
      return doubts.join("; ") || undefined;
    } catch (error) {
      if (id === this.rootId) return undefined;
      return `clusters may be reused: ${expectNtError(error).message}`;
    }
  }

  /** The claims that no record makes. */
  protected fixedClaims(): Claim[] {
    const { backupOffset, sectorSize: length } = this.mft.volume!;
    return [
      { kind: "structure", name: "boot sector", id: SYSTEM_RECORD.boot, offset: 0, length, deleted: false },
      { kind: "structure", name: "backup boot sector", offset: backupOffset, length, deleted: false },
    ];
  }

  claims(range: Range, visit: (claim: Claim) => void, onDamage: (error: NtError) => void): void {
    for (const claim of this.fixedClaims()) if (overlaps(range, claim.offset, claim.length)) visit(claim);
    this.#directories.reach(this.mft.count);
    const { mft } = this;
    mft.scan(
      true,
      (file) => claimsOf(mft, file, range, visit),
      onDamage,
      (plain) => plainClaims(mft, plain, range, visit),
    );
  }

  explainOffset(id: number, fileOffset: number): string | undefined {
    return id === SYSTEM_RECORD.mft ? `MFT record ${Math.floor(fileOffset / this.mft.recordSize)}` : undefined;
  }

  *freeRanges(range: Range): Iterable<Range> {
    const { clusterSize } = this;
    const end = range.offset + range.length;
    const lastCluster = Math.min(this.clusters.count, Math.ceil(end / clusterSize));
    for (const span of this.#bitmap.clearSpans(Math.floor(range.offset / clusterSize), lastCluster)) {
      const offset = Math.max(range.offset, span.offset * clusterSize);
      yield { offset, length: Math.min(end, (span.offset + span.length) * clusterSize) - offset };
    }
  }

  annotate(range: Range): Annotation[] {
    return annotateNtfs(this.mft, this.mapper, range);
  }
}
