// Rebuilding the trees of NTFS volumes from a scan, and putting them on the stack.
import { NtError, type Range } from "../../base/error/error.ts";
import { loss, notice } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import { overlaps } from "../../base/extent/range.ts";
import { counted } from "../../base/text/size.ts";
import { SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { fileSystemTitle } from "../../fs/title.ts";
import type { Session } from "../../session/session.ts";
import type { VolumeSpec } from "../../volume/layer.ts";
import { RECOVERED_LAYER, type RecoveredParams } from "../../volume/lost/layer.ts";
import { NtfsStarts } from "../../volume/lost/ntfs_starts.ts";
import { TRUST } from "../../volume/lost/provenance.ts";
import { chooseRuns, type ChosenRuns, type NewerFileSystem, rebuildNtfs } from "../../volume/lost/rebuild.ts";
import { noSightings, type Sightings } from "../../volume/lost/sightings.ts";
import { placementOf } from "../../volume/partition/layer.ts";
import type { DiskVolume, Volume } from "../../volume/volume.ts";
import { Discoveries, TrialVolume } from "./found.ts";
import type { SessionScanOptions } from "./options.ts";
import { ScanFile } from "./scan_file.ts";
import { sweep } from "./sweep.ts";

/** A range that has been scanned. Its offsets are those of `base`. */
interface Scanned {
  readonly base: Volume;
  readonly sightings: Sightings;
  readonly starts: NtfsStarts;
}

type Naming = Pick<VolumeSpec, "id" | "alias" | "standsFor">;

/** Undefined if the scan was aborted. */
async function scanRange(
  session: Session,
  base: Volume,
  range: Range,
  file: ScanFile | undefined,
  options: SessionScanOptions,
): Promise<Scanned | undefined> {
  const sightings = noSightings();
  await Array.fromAsync(sweep(session, base, range, sightings, file, options));
  return options.signal?.aborted ? undefined : { base, sightings, starts: new NtfsStarts(base.mapper, sightings) };
}

/** The other file systems that share bytes with a volume: the one now at its start, and those that a table lists. */
function newerFileSystems(base: Volume, range: Range, isEarlier: boolean): NewerFileSystem[] {
  const listed = base.isDisk() ? base.table?.partitions ?? [] : [];
  const others = listed.filter(({ offset, size }) => offset !== range.offset && overlaps(range, offset, size));
  return [range, ...others.map(({ offset, size }) => ({ offset, length: size }))].flatMap((each) => {
    const { fsIfSound: fs, type } = new TrialVolume(base, each);
    const isSame = each === range && type === "ntfs" && !isEarlier;
    return fs && !isSame ? [{ fs, offset: each.offset - range.offset }] : [];
  });
}

/** Says what may be missing from a rebuilt volume, or wrong in it, beyond what a listing of it can tell. */
function reportShortfalls(volume: Volume, chosen: ChosenRuns, formattedAs: string | undefined): void {
  const { runs, files, otherFiles, unnumbered, isAnchored, isPlaced } = chosen;
  const { report } = volume;
  if (formattedAs) {
    const what = `these are the ${counted(files, "file")} left from before the volume was formatted`;
    report(loss(`${what} as ${fileSystemTitle(formattedAs)}; those whose records the format overwrote are gone`));
  } else if (!runs.some(({ first, count }) => first <= SYSTEM_RECORD.root && SYSTEM_RECORD.root < first + count)) {
    report(loss("the root directory's record is gone, so there is no index to show that all its files were found"));
  }
  if (
    !formattedAs && isAnchored &&
    runs.every(({ trust, torn }) => trust === TRUST.copy || (trust === TRUST.anchored && torn === 0))
  ) {
    report(
      notice("the scan found nothing of an earlier file system, so these are the files that the volume's own MFT has"),
    );
  }
  if (!isPlaced) report(loss("nothing confirms where the volume of these records starts, so content may be wrong"));
  if (!formattedAs && otherFiles > 0) {
    report(notice(`the records of ${counted(otherFiles, "file")} of some other file system are left out`));
  }
  if (unnumbered > 0 && !isAnchored) {
    report(loss(`${counted(unnumbered, "record")} of an old format state no number, and cannot be placed`));
  }
}

/** Adds the volume that starts where `range` does to the stack. Undefined if no records of it were found. */
function rebuild(
  { media }: Session,
  { base, sightings, starts }: Scanned,
  range: Range,
  naming: Naming,
): Volume | undefined {
  const chosen = chooseRuns(base.mapper, range, sightings, starts);
  if (!chosen) return undefined;
  const { isEarlier } = chosen;
  const newer = newerFileSystems(base, range, isEarlier);
  const params: RecoveredParams = {
    ...range,
    isEarlier,
    ntfs: rebuildNtfs(base.mapper, range, chosen, sightings, newer),
  };
  media.stack.adopt([{ ...naming, layer: RECOVERED_LAYER.name, parents: [base.id], params }]);
  const volume = media.volume(naming.id);
  reportShortfalls(volume, chosen, newer.find(({ offset }) => offset === 0)?.fs.type);
  return volume;
}

/** A partition is scanned as part of its disk, so that one scan file serves for the disk and for each partition. */
function placeOf(volume: Volume): { base: Volume; range: Range } {
  const placement = placementOf(volume);
  if (!placement) return { base: volume, range: { offset: 0, length: volume.size } };
  const [disk] = volume.parents;
  const rest = Math.max(0, disk.size - placement.offset);
  // Without a table's entry, a size that another file system states says nothing of the NTFS that was there before.
  const isSized = placement.partition !== undefined || volume.type === "ntfs";
  return { base: disk, range: { offset: placement.offset, length: isSized ? Math.min(rest, volume.size) : rest } };
}

function noRecords(where: string, elsewhere: number | undefined): NtError {
  const remedy = elsewhere === undefined
    ? "`ntread scan IMAGE` looks for volumes on the whole disk"
    : `it has records of a volume that ${option("volumeOffset", elsewhere)} opens`;
  return new NtError(STATUS.UNRECOGNIZED_VOLUME, `the scan found no NTFS files that belong to ${where}`, remedy);
}

/** Whether a recovered volume on the disk has this byte in one of its files. */
function holds(volume: Volume, diskOffset: number): boolean {
  const range = volume.spec.params as RecoveredParams;
  const offset = diskOffset - range.offset;
  const { clusters, clusterSize } = volume.fs;
  return offset > 0 && offset < clusters.count * clusterSize &&
    [...volume.fs.freeRanges({ offset, length: 1 })].length === 0;
}

/** For a disk with no known volume: every NTFS volume that its records give, or else one that starts with the disk. */
function rebuildAll(session: Session, scanned: Scanned, disk: DiskVolume): Volume[] {
  const { sightings, starts } = scanned;
  const discoveries = new Discoveries(disk, []);
  const all = [...sightings.volumes, ...starts.volumes(sightings.volumes)].sort((a, b) => a.offset - b.offset);
  const ntfsStarts = new Set(all.filter(({ fileSystem }) => fileSystem === "ntfs").map(({ offset }) => offset));
  if (ntfsStarts.size === 0 && starts.hasRecords) {
    all.unshift({ offset: 0, size: disk.size, fileSystem: "ntfs", witness: 0, evidence: [], confidence: "low" });
  }
  const volumes: Volume[] = [];
  for (const lost of all) {
    const found = discoveries.describe(lost);
    if (!found || found.storedIn !== undefined) continue;
    const { offset, size, fileSystem } = found;
    const what = `the ${fileSystemTitle(fileSystem)} volume at disk byte ${offset} is left out`;
    const remedy = `${option("volumeOffset", offset)} reads it`;
    if (volumes.some((volume) => holds(volume, lost.witness))) {
      session.media.report({ ...notice(`${what}, as it lies in a recovered file`), remedy });
    } else if (fileSystem === "ntfs") {
      // The only one is listed as a volume with no partition is, so that output is laid out as with `volumeOffset`.
      const isAlone = volumes.length === 0 && ntfsStarts.values().every((start) => start < offset + (lost.size ?? 1));
      const naming = { id: `recovered.${volumes.length + 1}`, alias: isAlone ? 0 : undefined };
      const volume = rebuild(session, scanned, { offset, length: Math.min(size, disk.size - offset) }, naming);
      if (volume) volumes.push(volume);
    } else if (!ntfsStarts.has(offset)) session.media.report({ ...loss(what), remedy });
  }
  return volumes;
}

/**
 * Scans for FILE records, and makes the tree that they give stand in for a volume's own. Without `chosen` it does so for
 * every volume that has such records. Gives the new volumes, or none if it was aborted.
 */
export async function recoverVolumes(
  session: Session,
  chosen: Volume | undefined,
  options: Omit<SessionScanOptions, "quick"> = {},
): Promise<Volume[]> {
  const { media } = session;
  using file = options.scanFile === undefined ? undefined : new ScanFile(session, options.scanFile);
  if (!chosen && media.partitionsOf().length === 0) {
    const [disk] = media.disks;
    const known = media.derivedVolumes("live").filter(({ layer }) => layer === RECOVERED_LAYER);
    if (known.length > 0) return known;
    const scanned = await scanRange(session, disk, { offset: 0, length: disk.size }, file, options);
    const volumes = scanned ? rebuildAll(session, scanned, disk) : [];
    if (scanned && volumes.length === 0) throw noRecords(media.spec.path, undefined);
    return volumes;
  }
  if (!chosen) media.requestKeys();
  const volumes = chosen ? [media.filesOf(chosen)] : media.fileVolumes().filter(({ spec }) => !spec.error);
  const recovered: Volume[] = [];
  let elsewhere: number | undefined;
  for (const volume of volumes) {
    if (volume.spec.error) throw volume.mountError;
    if (volume.layer === RECOVERED_LAYER) {
      recovered.push(volume);
      continue;
    }
    const { base, range } = placeOf(volume);
    const scanned = await scanRange(session, base, range, file, options);
    if (!scanned) return [];
    const alias = typeof volume.listedAs === "number" ? volume.listedAs : undefined;
    const rebuilt = rebuild(session, scanned, range, { id: `${volume.id}.recovered`, standsFor: [volume.id], alias });
    const other = scanned.starts.volumes([]).find(({ offset, witness }) =>
      base.isDisk() && offset !== range.offset && overlaps(range, witness, 1) && !(rebuilt && holds(rebuilt, witness))
    );
    elsewhere ??= other?.offset;
    if (rebuilt) recovered.push(rebuilt);
    if (rebuilt && other) {
      const remedy = `${option("volumeOffset", other.offset)} opens that one`;
      rebuilt.report({ ...notice("it also holds records of a volume that starts elsewhere"), remedy });
    }
  }
  if (recovered.length === 0) throw noRecords(volumes.length === 1 ? volumes[0].mapper.name : "any volume", elsewhere);
  return recovered;
}
