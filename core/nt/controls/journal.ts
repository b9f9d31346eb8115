// The control codes of the change journal. Source: the Windows SDK's pages on USN_JOURNAL_DATA_V1 and READ_USN_JOURNAL_DATA_V1.
import { NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { roundUp } from "../../base/layout/bytes.ts";
import { UsnJournal } from "../../fs/ntfs/usn_journal.ts";
import { USN_ALIGNMENT, USN_REASON, USN_V2, USN_V3, type UsnRecord } from "../../fs/ntfs/usn_record.ts";
import { structure } from "../structure.ts";
import { type Control, invalid, ntfsVolumeOf } from "./control.ts";

const MAX_USN = 0x7fffffffffff0000n;
const [OLDEST_VERSION, NEWEST_VERSION] = [2, 4];
/** Where READ_USN_JOURNAL_DATA has its fields. The versions are in its longer form only. */
const READ = {
  startUsn: 0,
  reasonMask: 8,
  onlyOnClose: 12,
  journalId: 32,
  minVersion: 40,
  maxVersion: 42,
  size: 44,
} as const;
const ID_SIZE = 8;

export const QUERY_JOURNAL: Control = {
  inputSize: 0,
  outputSize: 56,
  run(file, _input, output) {
    const { header: { id, lowestValidUsn, maximumSize, allocationDelta }, firstUsn, nextUsn } = new UsnJournal(
      ntfsVolumeOf(file),
    );
    const data = structure(
      ...[id, firstUsn, nextUsn, lowestValidUsn, MAX_USN, maximumSize, allocationDelta].map((value) =>
        [8, value] as const
      ),
      [2, OLDEST_VERSION],
      [2, NEWEST_VERSION],
      [4, 0],
    );
    const used = output.length >= data.length ? data.length : QUERY_JOURNAL.outputSize;
    output.set(data.subarray(0, used));
    return { used };
  },
};

/** Versions 2 and 3 differ only in the size of their two ids, and Windows converts between them. */
function inVersion(record: UsnRecord, version: number): Uint8Array {
  const stored = record.bytes;
  if (record.version === version || record.version === 4) return stored;
  const [from, to] = version === 2 ? [USN_V3, USN_V2] : [USN_V2, USN_V3];
  const bytes = new Uint8Array(roundUp(to.size + record.nameLength, USN_ALIGNMENT));
  bytes.set(structure([4, bytes.length], [2, version]));
  for (const id of ["record", "parentRecord"] as const) {
    bytes.set(stored.subarray(from.at[id], from.at[id] + ID_SIZE), to.at[id]);
  }
  bytes.set(stored.subarray(from.at.usn, from.size + record.nameLength), to.at.usn);
  bytes.set(structure([2, to.size]), to.at.nameOffset);
  return bytes;
}

/** The output is the number to go on from, and then whole records. It never waits, since the journal cannot grow. */
export const READ_JOURNAL: Control = {
  inputSize: READ.minVersion,
  outputSize: 8,
  run(file, input, output) {
    const journal = new UsnJournal(ntfsVolumeOf(file));
    const start = Number(input.getBigInt64(READ.startUsn, true));
    const [min, max] = [READ.minVersion, READ.maxVersion].map((at) =>
      input.byteLength >= READ.size ? input.getUint16(at, true) : OLDEST_VERSION
    );
    if (input.getBigUint64(READ.journalId, true) !== journal.header.id) throw invalid("the journal has another id");
    if (min > max || max < OLDEST_VERSION || min > NEWEST_VERSION) {
      throw invalid(`no version from ${min} to ${max} exists`);
    }
    if (start > journal.nextUsn || start < 0) throw invalid(`the journal ends at ${journal.nextUsn}`);
    if (start !== 0 && start < journal.firstUsn) {
      throw new NtError(STATUS.JOURNAL_ENTRY_DELETED, `the oldest record that is left is ${journal.firstUsn}`);
    }
    const isWanted = ({ reasons, version }: UsnRecord): boolean =>
      (reasons & input.getUint32(READ.reasonMask, true)) !== 0 && (version < 4 || max >= 4) &&
      (input.getUint32(READ.onlyOnClose, true) === 0 || (reasons & USN_REASON.close) !== 0);
    let [used, next] = [8, journal.nextUsn];
    for (const record of journal.recordsFrom(Math.max(start, journal.firstUsn)).filter(isWanted)) {
      const bytes = inVersion(record, Math.min(max, 3));
      if (used + bytes.length > output.length) {
        if (used === 8) {
          throw new NtError(STATUS.BUFFER_TOO_SMALL, `the next record needs ${used + bytes.length} bytes`);
        }
        next = record.offset;
        break;
      }
      output.set(bytes, used);
      used += bytes.length;
    }
    output.set(structure([8, next]));
    return { used };
  },
};
