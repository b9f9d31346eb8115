// The control codes that ask about an NTFS volume.
import { NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import type { FileSystem } from "../../fs/filesystem.ts";
import { TYPE } from "../../fs/ntfs/attribute.ts";
import { SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { structure } from "../structure.ts";
import { type Control, ntfsOf, ntfsVolumeOf } from "./control.ts";

const VOLUME_DATA_SIZE = 96;
const EXTENDED_DATA_SIZE = 8;
/** NTFS_FILE_RECORD_OUTPUT_BUFFER has the record's number and length before the record. */
const RECORD_AT = 12;

export function freeClustersOf(fs: FileSystem): number {
  const { clusterSize, clusters: { offset, count } } = fs;
  return Iterator.from(fs.freeRanges({ offset, length: count * clusterSize })).reduce(
    (sum, { length }) => sum + length / clusterSize,
    0,
  );
}

/** NTFS_VOLUME_DATA_BUFFER of [MS-FSCC], and the start of NTFS_EXTENDED_VOLUME_DATA if there is room for it. */
export const VOLUME_DATA: Control = {
  inputSize: 0,
  outputSize: VOLUME_DATA_SIZE,
  run(file, _input, output) {
    const fs = ntfsOf(file);
    const own = fs.mft.file(SYSTEM_RECORD.mft);
    const { serial = 0n, backupOffset, sectorSize, clusterSize, clusterCount, recordSize, mftOffset, mirrorOffset } =
      own.volume;
    output.set(structure(
      [8, serial],
      [8, backupOffset / sectorSize],
      [8, clusterCount],
      [8, freeClustersOf(fs)],
      // Reserved clusters, like the MFT's zone at the end, exist only while Windows has the volume mounted.
      [8, 0],
      [4, sectorSize],
      [4, clusterSize],
      [4, recordSize],
      [4, Math.floor(recordSize / clusterSize)],
      [8, own.require(TYPE.DATA, "").validSize],
      [8, mftOffset / clusterSize],
      [8, mirrorOffset / clusterSize],
      [8, 0],
      [8, 0],
    ));
    if (output.length < VOLUME_DATA_SIZE + EXTENDED_DATA_SIZE) return { used: VOLUME_DATA_SIZE };
    const [major, minor] = String(fs.details().version ?? "0.0").split(".").map(Number);
    output.set(structure([4, EXTENDED_DATA_SIZE], [2, major], [2, minor]), VOLUME_DATA_SIZE);
    return { used: VOLUME_DATA_SIZE + EXTENDED_DATA_SIZE };
  },
};

/** Gives the nearest record in use at or below the one asked for, with its fixups applied. */
export const FILE_RECORD: Control = {
  inputSize: 8,
  outputSize: RECORD_AT,
  run(file, input, output) {
    const { mft } = ntfsVolumeOf(file);
    const used = RECORD_AT + mft.recordSize;
    if (output.length < used) throw new NtError(STATUS.BUFFER_TOO_SMALL, `the output needs ${used} bytes`);
    const wanted = Number(BigInt.asUintN(48, input.getBigUint64(0, true)));
    const { number, bytes, at } = mft.record(mft.lastInUse(Math.min(wanted, mft.count - 1)));
    output.set(structure([8, number], [4, mft.recordSize]));
    output.set(bytes.subarray(at, at + mft.recordSize), RECORD_AT);
    return { used };
  },
};
