// Finding the chosen files of one volume.
import { expectNtError } from "../../base/error/error.ts";
import { addIfNew } from "../../base/sets.ts";
import type { Entry, FileSystem, NamedStream, Times } from "../../fs/filesystem.ts";
import { formatPath } from "../../fs/path.ts";
import { startOfWalk, walk, type Walked } from "../../fs/walk.ts";
import type { FoundFile } from "../../session/typed_path.ts";
import type { Volume } from "../../volume/volume.ts";
import type { Folder, Plan } from "../plan/plan.ts";
import { LinkFollower } from "./links.ts";
import { namesMetafiles, type Rule, RuleTree, type State } from "./rules.ts";

/** This many files take longer than a worker takes to start. */
export const MANY_FILES = 2000;

export interface Filters {
  readonly deleted: "none" | "also" | "only";
  readonly minSize?: number;
  readonly maxSize?: number;
  /** Which time the bounds apply to. */
  readonly time: keyof Times;
  /** Seconds since 1970. A file passes from `after` on, and up to but not at `before`. */
  readonly after?: number;
  readonly before?: number;
}

/** A directory that the walk is in. */
interface Frame {
  readonly parent: Frame | undefined;
  readonly entry: Entry;
  readonly wanted: readonly State[];
  readonly excluded: readonly State[];
  /** The 8.3 names that rules ask for here, by the name that each stands for. */
  readonly aliases: ReadonlyMap<string, string[]> | undefined;
  folder?: Folder;
}

const NO_STATES: readonly State[] = [];

function endsRule(states: readonly State[]): boolean {
  return states.some((state) => state.rules.length > 0);
}

function rowName(name: string, stream: string | undefined): string {
  return stream ? `${name}:${stream}` : name;
}

/** Collects files and rules for a volume, then adds what they choose to the plan. Only rules cost a scan. */
export class Gatherer {
  readonly #rules: Rule[] = [];
  /** By record and path, which is how the walk knows that it has come upon one of them. */
  readonly #files = new Map<string, FoundFile>();
  readonly #excluded: RuleTree;
  readonly #bounded: boolean;
  /** The paths of the links that are in the plan. */
  readonly #links = new Set<string>();
  #root: Folder | undefined;
  /** 0 for the first walk. Each further one is for the rules that links have led to in the walk before. */
  #round = 0;

  constructor(
    readonly plan: Plan,
    readonly volume: Volume,
    readonly filters: Filters,
    excluded: readonly Rule[],
    readonly onLarge: (() => void) | undefined,
  ) {
    this.#excluded = this.#treeOf(excluded);
    const { minSize, maxSize, after, before } = filters;
    this.#bounded = (minSize ?? maxSize ?? after ?? before) !== undefined;
  }

