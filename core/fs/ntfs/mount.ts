import { expectNtError, NtError } from "../../base/error/error.ts";
import { notice, type Report } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { roundDown } from "../../base/layout/bytes.ts";
import { counted } from "../../base/text/size.ts";
import type { Mount } from "../filesystem.ts";
import { readGeometry } from "./boot.ts";
import type { MftVolume } from "./file.ts";
import type { Mft } from "./mft.ts";
import { openFirstExtent, openMft } from "./mft_extent.ts";
import { NtfsVolume } from "./volume.ts";

/** The volume as its boot sector describes it, then as the backup in its last sector does, or why each does not. */
export function* bootGeometries(mapper: Mapper): Generator<MftVolume | NtError> {
  for (const offset of [0, ...[512, 1024, 2048, 4096].map((size) => roundDown(mapper.size, size) - size)]) {
    try {
      const geometry = readGeometry(mapper, offset);
      // The backup of some later partition may end the disk, but it would not count its sectors up to here.
      if (offset === 0 || offset - geometry.backupOffset < geometry.clusterSize) yield { ...geometry, mapper };
    } catch (error) {
      yield expectNtError(error);
    }
  }
}

function findMft(mapper: Mapper, report: Report): Mft {
  let firstError: NtError | undefined;
  let headless: { readonly volume: MftVolume; readonly error: NtError } | undefined;
  for (const volume of bootGeometries(mapper)) {
    if (volume instanceof NtError) {
      firstError ??= volume;
      continue;
    }
    try {
      const mft = openMft(volume, report);
      if (firstError) report(notice(`${firstError.message}; using the backup boot sector`));
      return mft;
    } catch (caught) {
      headless ??= { volume, error: expectNtError(caught) };
      firstError ??= headless.error;
    }
  }
  if (headless) return openFirstExtent(headless.volume, headless.error, report);
  const { status, message } = firstError!;
  throw new NtError(status, message, `${option("recover")} rebuilds the tree from a scan for its records`);
}

/** Mounts by the boot sector, or by its backup. */
export const mountNtfs: Mount = (mapper, _options, report) => {
  const mft = findMft(mapper, report);
  const { clusterCount, clusterSize } = mft.volume!;
  const missing = clusterCount * clusterSize - mapper.size;
  if (missing > 0) {
    report(notice(`the NTFS file system ends ${counted(missing, "byte")} past the end of ${mapper.name}`));
  }
  return new NtfsVolume(mft, mapper);
};
