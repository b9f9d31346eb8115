// FileStreamInformation. Source: [MS-FSCC], "FileStreamInformation".
import { STATUS } from "../base/error/status.ts";
import { NtError } from "../base/error/error.ts";
import { roundUp } from "../base/layout/bytes.ts";
import { TYPE } from "../fs/ntfs/attribute.ts";
import { NtfsVolume } from "../fs/ntfs/volume.ts";
import type { Reply } from "./controls/control.ts";
import type { FileObject } from "./file.ts";
import { structure } from "./structure.ts";

/** Writes an entry for each stream that fits whole. The unnamed one, which a directory lacks, comes first. */
export function writeStreamInformation({ target: { volume, entry } }: FileObject, output: Uint8Array): Reply {
  const fs = entry && volume!.fs;
  if (!(fs instanceof NtfsVolume)) throw new NtError(STATUS.INVALID_PARAMETER, "only the files of NTFS have streams");
  const record = fs.mft.file(entry!.id);
  if (record.damage) throw record.damage;
  let [used, last] = [0, 0];
  for (const name of ["", ...entry!.streams.map((stream) => stream.name)]) {
    const data = record.find(TYPE.DATA, name);
    if (!data) continue;
    const units = `:${name}:$DATA`.split("").map((unit) => [2, unit.charCodeAt(0)] as const);
    const row = structure([4, 0], [4, 2 * units.length], [8, data.size], [8, roundUp(data.allocatedSize, 8)], ...units);
    const at = roundUp(used, 8);
    if (at + row.length > output.length) return { used, hasMore: true };
    output.fill(0, used, at).set(row, at);
    output.set(structure([4, at - last]), last);
    [used, last] = [at + row.length, at];
  }
  return { used };
}
