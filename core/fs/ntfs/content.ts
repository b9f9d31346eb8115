import { NtError } from "../../base/error/error.ts";
import { option } from "../../base/error/option.ts";
import { type NtStatus, STATUS } from "../../base/error/status.ts";
import { type Mapper, Slice } from "../../base/extent/source.ts";
import { ATTRIBUTE, type View } from "../filesystem.ts";
import { type Attribute, ATTRIBUTE_FLAG, TYPE } from "./attribute.ts";
import type { NtfsFile } from "./file.ts";
import { attributeBits, standardInformation } from "./names.ts";
import { RECORD_FLAG } from "./record.ts";
import { linkOf, readReparse, type Reparse, TAG } from "./reparse.ts";
import { HOLE } from "./runlist.ts";
import { WOF_STREAM, wofMethod, WofStream } from "./wof.ts";

function refusal(status: NtStatus, reason: string): NtError {
  return new NtError(status, reason, `the raw view (${option("raw")}) gives what is on the disk`);
}

/** Maps a stream to the bytes Windows would give, or throws the reason why they are not on this volume. */
export function openContent(file: NtfsFile, stream: string, view: View): Mapper {
  // $Secure, $UsnJrnl and their like have no unnamed stream, and read as empty.
  const hasNoData = stream === "" && !file.damage && !file.find(TYPE.DATA, "") &&
    ((file.base.flags & (RECORD_FLAG.extension | RECORD_FLAG.viewIndex)) !== 0 || file.id < 16);
  if (hasNoData) return new Slice("fs", `record ${file.id}`, file.base.source, 0, 0);
  const data = file.require(TYPE.DATA, stream);
  if (view.raw) return file.map(stream === "" && isWof(file) ? file.require(TYPE.DATA, WOF_STREAM) : data, view);
  if (data.size === 0) return file.map(data, view);
  const attributes = attributeBits(standardInformation(file));
  // Windows marks both the file and its $DATA as encrypted. If only one says so, the bytes may still be ciphertext.
  if (data.flags & ATTRIBUTE_FLAG.encrypted || (stream === "" && attributes & ATTRIBUTE.encrypted)) {
    throw refusal(STATUS.ACCESS_DENIED, "the file is encrypted with EFS");
  }
  if (stream !== "") return file.map(data, view);
  const reparse = readReparse(file);
  if (reparse) return openThroughFilter(file, data, reparse, view);
  // Without its reparse point, a CompactOS file would read as zeros.
  if (attributes & ATTRIBUTE.reparsePoint && (file.damage || hasHoles(file, data))) {
    file.require(TYPE.REPARSE_POINT, "");
  }
  return file.map(data, view);
}

/** Whether the file keeps its content in {@linkcode WOF_STREAM}. */
export function isWof(file: NtfsFile): boolean {
  return file.find(TYPE.DATA, WOF_STREAM) !== undefined && readReparse(file)?.kind === TAG.wof;
}

function hasHoles(file: NtfsFile, data: Attribute): boolean {
  if (data.resident) return false;
  const { clusterSize } = file.volume;
  const runs = file.runs(data).runs.filter((run) => run.vcn * clusterSize < data.size);
  // A compressed file has holes wherever it saves space.
  return data.flags & ATTRIBUTE_FLAG.compressed
    ? runs.every((run) => run.lcn === HOLE)
    : runs.some((run) => run.lcn === HOLE);
}

/** Whether all of a cloud file's content is on the disk. */
function isHydrated(file: NtfsFile, data: Attribute): boolean {
  const attributes = attributeBits(standardInformation(file));
  // Content arrives in smaller pieces than a sparse file's clusters do, so a part can be missing without a hole.
  if (attributes & ATTRIBUTE.recallOnDataAccess || hasHoles(file, data)) return false;
  return !(attributes & ATTRIBUTE.offline && (data.validSize < data.size || data.flags & ATTRIBUTE_FLAG.compressed));
}

/** Does what the filter driver that owns the reparse tag would do. */
function openThroughFilter(file: NtfsFile, data: Attribute, reparse: Reparse, view: View): Mapper {
  const unhandled = STATUS.IO_REPARSE_TAG_NOT_HANDLED;
  const inWim = "the file is WIM-backed: its content lies in a WIM archive";
  switch (reparse.kind) {
    case TAG.wof: {
      const method = wofMethod(reparse);
      if (!method) throw refusal(unhandled, inWim);
      return new WofStream(`record ${file.id}`, data.size, file.map(file.require(TYPE.DATA, WOF_STREAM)), method);
    }
    case TAG.cloud:
    case TAG.oneDrive: {
      if (isHydrated(file, data)) return file.map(data, view);
      const reason = "the file is a cloud placeholder: its content is not on this disk";
      throw refusal(STATUS.CLOUD_FILE_PROVIDER_NOT_RUNNING, reason);
    }
    case TAG.wim:
      throw refusal(unhandled, inWim);
    case TAG.dedup:
      throw refusal(unhandled, "the file is deduplicated: its content lies in the volume's chunk store");
  }
  if (linkOf(file, reparse)) return file.map(data, view);
  throw refusal(unhandled, `the file's content is supplied by a filter driver (${reparse.name})`);
}
