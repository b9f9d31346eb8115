// Reading one disk's private header and its copy of the group's database.
import { expectNtError, inContext, NtError, type Range } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { probe, probeSectors } from "../../base/extent/probe.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { latin1, roundDown, u32be, untilNul } from "../../base/layout/bytes.ts";
import type { Parsed } from "../../base/layout/struct.ts";
import { isSectorSize } from "../../fs/signature.ts";
import { isLdmMetadataType } from "../partition/types.ts";
import type { DiskVolume } from "../volume.ts";
import {
  BLOCK,
  CONTENTS,
  DATABASE_HEADER,
  HEADER_SIZE,
  headerChecksum,
  PRIVATE_HEADER,
  RECORD_HEADER,
  UPDATE_STATUS,
} from "./layout.ts";
import { addRecord, type Records } from "./records.ts";

/** Where an MBR disk keeps its first private header. */
const FIRST_HEADER_SECTOR = 6;
/** Windows makes the private region this large, and puts a spare header at this sector of it and at its last. */
const USUAL_REGION = { sectors: 2048, spareHeader: 1856 } as const;
/** Eight times what Windows sets aside. */
const MAX_DATABASE_BYTES = 8 << 20;
/** A record's status while a change is under way. */
const PENDING = { deletion: 1, activation: 2 } as const;

/** One copy of a group's database. */
export interface Database extends Records {
  /** Goes up with each change to the group. */
  readonly sequence: number;
  /** Why some records may be missing. */
  readonly damage: NtError | undefined;
}

/** A dynamic disk that is at hand. */
export interface Member {
  readonly disk: DiskVolume;
  readonly guid: string;
  readonly groupGuid: string;
  readonly groupName: string;
  /** Where its extents count from, and how far they may reach. */
  readonly publicRegion: Range;
  /** Where its headers and its database lie, each named as its `Struct` is. */
  readonly structures: (Range & { readonly name: string })[];
  readonly database: Database | NtError;
}

interface Found<Header> {
  readonly offset: number;
  readonly header: Header;
}

/** The copies of a header that have their signature and checksum, the newest first. */
function soundCopies<Header extends { updateNumber: number }>(
  disk: Mapper,
  struct: { name: string; parse(bytes: Uint8Array): Header },
  signature: string,
  offsets: readonly number[],
): Found<Header>[] {
  return [...new Set(offsets)].flatMap((offset) => {
    const bytes = probe(disk, struct.name, offset, HEADER_SIZE);
    const isSound = bytes && latin1(bytes, 0, signature.length) === signature &&
      headerChecksum(bytes) === u32be(bytes, PRIVATE_HEADER.at.checksum);
    return isSound ? [{ offset, header: struct.parse(bytes) }] : [];
  }).sort((a, b) => b.header.updateNumber - a.header.updateNumber);
}

/** On GPT the private region is a partition. On MBR it is the end of the disk, and the table states no sector size. */
function headerOffsets({ table, size }: DiskVolume): number[] {
  const metadata = table?.partitions.find(({ type }) => isLdmMetadataType(type));
  return (metadata ? [table!.sectorSize] : [512, 4096]).flatMap((sector) => {
    const end = metadata ? metadata.offset + metadata.size : roundDown(size, sector);
    const spares = [end - sector, end - (USUAL_REGION.sectors - USUAL_REGION.spareHeader) * sector];
    return metadata ? spares : [FIRST_HEADER_SECTOR * sector, ...spares];
  });
}

/** Joins the blocks into records. One that lacks a fragment is left out, and the header's counts then tell of it. */
function* recordsIn(blocks: Uint8Array, blockSize: number): Generator<Uint8Array> {
  const groups = new Map<number, Map<number, Uint8Array>>();
  for (let at = 0; at + blockSize <= blocks.length; at += blockSize) {
    if (u32be(blocks, at + BLOCK.at.group) === 0) continue;
    const { signature, group, fragment, fragmentCount } = BLOCK.parse(blocks, at);
    if (signature !== "VBLK" || fragment >= fragmentCount) continue;
    const fragments = groups.get(group) ?? new Map<number, Uint8Array>();
    groups.set(group, fragments.set(fragment, blocks.subarray(at + BLOCK.size, at + blockSize)));
    if (fragments.size !== fragmentCount) continue;
    groups.delete(group);
    const record = new Uint8Array(fragmentCount * (blockSize - BLOCK.size));
    for (const [number, bytes] of fragments) if (number < fragmentCount) record.set(bytes, number * bytes.length);
    yield record;
  }
}

