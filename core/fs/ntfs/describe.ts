import { expectNtError } from "../../base/error/error.ts";
import { u64 } from "../../base/layout/bytes.ts";
import { flagNames } from "../../base/layout/field.ts";
import { hex } from "../../base/text/size.ts";
import { describeTimes, type Detail } from "../filesystem.ts";
import { type Attribute, ATTRIBUTE_FLAG, typeName } from "./attribute.ts";
import type { NtfsFile } from "./file.ts";
import { allNames, NAMESPACES } from "./names.ts";
import { RECORD } from "./record.ts";
import { readReparse, TAG } from "./reparse.ts";
import { HOLE } from "./runlist.ts";
import { wofMethod } from "./wof.ts";

/** What `stat` shows of a record. */
export function describeFile(file: NtfsFile): Record<string, Detail> {
  const { base } = file;
  return {
    sequence: base.sequence,
    logSequenceNumber: u64(base.bytes, base.at + RECORD.at.logSequenceNumber),
    ...describeReparse(file),
    ...(file.damage && { damage: file.damage.message }),
    names: allNames(file).map((name) => ({
      name: name.name,
      namespace: NAMESPACES[name.namespace] ?? String(name.namespace),
      parentRecord: name.parent,
      parentSequence: name.parentSequence,
      ...describeTimes(name.times),
    })),
    recordAttributes: file.attributes.filter((each) => each.firstVcn === 0).map((each) =>
      describeAttribute(file, each)
    ),
  };
}

function describeReparse(file: NtfsFile): Record<string, Detail> {
  try {
    const reparse = readReparse(file);
    if (!reparse) return {};
    const method = reparse.kind === TAG.wof ? `, ${wofMethod(reparse)?.name ?? "WIM-backed"}` : "";
    return { reparseTag: hex(reparse.tag), reparseKind: reparse.name + method };
  } catch (error) {
    return { reparseKind: `damaged: ${expectNtError(error).message}` };
  }
}

function describeAttribute(file: NtfsFile, attribute: Attribute): Detail {
  const { name, resident, size, allocatedSize, validSize, instance } = attribute;
  const flags = flagNames(ATTRIBUTE_FLAG, attribute.flags);
  const common = {
    type: typeName(attribute.type),
    name,
    record: attribute.record.number,
    instance,
    resident,
    flags,
    size,
  };
  if (resident) return common;
  const runs = file.runs(attribute).runs.map(({ vcn, lcn, count, error }): Detail => ({
    vcn,
    lcn: lcn === HOLE ? null : lcn,
    clusters: count,
    ...(error && { error: error.message }),
  }));
  return { ...common, allocatedSize, validSize, runs };
}
