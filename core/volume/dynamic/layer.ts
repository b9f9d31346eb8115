// Dynamic disks: the volumes of Windows' Logical Disk Manager.
import { inContext, NtError } from "../../base/error/error.ts";
import { loss, notice, type Report } from "../../base/error/finding.ts";
import { addIfNew } from "../../base/sets.ts";
import type { Discovery, VolumeLayer, VolumeMapper, VolumeSpec } from "../layer.ts";
import { placementOf } from "../partition/layer.ts";
import { isLdmType } from "../partition/types.ts";
import type { DiskVolume, Volume } from "../volume.ts";
import { assemble, type DynamicParams, type Group } from "./assemble.ts";
import { type Database, type Member, readMember } from "./database.ts";
import { DynamicMapper } from "./mapper.ts";

type DynamicSpec = VolumeSpec<DynamicParams>;

/** As on Windows, the table decides. A disk that was made basic again may still have its old database. */
function isMarkedDynamic({ table }: DiskVolume): boolean {
  return table?.partitions.some(({ type }) => isLdmType(type)) ?? false;
}

function isLdmSpace(volume: Volume): boolean {
  return volume.partition ? isLdmType(volume.partition.type) : volume.type === "ldm";
}

/** Without a database, nothing says whether a volume goes on in one piece from where its partition starts. */
function reportNoDatabase(disk: DiskVolume, reason: string, report: Report): void {
  const outcome = "volumes may be missing, and one that was extended or striped reads wrongly";
  report(loss(`${disk.path} is a dynamic disk, but ${reason}; ${outcome}`));
}

function sequenceOf({ database }: Member): number {
  return database instanceof NtError ? -1 : database.sequence;
}

function groupOf(given: readonly Member[], report: Report): Group | undefined {
  const guids = new Set<string>();
  const members = given.toSorted((a, b) => sequenceOf(b) - sequenceOf(a)).filter(({ guid, disk }) => {
    if (addIfNew(guids, guid)) return true;
    report(notice(`${disk.path} is the same dynamic disk as another that was given, and no newer, so it is not used`));
    return false;
  });
  const copies = members.map(({ database }) => database).filter((each): each is Database => !(each instanceof NtError));
  if (copies.length === 0) {
    for (const { disk, database } of members) reportNoDatabase(disk, (database as NtError).message, report);
    return undefined;
  }
  // An older copy is no stand-in for a damaged one, since it may describe volumes that have since moved.
  const database = copies.find(({ sequence, damage }) => sequence === copies[0].sequence && !damage) ?? copies[0];
  if (database.damage) report(loss(inContext("dynamic volumes may be missing", database.damage)));
  for (const { disk, database: own } of members) {
    if (own instanceof NtError || !own.damage || own === database) continue;
    report(notice(`the LDM database of ${disk.path} is damaged (${own.damage.message}); another disk's copy is used`));
  }
  return { members, database };
}

/** Ties a volume to the partitions in which it starts. A simple one, or a mirror of such, keeps that number. */
function withPartitions(spec: DynamicSpec, partitions: readonly Volume[]): DynamicSpec {
  const { plexes } = spec.params;
  const standsFor = partitions.filter((partition) =>
    plexes.some(({ columns: [[{ parent, diskOffset }]] }) =>
      spec.parents[parent ?? -1] === partition.parents[0].id && diskOffset === placementOf(partition)!.offset
    )
  ).map(({ id }) => id);
  const isInOnePiece = plexes.every(({ columns }) => columns.flat().length === 1);
  return { ...spec, standsFor, alias: isInOnePiece ? standsFor.find((id) => typeof id === "number") : undefined };
}

function volumesOf(group: Group, partitions: readonly Volume[], ids: Set<string>): DynamicSpec[] {
  const specs: DynamicSpec[] = [];
  const absentVolumes: string[] = [];
  for (const record of group.database.volumes.toSorted((a, b) => a.id - b.id)) {
    // The name comes from the image, and the id goes into folder names. Two groups may each have a Volume1.
    const wanted = `ldm.${record.name.replace(/[^\w-]/g, "_") || "_"}`;
    let id = wanted;
    for (let count = 2; ids.has(id.toLowerCase()); count++) id = `${wanted}-${count}`;
    const spec = assemble(group, record, id);
    if (spec) ids.add(id.toLowerCase());
    if (spec) specs.push(withPartitions(spec, partitions));
    else absentVolumes.push(record.name);
  }
  const consumes = partitions.filter((each) =>
    isLdmSpace(each) && !specs.some((spec) => spec.standsFor!.includes(each.id))
  )
    .map(({ id }) => id);
  return specs.map((spec) => {
    const description = { ...spec.params.description, volumesOnOtherDisks: absentVolumes };
    return { ...spec, consumes, params: { ...spec.params, description } };
  });
}

function discover({ fresh, known, options, report }: Discovery): DynamicSpec[] {
  const members = fresh.filter((volume) => volume.isDisk()).flatMap((disk) => {
    const isMarked = isMarkedDynamic(disk);
    // A disk that has lost its table may still have its database.
    if (!isMarked && (disk.table || !known.filter((each) => each.parents[0] === disk).every(isLdmSpace))) return [];
    const member = readMember(disk);
    if (!member && isMarked) reportNoDatabase(disk, "no copy of its LDM private header is sound", report);
    return member ?? [];
  });
  // The groups are sorted so that ids do not depend on the order in which the disks were given.
  const groups = [...Map.groupBy(members, ({ groupGuid }) => groupGuid)].sort(([a], [b]) => a < b ? -1 : 1);
  const ids = new Set<string>();
  const specs = groups.flatMap(([, given]) => {
    const group = groupOf(given, report);
    // Those of a second copy of a disk count too, or they would be read as plain partitions.
    const partitions = known.filter((each) => placementOf(each) && given.some(({ disk }) => disk === each.parents[0]));
    return group ? volumesOf(group, partitions, ids) : [];
  });
  if (options.volumeOffset === undefined) return specs;
  // The offset stands in for the first disk's table only. A further disk's members must not pass for plain partitions.
  return specs.filter(({ standsFor, parents }) =>
    standsFor!.some((id) => typeof id === "number") || parents.some((id) => id !== known[0].id)
  );
}

export const DYNAMIC_LAYER: VolumeLayer<DynamicParams> = {
  name: "dynamic",
  mayHoldFilesOf(volume): boolean {
    const [disk] = volume.parents;
    return placementOf(volume) !== undefined && disk.isDisk() && (isMarkedDynamic(disk) || isLdmSpace(volume));
  },
  discover,
  open({ id, params }, parents, report): VolumeMapper {
    params.findings.forEach((finding) => report(finding));
    return new DynamicMapper(String(id), params, parents, report);
  },
  describe: ({ params }) => params.description,
};
