import { NtError, type Range } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { BASIC_SECTOR } from "../../base/extent/probe.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Codec, Extent, Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { roundDown, roundUp } from "../../base/layout/bytes.ts";
import type { Annotation } from "../../base/layout/struct.ts";
import type { StoredSpan, VolumeMapper } from "../layer.ts";
import { annotateBitLocker } from "./annotate.ts";
import type { Area } from "./encrypt_on_write.ts";
import { VISTA_BOOT } from "./layout.ts";
import { BOOT_AREA, type Plan, runAt, STORED, type Stored } from "./plan.ts";

/** The plain content of a BitLocker volume. */
export class BitLockerMapper implements VolumeMapper {
  readonly layer = "partition";
  readonly size: number;

  /**
   * `cipher` is the error to give for encrypted sectors where there is no key. `bootArea` says how the moved boot
   * sectors are stored, for when the plan does not.
   */
  constructor(
    readonly name: string,
    readonly parent: Mapper,
    readonly plan: Plan,
    readonly cipher: Codec | NtError,
    readonly bootArea: Stored,
  ) {
    this.size = plan.size;
  }

  extentAt(offset: number, length: number): Extent {
    const { movedSize, movedTo, mftMirrorCluster } = this.plan;
    if (mftMirrorCluster !== undefined && offset < BOOT_AREA) return this.#vistaBootArea(offset, length);
    if (offset < movedSize) return this.#movedExtent(offset, Math.min(length, movedSize - offset));
    if (offset >= movedTo && offset < movedTo + movedSize) {
      const note = "where BitLocker keeps the boot sectors";
      return { kind: "hole", length: Math.min(length, movedTo + movedSize - offset), note };
    }
    const run = runAt(this.plan, offset);
    return this.#extent(run.stored, offset, Math.min(length, run.length, offset < movedTo ? movedTo - offset : length));
  }

  #movedExtent(offset: number, length: number): Extent {
    const at = this.plan.movedTo + offset;
    const run = runAt(this.plan, at);
    const extent = run.stored === STORED.unknown && offset < BOOT_AREA
      ? this.#extent(this.bootArea, at, Math.min(length, run.length, BOOT_AREA - offset))
      : this.#extent(run.stored, at, Math.min(length, run.length));
    return { ...extent, note: `the moved boot sectors, ${extent.note}` };
  }

  #extent(stored: Stored, offset: number, length: number): Extent {
    const { parent: source, cipher, plan: { sectorSize } } = this;
    if (stored === STORED.clear) return { kind: "data", length, source, offset, note: "not encrypted" };
    if (stored === STORED.reserved) return { kind: "hole", length, note: "BitLocker's own area" };
    if (stored === STORED.unknown) {
      const message = `BitLocker's metadata does not say whether these sectors of ${source.name} are encrypted`;
      return { kind: "unreadable", length, error: new NtError(STATUS.DISK_CORRUPT_ERROR, message), note: "unknown" };
    }
    if (cipher instanceof NtError) return { kind: "unreadable", length, error: cipher, note: "encrypted" };
    const position = roundDown(offset, sectorSize);
    const size = roundUp(offset + length, sectorSize) - position;
    const unit = { codec: cipher, size, position, pieces: [{ source, offset: position, length: size }] };
    return { kind: "data", length, source, offset, through: { unit, skip: offset - position }, note: "encrypted" };
  }

  #vistaBootArea(offset: number, length: number): Extent {
    if (offset >= BASIC_SECTOR) return this.#extent(STORED.clear, offset, Math.min(length, BOOT_AREA - offset));
    const sector = readMetadata("partition", VISTA_BOOT.name, this.parent, 0, new Uint8Array(BASIC_SECTOR));
    sector.set(new TextEncoder().encode("NTFS    "), VISTA_BOOT.at.signature);
    new DataView(sector.buffer).setBigUint64(VISTA_BOOT.at.metadataCluster, BigInt(this.plan.mftMirrorCluster!), true);
    const bytes = sector.subarray(offset, offset + length);
    const note = "the boot sector, with NTFS's name and MFT mirror put back";
    return { kind: "resident", length: bytes.length, bytes, source: this.parent, offset, note };
  }

  *spansStoredIn(_parent: Mapper, range: Range): Generator<StoredSpan> {
    const { movedSize, movedTo, size } = this.plan;
    const end = Math.min(size, range.offset + range.length);
    for (let at = Math.max(range.offset, movedSize); at < end;) {
      const run = runAt(this.plan, at);
      const border = [movedTo, movedTo + movedSize].find((each) => each > at) ?? end;
      const length = Math.min(run.length, border - at, end - at);
      const isMoved = at >= movedTo && at < movedTo + movedSize;
      if (run.stored !== STORED.reserved) yield { offset: isMoved ? at - movedTo : at, length, parentOffset: at };
      at += length;
    }
  }

  structuresIn(_parent: Mapper, range: Range): Area[] {
    const header = { name: "BitLocker volume header", offset: 0, length: this.plan.movedSize };
    return [header, ...this.plan.areas].filter(({ offset, length }) => overlaps(range, offset, length));
  }

  annotate(parent: Mapper, range: Range): Annotation[] {
    return annotateBitLocker(parent, this.structuresIn(parent, range))
      .filter(({ offset, length }) => overlaps(range, offset, length));
  }
}
