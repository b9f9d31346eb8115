// The control codes that ask about one file. Source of the structures: [MS-FSCC], "FSCTL Structures".
import { NtError, type Range } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { extentsOf } from "../../base/extent/range.ts";
import { roundDown, roundUp } from "../../base/layout/bytes.ts";
import type { FileSystem } from "../../fs/filesystem.ts";
import { TYPE } from "../../fs/ntfs/attribute.ts";
import { compressionUnitSize } from "../../fs/ntfs/compressed.ts";
import { isWof } from "../../fs/ntfs/content.ts";
import { FILE_NAME_INDEX } from "../../fs/ntfs/index.ts";
import { readReparse } from "../../fs/ntfs/reparse.ts";
import { HOLE, type Run } from "../../fs/ntfs/runlist.ts";
import { NtfsVolume } from "../../fs/ntfs/volume.ts";
import type { FileObject } from "../file.ts";
import { structure } from "../structure.ts";
import { type Control, fileSystemOf, invalid, ntfsOf, writeRows } from "./control.ts";

const MAX_OFFSET = 2n ** 63n - 1n;
/** RETRIEVAL_POINTERS_BUFFER has a header of this size, and then extents of this size. */
const ROW = 16;

function recordOf({ target: { entry } }: FileObject): number {
  if (entry) return entry.id;
  throw invalid("this control code needs a handle of a file or directory");
}

/** On FAT the runs come from the file's extents. They count from the first cluster of the data area. */
function fatRuns(fs: FileSystem, id: number): Run[] {
  const { clusterSize, clusters } = fs;
  const mapper = fs.open(id, "", { raw: true, slack: true });
  return Array.from(extentsOf(mapper, 0, mapper.size), ({ offset, extent }) => ({
    vcn: Math.floor(offset / clusterSize),
    lcn: extent.kind === "data" ? Math.floor((extent.offset - clusters.offset) / clusterSize) : HOLE,
    count: Math.ceil((offset + extent.length) / clusterSize) - Math.floor(offset / clusterSize),
    error: extent.kind === "unreadable" ? extent.error : undefined,
  }));
}

function ntfsRuns({ mft }: NtfsVolume, file: FileObject): Run[] {
  const record = mft.file(recordOf(file));
  const attribute = file.kind === "directory"
    ? record.find(TYPE.INDEX_ALLOCATION, FILE_NAME_INDEX)
    : record.find(TYPE.DATA, file.stream.ref.stream ?? "");
  if (!attribute && record.damage) throw record.damage;
  if (!attribute || attribute.resident) return [];
  const list = record.runs(attribute);
  const end = list.runs.reduce((sum, run) => sum + run.count, 0);
  // Runs that end before the stream does must not pass for all of it.
  return mft.volume && end * mft.volume.clusterSize < attribute.size ? [...list.runs, list.find(end)] : list.runs;
}

/** The runs of a stream, with neighbours joined. Throws if any of them cannot be found. */
function runsOf(file: FileObject): Run[] {
  const fs = fileSystemOf(file);
  const joined: Run[] = [];
  for (const run of fs instanceof NtfsVolume ? ntfsRuns(fs, file) : fatRuns(fs, recordOf(file))) {
    if (run.error) throw run.error;
    const last = joined.at(-1);
    const continues = last && (last.lcn === HOLE ? run.lcn === HOLE : run.lcn === last.lcn + last.count);
    if (continues) joined[joined.length - 1] = { ...last, count: last.count + run.count };
    else joined.push(run);
  }
  return joined;
}

export const RETRIEVAL_POINTERS: Control = {
  inputSize: 8,
  outputSize: 2 * ROW,
  run(file, input, output) {
    const start = input.getBigInt64(0, true);
    if (start < 0n) throw invalid("the starting VCN is negative");
    const runs = runsOf(file).filter(({ vcn, count }) => vcn + count > start);
    if (runs.length === 0) throw new NtError(STATUS.END_OF_FILE, "the stream has no clusters from that VCN on");
    const reply = writeRows(
      output,
      ROW,
      runs.values().map(({ vcn, lcn, count }) => structure([8, vcn + count], [8, lcn === HOLE ? -1 : lcn])),
    );
    output.set(structure([4, reply.used / ROW - 1], [4, 0], [8, runs[0].vcn]));
    return reply;
  },
};

/** Where a stream may hold bytes other than zero. A compression unit counts whole if any of it is stored. */
function allocatedRanges({ mft }: NtfsVolume, file: FileObject): Range[] {
  const record = mft.file(recordOf(file));
  const stream = file.stream.ref.stream ?? "";
  const data = record.require(TYPE.DATA, stream);
  if (data.resident || (stream === "" && isWof(record))) return [{ offset: 0, length: data.size }];
  const { clusterSize } = record.volume;
  const unit = compressionUnitSize(data, clusterSize) || clusterSize;
  const ranges: Range[] = [];
  for (const { vcn, count } of runsOf(file).filter(({ lcn }) => lcn !== HOLE)) {
    const [start, last] = [roundDown(vcn * clusterSize, unit), ranges.at(-1)];
    const offset = last && last.offset + last.length >= start ? ranges.pop()!.offset : start;
    ranges.push({ offset, length: Math.min(data.size, roundUp((vcn + count) * clusterSize, unit)) - offset });
  }
  return ranges;
}

export const ALLOCATED_RANGES: Control = {
  inputSize: ROW,
  outputSize: ROW,
  run(file, input, output) {
    const fs = ntfsOf(file);
    const [from, count] = [input.getBigInt64(0, true), input.getBigInt64(8, true)];
    if (file.kind === "directory") throw invalid("a directory has no ranges");
    if (from < 0n || count < 0n || from + count > MAX_OFFSET) throw invalid("the range is negative, or ends past 2^63");
    const rows = allocatedRanges(fs, file).flatMap(({ offset, length }) => {
      const [start, end] = [Math.max(offset, Number(from)), Math.min(offset + length, Number(from + count))];
      return start < end ? [structure([8, start], [8, end - start])] : [];
    });
    return writeRows(output, 0, rows);
  },
};

export const REPARSE_POINT: Control = {
  inputSize: 0,
  outputSize: 8,
  run(file, _input, output) {
    const record = ntfsOf(file).mft.file(recordOf(file));
    const bytes = readReparse(record)?.bytes;
    if (!bytes) throw record.damage ?? new NtError(STATUS.NOT_A_REPARSE_POINT, "the file has no reparse point");
    output.set(bytes.subarray(0, output.length));
    return { used: Math.min(bytes.length, output.length), hasMore: bytes.length > output.length };
  },
};
