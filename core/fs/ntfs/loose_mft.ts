// An $MFT that was copied out of its volume.
import { expectNtError, type Range } from "../../base/error/error.ts";
import { loss } from "../../base/error/finding.ts";
import { probeSectors } from "../../base/extent/probe.ts";
import { type Mapper, Slice } from "../../base/extent/source.ts";
import { u32 } from "../../base/layout/bytes.ts";
import { counted } from "../../base/text/size.ts";
import type { Claim, Mount, View } from "../filesystem.ts";
import { TYPE } from "./attribute.ts";
import { hasFixupArray } from "./fixup.ts";
import { Mft } from "./mft.ts";
import { hasRecordMagic, ownNumberOf, RECORD, RECORD_SIZES, SYSTEM_RECORD } from "./record.ts";
import { NtfsVolume } from "./volume.ts";

/** The size of the records, if `source` is an MFT. Where record 0 is damaged, any system record in its place tells. */
export function looseRecordSize(source: Mapper): number | undefined {
  const head = probeSectors(source, "first MFT records", 0, (SYSTEM_RECORD.root + 1) * RECORD_SIZES.at(-1)!);
  for (let number = 0; number <= SYSTEM_RECORD.root; number++) {
    for (const size of RECORD_SIZES) {
      const at = number * size;
      if (
        hasRecordMagic(head, at) && hasFixupArray(head, at, size) && (ownNumberOf(head, at) ?? 0) === number &&
        u32(head, at + RECORD.at.allocatedSize) === size
      ) return size;
    }
  }
  return undefined;
}

class LooseMft extends NtfsVolume {
  override open(id: number, stream: string, view: View): Mapper {
    return id === SYSTEM_RECORD.mft && stream === "" ? this.mft.data : super.open(id, stream, view);
  }

  protected override fixedClaims(): Claim[] {
    const length = this.mapper.size;
    return [{ kind: "content", id: SYSTEM_RECORD.mft, stream: "", fileOffset: 0, offset: 0, length, deleted: false }];
  }

  override freeRanges(): Range[] {
    return [];
  }
}

function statedCount(mft: Mft): number {
  try {
    return Math.floor(mft.file(SYSTEM_RECORD.mft).require(TYPE.DATA, "").validSize / mft.recordSize);
  } catch (error) {
    expectNtError(error);
    return 0;
  }
}

export const mountLooseMft: Mount = (mapper, _options, report) => {
  const data = new Slice("fs", "$MFT", mapper, 0, mapper.size);
  const mft = new Mft(data, looseRecordSize(mapper)!, report, { salvaged: true });
  const stated = statedCount(mft);
  if (stated > mft.count) {
    report(loss(`this $MFT is cut short: it has ${counted(mft.count, "record")} of the ${stated} that it states`));
  }
  return new LooseMft(mft, mapper);
};