function readDatabase(disk: Mapper, { offset, length }: Range): Database {
  const place = { source: disk, offset };
  let damage: NtError | undefined;
  const what = "the LDM database";
  const bytes = probeSectors(disk, what, offset, Math.min(length, MAX_DATABASE_BYTES), (error) => damage = error);
  const header = DATABASE_HEADER.parse(bytes);
  const { blockSize, firstBlockOffset } = header;
  if (header.signature !== "VMDB") throw damage ?? DATABASE_HEADER.error(place, "signature", 'is not "VMDB"');
  if (blockSize < BLOCK.size + RECORD_HEADER.size) throw DATABASE_HEADER.error(place, "blockSize", `is ${blockSize}`);
  // A change that was cut short counts once it has reached its commit.
  const committed = header.updateStatus === UPDATE_STATUS.committing;
  const records: Records = { volumes: [], components: [], extents: [], disks: [] };
  for (const record of recordsIn(bytes.subarray(firstBlockOffset), blockSize)) {
    if (RECORD_HEADER.parse(record).updateStatus === (committed ? PENDING.deletion : PENDING.activation)) continue;
    try {
      addRecord(records, record);
    } catch (error) {
      damage ??= inContext("a record of the LDM database", expectNtError(error));
    }
  }
  const counts = [records.volumes, records.components, records.extents, records.disks].map((list) => list.length);
  const fields = committed
    ? ["pendingVolumeCount", "pendingComponentCount", "pendingExtentCount", "pendingDiskCount"] as const
    : ["volumeCount", "componentCount", "extentCount", "diskCount"] as const;
  const short = fields.findIndex((name, i) => header[name] !== counts[i]);
  // Damage to blocks that hold no record does no harm.
  if (short < 0) damage = undefined;
  else {damage ??= DATABASE_HEADER.error(
      place,
      fields[short],
      `is ${header[fields[short]]}, but ${counts[short]} were found`,
    );}
  return { ...records, sequence: committed ? header.pendingSequence : header.committedSequence, damage };
}

function memberOf(disk: DiskVolume, copies: Found<Parsed<typeof PRIVATE_HEADER.fields>>[]): Member {
  const [{ header }] = copies;
  const sector = isSectorSize(header.sectorSize) ? header.sectorSize : disk.table?.sectorSize ?? 512;
  const inRegion = (sectors: number): number => (header.privateStart + sectors) * sector;
  const places = [header.firstContentsSector, header.secondContentsSector].map(inRegion);
  const contents = soundCopies(disk.mapper, CONTENTS, "TOCBLOCK", places);
  const structures = [
    ...copies.map(({ offset }) => ({ name: PRIVATE_HEADER.name, offset, length: HEADER_SIZE })),
    ...contents.map(({ offset }) => ({ name: CONTENTS.name, offset, length: HEADER_SIZE })),
  ];
  let database: Database | NtError;
  try {
    const config = contents.find((each) => untilNul(each.header.regionName) === "config")?.header;
    if (!config) throw new NtError(STATUS.DISK_CORRUPT_ERROR, `no copy of the ${CONTENTS.name} is sound`);
    const offset = inRegion(config.configStart);
    structures.push({ name: DATABASE_HEADER.name, offset, length: HEADER_SIZE });
    database = readDatabase(disk.mapper, { offset, length: config.configSectors * sector });
  } catch (error) {
    database = expectNtError(error);
  }
  return {
    disk,
    guid: untilNul(header.diskGuid).toLowerCase(),
    groupGuid: untilNul(header.groupGuid).toLowerCase(),
    groupName: untilNul(header.groupName),
    publicRegion: { offset: header.publicStart * sector, length: header.publicSectors * sector },
    structures: [...structures, { name: "LDM database", offset: inRegion(0), length: header.privateSectors * sector }],
    database,
  };
}

/** Undefined where the disk has no sound private header. */
export function readMember(disk: DiskVolume): Member | undefined {
  const copies = soundCopies(disk.mapper, PRIVATE_HEADER, "PRIVHEAD", headerOffsets(disk));
  return copies.length > 0 ? memberOf(disk, copies) : undefined;
}
