// Whether an index entry and the record that it refers to tell of the same file.
import { expectNtError, NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { u64 } from "../../base/layout/bytes.ts";
import type { NtfsFile } from "./file.ts";
import { INDEX_ENTRY, type IndexedName } from "./index.ts";
import type { Mft } from "./mft.ts";
import { allNames, FILE_NAME, STANDARD_INFORMATION, standardInformation } from "./names.ts";
import { sequenceMatches, SYSTEM_RECORD } from "./record.ts";

/** The file that an index entry refers to. Throws for a stale entry, which would give another file's bytes. */
export function indexedFile(mft: Mft, { record, sequence, place }: IndexedName): NtfsFile {
  if (!mft.isBaseRecord(record)) throw INDEX_ENTRY.error(place, "record", `is ${record}, which is no file's record`);
  const file = mft.file(record);
  if (!file.deleted && sequenceMatches(sequence, file.base.sequence, false)) return file;
  const now = file.deleted ? "is not in use" : `now has ${file.base.sequence}`;
  throw INDEX_ENTRY.error(place, "sequence", `is ${sequence}, but record ${record} ${now}`);
}

/** Why the record of an indexed file may be from another time than its index entry. */
export function disagreement(file: NtfsFile, directory: number, { key }: IndexedName): NtError | undefined {
  const fault = (problem: string): NtError => new NtError(STATUS.FILE_CORRUPT_ERROR, `record ${file.id} ${problem}`);
  if (file.damage || file.id < SYSTEM_RECORD.firstFree) return undefined;
  try {
    if (!allNames(file).some(({ name, parent }) => parent === directory && name === key.name)) {
      return fault("does not have this name, so either it or the index is out of date");
    }
    // An index entry's copy of the times may lag behind the record, but is never ahead of it.
    const { bytes, valueAt } = standardInformation(file);
    return u64(key.bytes, key.at + FILE_NAME.at.changed) > u64(bytes, valueAt + STANDARD_INFORMATION.at.changed)
      ? fault("is older than its index entry, so it may describe an earlier state of the file")
      : undefined;
  } catch (error) {
    return expectNtError(error);
  }
}