  #treeOf(rules: readonly Rule[]): RuleTree {
    return new RuleTree(rules, (name) => this.volume.fs.foldCase(name));
  }

  addRules(rules: readonly Rule[]): void {
    for (const rule of rules) this.#rules.push(rule);
  }

  addFile(file: FoundFile): void {
    this.#files.set(`${file.entry.id}${formatPath(file.names, file.stream)}`, file);
  }

  gather(): void {
    if (this.#rules.length > 0) this.#walkAll();
    for (const file of this.#files.values()) this.#takeFile(file);
  }

  #passes({ deleted, times }: Entry, size: number): boolean {
    const { filters } = this;
    if (filters.deleted === "only" && !deleted) return false;
    if (!this.#bounded) return true;
    if (size < (filters.minSize ?? 0) || size > (filters.maxSize ?? Infinity)) return false;
    if (filters.after === undefined && filters.before === undefined) return true;
    const time = times[filters.time];
    if (!time) return false;
    // Whole seconds are compared first, since their sum with the ticks would be rounded.
    const reaches = (bound: number): boolean => time.seconds - bound + time.ticks / 1e7 >= 0;
    return reaches(filters.after ?? -Infinity) && !reaches(filters.before ?? Infinity);
  }

  #add(folder: Folder, name: string, entry: Entry, stream: NamedStream | undefined, saveAs?: string): void {
    const link = stream ? undefined : entry.link;
    const { deleted } = entry;
    const attributes = stream || link || deleted || saveAs
      ? { stream: stream?.name, link, deleted, saveAs }
      : undefined;
    this.plan.add(folder, name, entry.id, link ? 0 : (stream ?? entry).size, entry.location, attributes);
    if (this.plan.count === MANY_FILES) this.onLarge?.();
  }

  #rootFolder(): Folder {
    return this.#root ??= this.plan.addFolder(this.volume, undefined, `p${this.volume.listedAs}`);
  }

  #subfolder(parent: Folder, name: string, entry: Entry | undefined): Folder {
    const known = parent.children.get(name)?.find((twin) => !entry || twin.id === entry.id);
    return known ?? this.plan.addFolder(this.volume, parent, name, entry);
  }

  #lookup(directory: Entry, name: string): Entry | undefined {
    try {
      return this.volume.fs.lookup(directory, name);
    } catch (error) {
      // Only a folder's time or an 8.3 name depends on it.
      expectNtError(error);
      return undefined;
    }
  }

  #takeFile({ entry, names, stream: streamName }: FoundFile): void {
    const stream = entry.streams.find((each) => each.name === streamName);
    const folders = names.slice(0, -1);
    const name = rowName(names.at(-1) ?? "", streamName);
    const above = this.#excluded.statesAt(folders);
    if (this.#isExcluded(above, names.at(-1) ?? "", name) || !this.#passes(entry, (stream ?? entry).size)) return;
    const { fs } = this.volume;
    let folder = this.#rootFolder();
    let directory: Entry | undefined = fs.entry(fs.rootId);
    for (const each of folders) {
      directory = directory && this.#lookup(directory, each);
      if (directory?.name !== each) directory = undefined;
      folder = this.#subfolder(folder, each, directory);
    }
    this.#add(folder, name, entry, stream);
  }

  /** A file's streams are left out with it. */
  #isExcluded(states: readonly State[], fileName: string, name: string): boolean {
    const tree = this.#excluded;
    return endsRule(tree.step(states, fileName)) || (name !== fileName && endsRule(tree.step(states, name)));
  }

  #folderOf(frame: Frame): Folder {
    const missing: Frame[] = [];
    for (let each: Frame | undefined = frame; each && !each.folder; each = each.parent) missing.push(each);
    for (const each of missing.reverse()) {
      each.folder = each.parent
        ? this.#subfolder(each.parent.folder!, each.entry.name, each.entry)
        : this.#rootFolder();
    }
    return frame.folder!;
  }

  #frame(parent: Frame | undefined, entry: Entry, wanted: readonly State[], excluded: readonly State[]): Frame {
    let aliases: Map<string, string[]> | undefined;
    for (const state of entry.deleted ? NO_STATES : wanted) {
      for (const alias of state.literals.keys()) {
        const name = /~\d/.test(alias) ? this.#lookup(entry, alias)?.name : undefined;
        if (name !== undefined) (aliases ??= new Map()).set(name, [...aliases.get(name) ?? [], alias]);
      }
    }
    return { parent, entry, wanted, excluded: excluded.some((state) => state.leadsOn) ? excluded : NO_STATES, aliases };
  }

  /**
   * The rule that takes an entry, if any. The loop does not stop at the first: the selector of every matching rule is
   * marked as matched, even if a filter drops the file, so that none is later reported as having found nothing.
   */
  #ruleFor(states: readonly State[], entry: Entry, size: number | undefined): Rule | undefined {
    let best: Rule | undefined;
    let takenBefore = false;
    for (const state of states) {
      for (const rule of state.rules) {
        if ((entry.metafile && !namesMetafiles(rule)) || (size === undefined && !rule.folders)) continue;
        rule.selector.matched = true;
        if (size !== undefined && (size < (rule.minSize ?? 0) || size > (rule.maxSize ?? Infinity))) continue;
        if (!best?.saveAs) best = rule;
        takenBefore ||= (rule.round ?? 0) < this.#round;
      }
    }
    return takenBefore ? undefined : best;
  }

  #offer(frame: Frame, states: readonly State[], walked: Walked, stream?: NamedStream): void {
    const { size } = stream ?? walked.entry;
    const rule = this.#ruleFor(states, walked.entry, size);
    if (rule && this.#passes(walked.entry, size)) this.#take(frame, walked, stream, rule.saveAs);
  }

  /** A link that cannot be followed is put in the plan, so that the manifest says what was not looked into. */
  #offerLink(links: LinkFollower, frame: Frame, states: readonly State[], walked: Walked): void {
    const { entry } = walked;
    this.#offer(frame, states, walked);
    if (entry.deleted || this.#isExcluded(frame.excluded, entry.name, entry.name)) return;
    if (!links.follow(walked, states, endsRule(states))) this.#take(frame, walked);
  }

  #take(frame: Frame, { entry, path }: Walked, stream?: NamedStream, saveAs?: string): void {
    if (entry.link && !stream && !addIfNew(this.#links, `${entry.id}${path}`)) return;
    const name = rowName(entry.name, stream?.name);
    if (frame.excluded.length > 0 && this.#isExcluded(frame.excluded, entry.name, name)) return;
    if (this.#files.size > 0) this.#files.delete(`${entry.id}${rowName(path, stream?.name)}`);
    this.#add(this.#folderOf(frame), name, entry, stream, saveAs);
  }

  #offerStreams(tree: RuleTree, frame: Frame, walked: Walked, own: readonly State[]): void {
    const { entry } = walked;
    for (const stream of entry.streams) {
      const states = tree.step(frame.wanted, rowName(entry.name, stream.name));
      // A folder's own streams go with what it holds.
      this.#offer(frame, entry.isDirectory ? [...states, ...own] : states, walked, stream);
    }
  }

  #walkAll(): void {
    // A mount keeps its scan of the volume, which is larger than the plan. This one is dropped after the walks.
    const fs = this.volume.mountAgain();
    const tree = this.#treeOf(this.#rules);
    const links = new LinkFollower(this.volume, tree);
    this.#walk(fs, tree, links);
    for (let rules; (rules = links.takeRules(++this.#round)).length > 0;) {
      tree.add(rules);
      this.#walk(fs, tree, links);
    }
  }

  #walk(fs: FileSystem, tree: RuleTree, links: LinkFollower): void {
    const { filters, volume: { reportDamage: onDamage } } = this;
    const top = startOfWalk({ entry: fs.entry(fs.rootId), names: [] });
    const root = this.#frame(undefined, top.entry, tree.start, this.#excluded.start);
    const frames = new WeakMap<Walked, Frame>([[top, root]]);
    const makesEmptyFolders = !this.#bounded;
    if (this.#ruleFor(tree.start, top.entry, undefined)) this.#folderOf(root);
    this.#offerStreams(tree, root, top, tree.start);
    const descend = (directory: Walked): boolean => frames.has(directory);
    for (const walked of walk(fs, top, { deleted: filters.deleted !== "none", onDamage, wholeVolume: true, descend })) {
      const { entry } = walked;
      const frame = frames.get(walked.parent!)!;
      const states = tree.step(frame.wanted, entry.name, frame.aliases?.get(entry.name));
      if (entry.link) this.#offerLink(links, frame, states, walked);
      else if (!entry.isDirectory) this.#offer(frame, states, walked);
      else if (states.length > 0) {
        const rule = this.#ruleFor(states, entry, undefined);
        const inner = this.#frame(frame, entry, states, this.#excluded.step(frame.excluded, entry.name));
        if (states.some((state) => state.leadsOn && state.round === this.#round)) frames.set(walked, inner);
        const wanted = rule && makesEmptyFolders && this.#passes(entry, 0);
        if (wanted && !this.#isExcluded(frame.excluded, entry.name, entry.name)) this.#folderOf(inner);
      }
      if (entry.streams.length > 0) this.#offerStreams(tree, frame, walked, states);
    }
  }
}
