import { expectNtError, NtError } from "../base/error/error.ts";
import { loss, notice, type Report } from "../base/error/finding.ts";
import { option } from "../base/error/option.ts";
import { STATUS } from "../base/error/status.ts";
import type { MappedFile } from "../base/extent/position.ts";
import type { Extent, Mapper } from "../base/extent/source.ts";
import { grouped } from "../base/text/size.ts";
import { type Damage, damageError, DamageList } from "../host/damage.ts";
import type { HostFile } from "../host/file.ts";
import { readRescueMap, type RescueMap } from "../host/mapfile.ts";
import { canonical } from "../host/paths.ts";
import { attachParents } from "./chain.ts";
import { holdsItsClaim } from "./claimed_size.ts";
import type { Disk, DiskOptions } from "./disk.ts";
import { FileSet } from "./file_set.ts";
import { type Container, unreadable } from "./image.ts";
import { openRaw, recognise, type Recognised } from "./recognise.ts";
import { SplitImage } from "./split/image.ts";
import type { SeriesName } from "./split/numbering.ts";
import { findPieces, findVhdPieces } from "./split/series.ts";

/** Names that promise a container. A `.vmdk` does not, since flat extents are raw. */
const CONTAINER_EXTENSION = /\.(e01|s01|a?vhdx?|qcow2)$/i;

/** The top image of a disk. */
interface Opened {
  readonly image: Container;
  /** What answers for the disk, if not the image itself. */
  readonly mapper?: Mapper;
}

/** Makes spans of a mapper unreadable. */
function masked(lower: Mapper, unrescued: readonly Damage[]): Mapper {
  if (unrescued.length === 0) return lower;
  const damage = new DamageList();
  for (const span of unrescued) damage.add(span);
  const extentAt = (offset: number, length: number): Extent => {
    const bad = damage.firstIn(offset, length);
    if (bad?.offset === offset) return unreadable(bad.length, damageError(lower.name, bad));
    return lower.extentAt(offset, bad ? bad.offset - offset : length);
  };
  return { layer: "container", name: lower.name, size: lower.size, extentAt };
}

function unrescuedOf(map: RescueMap | undefined, { name, size }: Mapper | HostFile, report: Report): Damage[] {
  // A map made without knowing the size of its input runs on to 2^63.
  if (map && map.end > size && Number.isSafeInteger(map.end)) {
    report(loss(`the rescue map covers ${grouped(map.end)} bytes, but ${name} has only ${grouped(size)}`));
  }
  return map?.unrescued(size) ?? [];
}

/** Opens a container. If its content is at fault, the remedy says how to read the file's own bytes instead. */
function openRecognised(recognised: Recognised): Container {
  try {
    return recognised.open();
  } catch (caught) {
    const error = expectNtError(caught);
    if (error.status === STATUS.OBJECT_NAME_NOT_FOUND || error.status === STATUS.ACCESS_DENIED) throw error;
    const remedy = `${error.remedy ? `${error.remedy}; ` : ""}${option("format", "raw")} reads the file's own bytes`;
    throw new NtError(error.status, error.message, remedy);
  }
}

function openSeries(series: readonly SeriesName[], files: FileSet, map: RescueMap | undefined): Opened {
  const image = new SplitImage(series, files);
  const unrescued = unrescuedOf(map, image, files.report);
  const mapper = masked(image, unrescued);
  const path = series[0].path!;
  const source: MappedFile = {
    layer: "container",
    name: image.name,
    fileName: `the joined pieces of ${path}`,
    size: image.size,
    extentAt: mapper.extentAt.bind(mapper),
  };
  const recognised = recognise({ path, source }, files);
  if (!recognised) return { image, mapper };
  return { image: openRecognised(recognised) };
}

function openTop(files: FileSet, options: DiskOptions): Opened {
  const { top: path, report } = files;
  const host = files.open(path);
  const map = options.mapfile === undefined ? undefined : readRescueMap(options.mapfile);
  const maskHost = (): Damage[] => {
    const unrescued = unrescuedOf(map, host, report);
    for (const span of unrescued) if (!host.damage.firstIn(span.offset, span.length)) host.damage.add(span);
    return unrescued;
  };
  const file = { path, source: host };
  // Not even recognition may touch the bad sectors of a failing device.
  let unrescued = host.isDevice ? maskHost() : undefined;
  // These doubts are settled if the file holds a partition table or a volume, and all that it describes.
  const reportDoubt = (message: string): void => report(holdsItsClaim(host) ? notice(message) : loss(message));
  if (host.sizeIsProbed) reportDoubt(`the system gives no size for ${path}; reading finds ${grouped(host.size)} bytes`);
  if (options.format === "raw") {
    const image = openRaw(file);
    return { image, mapper: masked(image, unrescued ?? maskHost()) };
  }

  const recognised = recognise(file, files);
  const series = host.isDevice ? undefined : findVhdPieces(files) ?? findPieces(files, recognised !== undefined);
  if (series) return openSeries(series, files, map);
  if (recognised?.format === "ewf") {
    const image = openRecognised(recognised);
    if (unrescued) return { image };
    unrescued = unrescuedOf(map, image, report);
    return { image, mapper: masked(image, unrescued) };
  }

  unrescued ??= maskHost();
  if (!recognised && CONTAINER_EXTENSION.test(path)) {
    reportDoubt(`${path} does not hold the container that its name suggests, so it is read as a raw disk`);
  }
  const image = recognised ? openRecognised(recognised) : openRaw(file);
  const isFlat = !recognised || (image.format === "vhd" && image.details.variant === "fixed");
  // Recognition may have met a bad sector of its own, which kept a span of the map out of the host's list.
  return isFlat ? { image, mapper: masked(image, unrescued) } : { image };
}

/** Every disk is offered all the parents that the user gave, so only one that none of them uses is worth a notice. */
export function reportUnusedParents([first, ...others]: readonly Disk[], report: Report): void {
  for (const path of first.unusedParents.filter((each) => others.every((disk) => disk.unusedParents.includes(each)))) {
    report(
      notice(
        `${path} was given with ${option("parents")}, but ${
          others.length > 0 ? "no disk uses" : "the image does not use"
        } it`,
      ),
    );
  }
}

/** Opens an image or device read-only. Its format comes from its content. `otherDisks` are opened along with it. */
export function openDisk(path: string, options: DiskOptions, report: Report, otherDisks: readonly string[] = []): Disk {
  const files = new FileSet(path, options.parents ?? [], otherDisks.map(canonical), report);
  try {
    const { image, mapper = image } = openTop(files, options);
    const top = options.keepFiller ? mapper : masked(mapper, image.filler ?? []);
    const parents = attachParents(files, path, image);
    return {
      layer: "container",
      name: image.name,
      format: image.format,
      size: image.size,
      sectorSize: image.sectorSize,
      details: parents.length > 0 ? { ...image.details, parents: parents.join(", ") } : image.details,
      files: files.files,
      unusedParents: files.unused,
      storedHashes: image.storedHashes ?? {},
      extentAt: top.extentAt.bind(top),
      close: () => files.close(),
    };
  } catch (error) {
    files.close();
    throw error;
  }
}
