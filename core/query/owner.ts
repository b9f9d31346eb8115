import { expectNtError, NtError, type Range } from "../base/error/error.ts";
import type { VolumeId } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import { grouped } from "../base/text/size.ts";
import type { Claim } from "../fs/filesystem.ts";
import { formatPath } from "../fs/path.ts";
import { fileSystemTitle } from "../fs/title.ts";
import { isLocked } from "../volume/fault.ts";
import type { Media } from "../volume/media.ts";
import type { Volume } from "../volume/volume.ts";
import { ClaimIndex } from "./claim_index.ts";
import { diskPositionOf, layerStructuresIn, spansAbove } from "./translate.ts";

/** A place in a file. */
export interface Holder {
  /** It is text from the image. */
  readonly path: string;
  /** The file's record. */
  readonly record: number;
  /** Null where the bytes are compressed, or are not content. */
  readonly fileOffset: number | null;
}

/** What a disk byte belongs to. */
export interface Owner {
  /** Null for a byte of a derived volume that no disk stores. */
  readonly diskOffset: number | null;
  /** The same as a sector of the disk. */
  readonly sector: number | null;
  /** Where there are several disks: the one that `diskOffset` counts in. */
  readonly disk?: string;
  /** Null outside all volumes. */
  readonly volume: VolumeId | null;
  /** The cluster of that volume. */
  readonly cluster: number | null;
  /** Null in a volume whose file system we cannot read. */
  readonly kind: "file" | "slack" | "metadata" | "unallocated" | "unpartitioned" | null;
  /** The file, with its stream. It is text from the image. */
  readonly path: string | null;
  /** The file's record. */
  readonly record: number | null;
  /** Empty for the unnamed stream. */
  readonly stream: string | null;
  /** Where the byte lies in the file. Null where it is compressed. */
  readonly fileOffset: number | null;
  /** The name of a structure, or what else there is to say. */
  readonly detail: string | null;
  /** Deleted files whose records still point here. */
  readonly lastHeldBy: readonly Holder[];
  /** Other live files that claim the same byte, which is damage. */
  readonly alsoClaimedBy: readonly Holder[];
  /** For a byte of a shadow copy's store: the snapshot that it is kept for, and whose it was there. */
  readonly keptFor?: Owner;
}

/** One sentence for people. It holds text from the image. */
export function describeOwner({ kind, path, fileOffset, detail, lastHeldBy, alsoClaimedBy, keptFor }: Owner): string {
  const at = fileOffset === null ? "" : ` at byte ${grouped(fileOffset)}`;
  const main = kind === "file"
    ? `${path}${at}`
    : kind === "slack"
    ? `slack of ${path}${at}`
    : kind === "metadata"
    ? path && `${path}${at}`
    : kind && `${kind} space`;
  const list = (holders: readonly Holder[]): string => holders.map((each) => each.path).join(", ");
  return [
    main && detail ? `${main} (${detail})` : main ?? detail,
    lastHeldBy.length > 0 && `once held by the deleted ${list(lastHeldBy)}`,
    alsoClaimedBy.length > 0 && `also claimed by ${list(alsoClaimedBy)}`,
    keptFor && `kept for the shadow copy ${keptFor.volume}, where it is ${describeOwner(keptFor)}`,
  ].filter(Boolean).join("; ");
}

/** Where a cluster starts in its volume. Throws if the volume has no such cluster. */
export function clusterOffset(volume: Volume, cluster: number): number {
  const { clusterSize, clusters: { first, offset, count } } = volume.fs;
  if (cluster >= first && cluster < first + count) return offset + (cluster - first) * clusterSize;
  const message = `${volume.mapper.name} has clusters ${first} to ${first + count - 1}, not ${cluster}`;
  throw new NtError(STATUS.NONEXISTENT_SECTOR, message);
}

const KEPT_PATHS = 4096;

/** Answers who owns disk bytes, from one scan of each volume. */
export class Owners {
  readonly #indexes = new Map<Volume, ClaimIndex>();
  readonly #paths = new Map<string, { readonly names: string[]; readonly metafile: boolean }>();

  /** With `askedOnce`, no index is kept, and each question costs a scan. */
  constructor(readonly media: Media, readonly askedOnce = false) {}

  /** The claims that overlap a range of a volume. */
  claims(volume: Volume, range: Range): Claim[] {
    const scanned = this.askedOnce ? range : { offset: 0, length: volume.size };
    const index = this.#indexes.get(volume) ??
      new ClaimIndex((visit) => volume.fs.claims(scanned, visit, volume.reportDamage));
    if (!this.askedOnce) this.#indexes.set(volume, index);
    return index.overlapping(range);
  }

  /** Whose a byte of a disk or volume is. */
  at(base: Volume, offset: number): Owner {
    const owner = this.#ownerNow(base, offset);
    const keptFor = base.isHistoric ? undefined : this.#ownerThen(base, offset);
    return keptFor ? { ...owner, keptFor } : owner;
  }

