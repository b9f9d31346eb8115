// Putting one volume together from the disks at hand, and deciding which of them to trust.
import { expectNtError, NtError, packError } from "../../base/error/error.ts";
import { type Finding, loss, notice } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import type { Detail } from "../../fs/filesystem.ts";
import type { VolumeSpec } from "../layer.ts";
import type { Database, Member } from "./database.ts";
import type { Geometry, PlacedExtent } from "./mapper.ts";
import { type Plex, plexesOf } from "./plex.ts";
import type { ExtentRecord, VolumeRecord } from "./records.ts";

/** The disks of one group that are at hand, with the newest database among them. */
export interface Group {
  readonly members: readonly Member[];
  readonly database: Database;
}

export interface DynamicParams extends Geometry {
  /** For `info`. */
  readonly description: Record<string, Detail>;
  /** Reported when the volume is opened, so that work on another volume does not hear of them. */
  readonly findings: readonly Finding[];
}

/** An extent, with why its bytes may be older than the volume's. */
interface Candidate extends PlacedExtent {
  readonly doubt?: string;
}

/** The states in which a volume's copies agree, or a copy is current. */
const SETTLED = ["ACTIVE", "CLEAN"];

/** Windows changes the database when it loses a disk. So a disk with an older copy has missed writes, or may have. */
function doubtOf({ database }: Member, newest: Database, name: string): string | undefined {
  if (database instanceof NtError) return `${name} may be out of date (${database.message})`;
  if (database.sequence === newest.sequence) return undefined;
  return `${name} is out of date: it has seen change ${database.sequence} of the group's ${newest.sequence}`;
}

function place(group: Group, parents: Member[], plexState: string, record: ExtentRecord): Candidate {
  const { offset, length, start, diskId } = record;
  const disk = group.database.disks.find(({ id }) => id === diskId);
  const diskName = disk?.name ?? `disk ${diskId}`;
  const member = group.members.find(({ guid }) => guid === disk?.guid);
  if (!member) return { offset, length, diskName, diskOffset: 0, fault: `${diskName} is missing` };
  if (!parents.includes(member)) parents.push(member);
  const placed = { offset, length, diskName, parent: parents.indexOf(member) };
  if (start + length > member.publicRegion.length) {
    return { ...placed, parent: undefined, diskOffset: 0, fault: `its extent on ${diskName} lies outside that disk` };
  }
  const doubt = SETTLED.includes(plexState)
    ? doubtOf(member, group.database, diskName)
    : `${diskName} is marked ${plexState}`;
  return { ...placed, diskOffset: member.publicRegion.offset + start, doubt };
}

function extentsOf<Extent>(plexes: readonly Plex<Extent>[]): Extent[] {
  return plexes.flatMap(({ columns }) => columns.flat());
}

/** Whether every byte can be had without the extents that are `lacking`. */
function isWhole(plexes: readonly Plex<Candidate>[], lacking: (extent: Candidate) => unknown): boolean {
  return plexes.some(({ layout, columns }) =>
    columns.filter((column) => column.some(lacking)).length <= (layout === "raid5" ? 1 : 0)
  );
}

function layoutName(plexes: readonly Plex<unknown>[]): string {
  const [{ layout, columns }] = plexes;
  return plexes.length > 1
    ? "mirrored"
    : layout !== "concatenated"
    ? layout
    : columns[0].length > 1
    ? "spanned"
    : "simple";
}

function distinct(texts: readonly (string | undefined)[]): string[] {
  return [...new Set(texts)].filter((text) => text !== undefined);
}

/** Doubtful extents are left out wherever the others are enough. Otherwise they are read, at a loss. */
function chooseExtents(found: Plex<Candidate>[], state: string): { plexes: Plex<Candidate>[]; findings: Finding[] } {
  const canSpare = isWhole(found, ({ fault, doubt }) => fault ?? doubt);
  const flaws = (plex: Plex<Candidate>): number =>
    extentsOf([plex]).filter(({ fault, doubt }) => fault ?? doubt).length;
  const plexes = found.toSorted((a, b) => flaws(a) - flaws(b)).map((plex) => ({
    ...plex,
    columns: plex.columns.map((column) =>
      column.map((each) => canSpare ? { ...each, fault: each.fault ?? each.doubt } : each)
    ),
  }));
  const outcome = !isWhole(plexes, ({ fault }) => fault)
    ? "that part of the volume cannot be read"
    : plexes.length > 1
    ? "the mirror's other copy is read"
    : "its bytes are rebuilt from parity";
  const findings = distinct(extentsOf(plexes).map(({ fault }) => fault)).map((fault) => notice(`${fault}; ${outcome}`));
  for (const doubt of canSpare ? [] : distinct(extentsOf(plexes).map(({ doubt }) => doubt))) {
    findings.push(loss(`${doubt}; it is read all the same, for want of another copy`));
  }
  if (!SETTLED.includes(state) && (plexes.length > 1 || plexes[0].layout === "raid5")) {
    findings.push(loss(`Windows left the volume in the state ${state}, so its members may not agree`));
  }
  return { plexes, findings };
}

/** Undefined for a volume that lies wholly on other disks. */
export function assemble(group: Group, record: VolumeRecord, id: string): VolumeSpec<DynamicParams> | undefined {
  const { name, guid, driveHint = null } = record;
  const named = { name, guid, diskGroup: group.members[0].groupName, driveHint };
  const remedy = `give all disks of the group with ${option("disks")}`;
  const specOf = (
    parents: readonly Member[],
    params: Omit<DynamicParams, "structures" | "remedy">,
  ): VolumeSpec<DynamicParams> => ({
    id,
    layer: "dynamic",
    parents: parents.map(({ disk }) => disk.id),
    params: { ...params, remedy, structures: parents.map(({ structures }) => structures) },
  });
  const parents: Member[] = [];
  let found: Plex<Candidate>[];
  try {
    found = plexesOf(group.database, record).map((plex) => ({
      ...plex,
      columns: plex.columns.map((column) => column.map((extent) => place(group, parents, plex.state, extent))),
    }));
  } catch (error) {
    const spec = specOf(group.members, { size: 0, plexes: [], description: named, findings: [] });
    return { ...spec, error: packError(expectNtError(error)) };
  }
  if (parents.length === 0) return undefined;
  const { plexes, findings } = chooseExtents(found, record.state);
  const missingDisks = distinct(
    extentsOf(found).map(({ parent, diskName }) => parent === undefined ? diskName : undefined),
  );
  const description = {
    ...named,
    layout: layoutName(found),
    chunkSize: found[0].chunkSize || null,
    members: extentsOf(found).map(({ diskName, parent, diskOffset, length, doubt }) => ({
      name: diskName,
      disk: parent === undefined ? null : parents[parent].disk.id,
      offset: parent === undefined ? null : diskOffset,
      size: length,
      state: parent === undefined ? "missing" : doubt ? "out of date" : "current",
    })),
    missingDisks,
    ...(!isWhole(plexes, ({ fault }) => fault) && { error: `it lacks ${missingDisks.join(", ")}; ${remedy}` }),
  };
  return specOf(parents, { size: record.size, plexes, description, findings });
}
