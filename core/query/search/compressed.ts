import type { Range } from "../../base/error/error.ts";
import type { VolumeId } from "../../base/error/finding.ts";
import { countCompressedFiles } from "../../fs/ntfs/compressed_files.ts";
import { NtfsVolume } from "../../fs/ntfs/volume.ts";
import type { Job } from "../../session/jobs.ts";

/** How many live or deleted files have compressed content that starts in a range of a volume. */
export const countCompressed: Job<{ volume: VolumeId; range: Range; deleted: boolean }, number> = (
  { media },
  input,
) => {
  const fs = media.volume(input.volume).fsIfSound;
  return fs instanceof NtfsVolume ? countCompressedFiles(fs.mft, input.range, input.deleted) : 0;
};
