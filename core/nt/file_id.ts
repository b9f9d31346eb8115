// Opening a file by its id, which stands in the place of its name as binary.
import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import type { Entry, FileSystem } from "../fs/filesystem.ts";
import { sequenceMatches } from "../fs/ntfs/record.ts";
import { NtfsVolume } from "../fs/ntfs/volume.ts";

/** In UTF-16 units. The long form is an id of 128 bits, or an object id. */
const [SHORT_ID, LONG_ID] = [4, 8];

/** The live file whose id `name` holds. A sequence number of 0 stands for any. */
export function entryByFileId(fs: FileSystem, name: string): Entry {
  const invalid = (reason: string): NtError => new NtError(STATUS.INVALID_PARAMETER, reason);
  const id = name.length % 2 === 1 && name.startsWith("\\") ? name.slice(1) : name;
  if (!(fs instanceof NtfsVolume)) throw invalid("only NTFS opens a file by its id");
  if (id.length !== SHORT_ID && id.length !== LONG_ID) {
    throw invalid(`a file id has 8 or 16 bytes, not ${2 * id.length}`);
  }
  const [low, middle, high, sequence, ...rest] = id.split("").map((unit) => unit.charCodeAt(0));
  if (rest.some((unit) => unit !== 0)) {
    throw new NtError(STATUS.NOT_SUPPORTED, "opening by an object id is not supported");
  }
  const number = low + middle * 2 ** 16 + high * 2 ** 32;
  const record = number < fs.mft.count && fs.mft.lastInUse(number) === number ? fs.mft.record(number) : undefined;
  if (!record?.inUse || record.base || !sequenceMatches(sequence, record.sequence, false)) {
    throw invalid(`no file has record ${number} with the sequence number ${sequence}`);
  }
  return fs.entry(number);
}