  /** A stored block may serve older snapshots too. This takes the newest of them in which it was in use. */
  #ownerThen(base: Volume, offset: number): Owner | undefined {
    const spans = spansAbove(this.media, base, { offset, length: 1 }, "historic");
    let newest: Owner | undefined;
    for (const span of spans.filter(({ volume }) => volume.isHistoric).reverse()) {
      const owner = this.#ownerNow(span.volume, span.offset);
      if (owner.kind !== "unallocated") return owner;
      newest ??= owner;
    }
    return newest;
  }

  #ownerNow(base: Volume, offset: number): Owner {
    const { media } = this;
    const byte = { offset, length: 1 };
    const spans = spansAbove(media, base, byte, base.isHistoric ? "historic" : "live").filter(({ volume }) =>
      !volume.isDisk()
    );
    const inFiles = spans.find(({ volume }) => media.holdsOwnFiles(volume));
    const position = diskPositionOf(base.mapper, offset);
    const blank: Owner = {
      diskOffset: position?.offset ?? null,
      sector: position ? Math.floor(position.offset / media.sectorSizeOf(media.volume(position.disk))) : null,
      ...(position && media.disks.length > 1 && { disk: position.disk }),
      volume: (inFiles ?? spans.at(-1))?.volume.listedAs ?? null,
      cluster: null,
      kind: null,
      path: null,
      record: null,
      stream: null,
      fileOffset: null,
      detail: null,
      lastHeldBy: [],
      alsoClaimedBy: [],
    };
    if (!inFiles) {
      const [structure] = layerStructuresIn(media, base, byte);
      if (structure) return { ...blank, kind: "metadata", detail: structure.name };
      if (spans.length === 0) return { ...blank, kind: "unpartitioned" };
      return { ...blank, kind: "unallocated", detail: "no volume uses it" };
    }
    const { volume } = inFiles;
    if (volume.fsIfSound) return { ...blank, ...this.#inVolume(volume, inFiles.offset) };
    if (isLocked(volume)) return { ...blank, detail: `${volume.mapper.name}, which is locked` };
    return {
      ...blank,
      detail: `${volume.mapper.name}, whose file system (${fileSystemTitle(volume.type)}) cannot be read`,
    };
  }

  #inVolume(volume: Volume, offset: number): Partial<Owner> {
    const { fs } = volume;
    const index = Math.floor((offset - fs.clusters.offset) / fs.clusterSize);
    const cluster = index >= 0 && index < fs.clusters.count ? fs.clusters.first + index : null;
    const holder = (claim: Claim): Holder[] => claim.id === undefined ? [] : [this.holder(volume, claim, offset)];
    const claims = this.claims(volume, { offset, length: 1 }).sort((a, b) => a.length - b.length);
    const lastHeldBy = claims.filter((claim) => claim.deleted).flatMap(holder);
    // Content inside a record is claimed by the MFT too, so the shortest claim is taken as the owner.
    const [best, ...others] = claims.filter((claim) => !claim.deleted);
    if (!best) return { cluster, lastHeldBy, ...this.#unclaimed(volume, offset, cluster) };
    const isFileData = (claim: Claim): boolean => claim.kind !== "structure" && !this.#named(volume, claim.id).metafile;
    const found = { cluster, lastHeldBy, alsoClaimedBy: others.filter(isFileData).flatMap(holder), ...holder(best)[0] };
    if (best.kind === "structure") return { ...found, kind: "metadata", detail: best.name };
    const kind = best.kind === "slack" ? "slack" : isFileData(best) ? "file" : "metadata";
    const position = best.fileOffset + offset - best.offset;
    const detail = best.compressed
      ? `compressed, at byte ${grouped(position)} of the raw view`
      : fs.explainOffset?.(best.id, position) ?? null;
    return { ...found, kind, stream: best.stream, detail };
  }

  #unclaimed({ fs, reportDamage }: Volume, offset: number, cluster: number | null): Partial<Owner> {
    if (cluster === null) return { kind: "unallocated", detail: "outside the volume's clusters" };
    try {
      const [free] = fs.freeRanges({ offset, length: 1 });
      return free ? { kind: "unallocated" } : { kind: "metadata", detail: "marked as in use, but no file claims it" };
    } catch (error) {
      reportDamage(expectNtError(error));
      return { kind: "unallocated", detail: "no file claims it; the allocation bitmap cannot be read" };
    }
  }

  /** The file behind a claim that has an id, at a byte of the volume. */
  holder(volume: Volume, claim: Claim, offset: number): Holder {
    const isContent = claim.kind !== "structure";
    const path = formatPath(this.#named(volume, claim.id!).names, isContent ? claim.stream : "");
    return {
      path,
      record: claim.id!,
      fileOffset: isContent && !claim.compressed ? claim.fileOffset + offset - claim.offset : null,
    };
  }

  #named(
    { fs, id: volume, reportDamage }: Volume,
    id: number,
  ): { readonly names: string[]; readonly metafile: boolean } {
    const key = `${volume}/${id}`;
    let named = this.#paths.get(key);
    if (named) return named;
    try {
      const names = fs.pathOf(id);
      const top = names.length > 1 && names[0].startsWith("$") ? fs.lookup(fs.entry(fs.rootId), names[0]) : undefined;
      named = { names, metafile: (top ?? fs.entry(id)).metafile };
    } catch (error) {
      reportDamage(expectNtError(error));
      named = { names: [`(record ${id})`], metafile: false };
    }
    if (this.#paths.size >= KEPT_PATHS) this.#paths.clear();
    this.#paths.set(key, named);
    return named;
  }
}
