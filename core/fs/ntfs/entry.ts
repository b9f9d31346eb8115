import { expectNtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { viewOf } from "../../base/layout/bytes.ts";
import { ATTRIBUTE, type Entry, type Link, type NamedStream, type Times } from "../filesystem.ts";
import { type Attribute, TYPE } from "./attribute.ts";
import type { Geometry } from "./boot.ts";
import type { NtfsFile } from "./file.ts";
import {
  allNames,
  attributeBits,
  DOS_NAMESPACE,
  type FileName,
  linkNames,
  readTimes,
  standardInformation,
  WIN32_NAMESPACE,
} from "./names.ts";
import { SYSTEM_RECORD } from "./record.ts";
import { linkOf, readReparse, TAG } from "./reparse.ts";
import { firstCluster } from "./runlist.ts";
import { WOF_STREAM } from "./wof.ts";

/** What all the names of a file have in common, apart from its times. */
export type Facts = Pick<
  Entry,
  | "id"
  | "isDirectory"
  | "link"
  | "size"
  | "allocatedSize"
  | "linkCount"
  | "attributes"
  | "streams"
  | "deleted"
  | "location"
  | "storedAs"
>;

export const NO_STREAMS: readonly NamedStream[] = [];
/** Higher bits are NTFS's own, and Windows does not show them. */
export const VISIBLE_ATTRIBUTES = 0x0fffffff;

/** The location only serves for sorting, so a record's is worked out as if the MFT were in one piece. */
export function recordLocation(geometry: Geometry | undefined, id: number, recordSize: number): number {
  return (geometry?.mftOffset ?? 0) + id * recordSize;
}

export function factsOf(file: NtfsFile, standard: Attribute, linkCount: number): Facts {
  let data: Attribute | undefined;
  let streams = NO_STREAMS;
  let hasReparsePoint = false;
  for (const attribute of file.attributes) {
    if (attribute.type === TYPE.REPARSE_POINT) hasReparsePoint = true;
    if (attribute.type !== TYPE.DATA || attribute.firstVcn !== 0) continue;
    if (attribute.name === "") data ??= attribute;
    else if (streams === NO_STREAMS) streams = [{ name: attribute.name, size: attribute.size }];
    else (streams as NamedStream[]).push({ name: attribute.name, size: attribute.size });
  }
  let link: Link | undefined;
  let stored = data;
  if (hasReparsePoint) {
    try {
      const reparse = readReparse(file);
      link = reparse && linkOf(file, reparse);
      if (reparse?.kind === TAG.wof) {
        stored = file.find(TYPE.DATA, WOF_STREAM) ?? data;
        streams = streams.filter((stream) => stream.name !== WOF_STREAM);
      }
    } catch (error) {
      // In a loose $MFT, a long reparse point is out of reach and not damaged.
      if (expectNtError(error).status !== STATUS.NOT_SUPPORTED) file.damage ??= expectNtError(error);
    }
  }
  const { isDirectory, id, records: { volume, recordSize } } = file;
  const cluster = stored && !stored.resident ? firstCluster(stored) : undefined;
  return {
    id,
    isDirectory,
    link,
    size: isDirectory ? 0 : data?.size ?? 0,
    allocatedSize: stored?.allocatedSize ?? 0,
    linkCount,
    attributes: attributeBits(standard) & VISIBLE_ATTRIBUTES | (isDirectory ? ATTRIBUTE.directory : 0),
    streams,
    deleted: file.deleted,
    location: cluster === undefined || isDirectory || !volume
      ? recordLocation(volume, id, recordSize)
      : cluster * volume.clusterSize,
    storedAs: undefined,
  };
}

export function makeEntry(
  facts: Facts,
  name: string,
  times: Times,
  nameTimes: Times | undefined,
  inMetafile: boolean,
  shortName?: string,
): Entry {
  const { id, isDirectory, link, size, allocatedSize, linkCount, attributes, streams, deleted, location } = facts;
  const { storedAs } = facts;
  const metafile = inMetafile || (id <= SYSTEM_RECORD.extend && id !== SYSTEM_RECORD.root);
  return {
    id,
    name,
    shortName,
    isDirectory,
    link,
    size,
    allocatedSize,
    linkCount,
    attributes,
    times,
    nameTimes,
    streams,
    deleted,
    metafile,
    location,
    storedAs,
  };
}

/** All below $Extend is the file system's own, except in $Deleted, where Windows moves files deleted while open. */
export function holdsMetafiles(directory: Entry): boolean {
  return directory.metafile && directory.name !== "$Deleted";
}

/** The Sleuth Kit's name for a record that has none, which examiners know. */
export function namelessName(id: number): string {
  return `OrphanFile-${id}`;
}

/** A file's entry under the name that `directory` indexes as `key`, or else under its first name. */
export function entryOf(file: NtfsFile, directory?: Entry, key?: FileName): Entry {
  const all = allNames(file);
  const links = linkNames(all);
  const here = directory ? links.filter((each) => each.parent === directory.id) : links;
  const viaAlias = key === undefined || key.namespace === DOS_NAMESPACE;
  const own = viaAlias
    ? here.find((each) => each.namespace === WIN32_NAMESPACE) ?? here[0]
    : here.find((each) => each.name === key.name);
  const alias = own?.namespace === WIN32_NAMESPACE ? all.find((each) => each.namespace === DOS_NAMESPACE) : undefined;
  const standard = standardInformation(file);
  return makeEntry(
    factsOf(file, standard, links.length),
    file.id === SYSTEM_RECORD.root ? "" : own?.name ?? key?.name ?? namelessName(file.id),
    readTimes(viewOf(standard.bytes), standard.valueAt),
    own?.times,
    directory ? holdsMetafiles(directory) : own?.parent === SYSTEM_RECORD.extend,
    alias?.name,
  );
}

export function standInFacts(id: number): Facts {
  const sizes = { size: 0, allocatedSize: 0, linkCount: 1, location: -1 - id };
  return { id, isDirectory: true, attributes: ATTRIBUTE.directory, streams: NO_STREAMS, deleted: false, ...sizes };
}

const NO_TIMES: Times = { created: undefined, modified: undefined, changed: undefined, accessed: undefined };

/** A directory with no record to read: the folder of orphans, or a directory whose record is lost. */
export function standInDirectory(id: number, name: string, times: Times = NO_TIMES): Entry {
  return makeEntry(standInFacts(id), name, times, undefined, false);
}
