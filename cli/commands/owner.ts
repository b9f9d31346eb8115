import { buildCommand } from "@stricli/core";
import { escapeText, grouped, hex, type Quantity } from "../../core/base/mod.ts";
import { NtError, STATUS, type VolumeId } from "../../core/mod.ts";
import { clusterOffset, damagedFilesOf, describeOwner, type Owner, Owners } from "../../core/query/mod.ts";
import type { Session, Volume } from "../../core/session/mod.ts";
import { UsageError } from "../exit.ts";
import {
  type Context,
  count,
  help,
  IMAGE_ARGUMENT,
  JSON_FLAG,
  position,
  VOLUME_ALIASES,
  VOLUME_FLAGS,
  type VolumeFlags,
} from "../flags.ts";
import { painter } from "../format/style.ts";
import { outline, table } from "../format/table.ts";
import { namedVolume, toBytes, unitsOf, volumeOf, withImage } from "../image.ts";
import { report, stdout } from "../output.ts";

interface OwnerFlags extends VolumeFlags {
  readonly offset?: Quantity;
  readonly sector?: number;
  readonly cluster?: number;
  readonly json?: boolean;
}

/** The byte that the flags name. Offsets count in a disk even with `-p`, unless that names a derived volume. */
function placeOf(session: Session, flags: OwnerFlags): [base: Volume, offset: number] {
  if (flags.cluster !== undefined) {
    const volume = volumeOf(session, flags);
    return [volume, clusterOffset(volume, flags.cluster)];
  }
  const { media } = session;
  const volume = namedVolume(session, flags);
  const base = !volume ? media.disks[0] : volume.layer.name === "partition" ? volume.parents[0] : volume;
  const units = unitsOf(session, { volume });
  const given = flags.offset ? toBytes(flags.offset, units) : flags.sector! * units.sector();
  const offset = given < 0 ? base.size + given : given;
  if (offset >= 0 && offset < base.size) return [base, offset];
  const what = base.isDisk() ? "the disk" : base.mapper.name;
  throw new NtError(
    STATUS.NONEXISTENT_SECTOR,
    `byte ${offset} lies outside ${what}, which has ${grouped(base.size)} bytes`,
  );
}

function printOwner(owner: Owner, flags: OwnerFlags): void {
  if (flags.json) return stdout.json(owner);
  const { kind, volume, disk, diskOffset, sector, cluster, record } = owner;
  const fields = {
    owner: describeOwner(owner),
    kind,
    record,
    volume,
    disk,
    diskOffset: diskOffset === null ? null : `${diskOffset} (${hex(diskOffset)})`,
    sector,
    cluster,
  };
  for (const line of outline(fields, painter())) stdout.line(line);
}

function printDamagedFiles(owners: Owners, chosen: VolumeId | undefined, flags: OwnerFlags): void {
  const damaged = damagedFilesOf(owners).filter(({ volume }) => chosen === undefined || volume === chosen);
  if (flags.json) return damaged.forEach((file) => stdout.json(file));
  if (damaged.length === 0) return report("no byte of the disk is known to be bad");
  const rows = damaged.map(({ volume, kind, path, detail, bytes, ranges }) => [
    String(volume ?? "-"),
    kind ?? "-",
    grouped(bytes),
    hex(ranges[0].diskOffset),
    escapeText(path && detail ? `${path} (${detail})` : path ?? detail ?? ""),
  ]);
  for (const line of table([["Volume", "Kind", "Bad bytes", "First at", "What"], ...rows], [0, 2, 3], painter())) {
    stdout.line(line);
  }
}

export default buildCommand<OwnerFlags, [string], Context>({
  docs: help(
    ["IMAGE (--offset N | --sector N | --cluster N)", "IMAGE --mapfile FILE"],
    "Say what a disk byte belongs to",
    "--offset and --sector count from the start of the disk, even if -p names a partition. If -p names\n" +
      "a derived volume, such as 2.vss1, they count from the start of that volume.\n" +
      "With --mapfile and no position, it lists what the bad sectors hit.",
    [
      "owner disk.img --sector 2048123",
      "owner disk.E01 -p 2 --cluster 786432 --json",
      "owner rescued.img --mapfile rescued.map",
    ],
  ),
  parameters: {
    positional: { kind: "tuple", parameters: [IMAGE_ARGUMENT] },
    flags: {
      offset: position("A byte of the disk"),
      sector: count("A sector of the disk"),
      cluster: count("A cluster of the volume"),
      json: JSON_FLAG,
      ...VOLUME_FLAGS,
    },
    aliases: VOLUME_ALIASES,
  },
  func(flags, image): Promise<void> {
    const given = [flags.offset, flags.sector, flags.cluster].filter((each) => each !== undefined).length;
    if (given > 1 || (given === 0 && !flags.mapfile)) {
      throw new UsageError("give one of --offset, --sector and --cluster, or --mapfile alone");
    }
    return withImage(image, flags, (session) => {
      const owners = new Owners(session.media, given === 1);
      if (given === 0) printDamagedFiles(owners, flags.partition && volumeOf(session, flags).listedAs, flags);
      else printOwner(owners.at(...placeOf(session, flags)), flags);
    });
  },
});
