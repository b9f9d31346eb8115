// What is said of a volume that a scan has found.
import type { Range } from "../../base/error/error.ts";
import { overlaps } from "../../base/extent/range.ts";
import { addIfNew } from "../../base/sets.ts";
import { formatPath } from "../../fs/path.ts";
import { fileSystemTitle } from "../../fs/title.ts";
import { attempt, type LostVolume } from "../../volume/lost/boot_sectors.ts";
import { MIB, sizeOfVolumeAt } from "../../volume/lost/usual_places.ts";
import { PARTITION_LAYER } from "../../volume/partition/layer.ts";
import { type DiskVolume, Volume } from "../../volume/volume.ts";
import { ClaimIndex } from "../claim_index.ts";

/** A volume that no partition table lists, or that takes recovery to read. */
export interface FoundVolume {
  /** Where it starts on the disk, in bytes. The option `volumeOffset` takes this. */
  readonly offset: number;
  /** In bytes. Where nothing states it, it is the rest of the disk, and the evidence says so. */
  readonly size: number;
  /** `ntfs`, `fat12`, `fat16`, `fat32`, `exfat` or `bitlocker`. */
  readonly fileSystem: string;
  /** Its label, where that can be read. */
  readonly label: string | null;
  /** What it was recognised by, such as `backup boot sector`. */
  readonly evidence: readonly string[];
  /** `high` takes two structures that agree, `medium` has one, and `low` is a guess from what is usual. */
  readonly confidence: "high" | "medium" | "low";
  /** Whether its tree must be rebuilt from a scan for records. */
  readonly needsRecovery: boolean;
  /** Set where it is no lost partition but a disk image: the path of the file that holds it, in another volume. */
  readonly storedIn?: string;
}

/** A range of a disk or volume as a volume of its own. What is wrong with it is no finding of the image's. */
export class TrialVolume extends Volume {
  hasLoss = false;
  #claims: ClaimIndex | undefined;

  constructor(base: Volume, readonly range: Range) {
    const params = { number: 0, offset: range.offset, size: range.length };
    const spec = { id: 0, layer: PARTITION_LAYER.name, parents: [base.id], params };
    super(spec, PARTITION_LAYER, [base], {
      options: base.context.options,
      report: ({ kind }) => this.hasLoss ||= kind === "loss",
    });
  }

  /** Whether it mounts as this file system, with nothing known to be missing. */
  opensAs(fileSystem: string): boolean {
    return this.type === fileSystem && this.fsIfSound !== undefined && !this.hasLoss;
  }

  /** The path of the file in use whose content has this byte of the disk. */
  fileAt(diskOffset: number): string | undefined {
    const [fs, byte] = [this.fsIfSound, { offset: diskOffset - this.range.offset, length: 1 }];
    if (!fs || attempt(() => [...fs.freeRanges(byte)].length)) return undefined;
    this.#claims ??= new ClaimIndex((visit) => fs.claims({ offset: 0, length: this.size }, visit, () => {}));
    const claim = this.#claims.overlapping(byte).find(({ kind, deleted }) => kind === "content" && !deleted);
    return claim?.kind === "content" && attempt(() => !fs.entry(claim.id).metafile)
      ? formatPath(fs.pathOf(claim.id), claim.stream)
      : undefined;
  }
}

/** The volumes of a disk, listed and found. It describes each new one once, in the light of the others. */
export class Discoveries {
  readonly listed: readonly TrialVolume[];
  /** Those that are not stored in a file. */
  readonly found: TrialVolume[] = [];
  readonly #given = new Set<string>();

  constructor(readonly disk: DiskVolume, listed: readonly Range[]) {
    this.listed = listed.map((range) => new TrialVolume(disk, range));
  }

  get all(): TrialVolume[] {
    return [...this.listed, ...this.found];
  }

  #fileHolding({ offset, witness }: LostVolume): string | undefined {
    const outer = this.all.filter(({ range }) => range.offset !== offset && overlaps(range, witness, 1));
    return outer.values().map((volume) => volume.fileAt(witness)).find(Boolean);
  }

  /**
   * A shadow copy store keeps its volume's boot sector and first records. They describe a volume of the same size that
   * starts inside the real one, and so has no backup boot sector at its end.
   */
  #isCopyOfOuter({ offset, size, fileSystem, evidence }: LostVolume): boolean {
    if (fileSystem !== "ntfs" || size === undefined || evidence.includes("backup boot sector")) return false;
    return this.all.some(({ range }) =>
      range.offset < offset && overlaps(range, offset, 1) && Math.abs(range.length - size) < MIB
    );
  }

  /** Undefined for one that has been given before, that the table lists and that opens, or that is only a copy. */
  describe(lost: LostVolume): FoundVolume | undefined {
    const { disk } = this;
    const { offset, fileSystem, confidence } = lost;
    if (!addIfNew(this.#given, `${offset} ${fileSystem}`)) return undefined;
    const listed = this.listed.find(({ range }) => range.offset === offset);
    if (listed && (listed.opensAs(fileSystem) || (listed.type === fileSystem && !listed.readable))) return undefined;
    if (this.#isCopyOfOuter(lost)) return undefined;
    const storedIn = this.#fileHolding(lost);
    // Each fragment of a disk image votes for a start of its own, and only a boot sector tells the true one.
    const isNewFile = storedIn !== undefined && addIfNew(this.#given, storedIn);
    if (storedIn !== undefined && !isNewFile && !lost.evidence.includes("boot sector")) return undefined;
    const rest = disk.size - offset;
    // This is the volume that the option `volumeOffset` would open.
    const trial = new TrialVolume(disk, {
      offset,
      length: Math.min(rest, listed?.size ?? sizeOfVolumeAt(disk.mapper, offset) ?? rest),
    });
    if (storedIn === undefined && !listed) this.found.push(trial);
    const opens = trial.opensAs(fileSystem);
    const label = opens ? attempt(() => trial.fs.details().label) : undefined;
    const size = lost.size ?? listed?.size;
    const evidence = [...lost.evidence];
    if (size === undefined) evidence.push("size unknown");
    if (trial.type !== null && trial.type !== fileSystem) evidence.push(`now ${fileSystemTitle(trial.type)}`);
    return {
      offset,
      size: size ?? rest,
      fileSystem,
      label: label ? String(label) : null,
      evidence,
      confidence,
      needsRecovery: fileSystem === "ntfs" && !opens,
      ...(storedIn !== undefined && { storedIn }),
    };
  }
}
