// Finding the chosen files of one volume.
import { expectNtError } from "../base/error/error.ts";
import { addIfNew } from "../base/sets.ts";
import { isWithin } from "../base/text/time.ts";
import type { Entry, FileSystem, NamedStream } from "../fs/filesystem.ts";
import { formatPath } from "../fs/path.ts";
import { startOfWalk, walk, type Walked } from "../fs/walk.ts";
import type { FoundFile } from "../session/typed_path.ts";
import type { Volume } from "../volume/volume.ts";
import type { Chosen, ChosenFolder, Selection } from "./selection.ts";
import { LinkFollower } from "./links.ts";
import { namesMetafiles, type Rule, RuleTree, type State } from "./rules.ts";

/** A batch is given after this many entries have been looked at. A larger one would outlive the young generation. */
const BATCH_ENTRIES = 256;

/** A directory that the walk is in. */
interface Frame {
  readonly parent: Frame | undefined;
  readonly entry: Entry;
  readonly wanted: readonly State[];
  readonly excluded: readonly State[];
  /** The 8.3 names that rules ask for here, by the name that each stands for. */
  readonly aliases: ReadonlyMap<string, string[]> | undefined;
  folder?: ChosenFolder;
}

const NO_STATES: readonly State[] = [];

function endsRule(states: readonly State[]): boolean {
  return states.some((state) => state.rules.length > 0);
}

function rowName(name: string, stream: string | undefined): string {
  return stream ? `${name}:${stream}` : name;
}

/** Collects files and rules for a volume, then gives what they choose. Only rules cost a scan. */
export class Gatherer {
  readonly #rules: Rule[] = [];
  /** By record and path, which is how the walk knows that it has come upon one of them. */
  readonly #files = new Map<string, FoundFile>();
  readonly #excluded: RuleTree;
  readonly #bounded: boolean;
  /** The paths of the links that have been taken. */
  readonly #links = new Set<string>();
  #root: ChosenFolder | undefined;
  /** By name, which a live folder and deleted ones may share. */
  readonly #subfolders = new Map<ChosenFolder, Map<string, ChosenFolder[]>>();
  readonly #batch: Chosen[] = [];
  /** 0 for the first walk. Each further one is for the rules that links have led to in the walk before. */
  #round = 0;

  constructor(
    readonly volume: Volume,
    readonly selection: Selection,
    excluded: readonly Rule[],
  ) {
    this.#excluded = this.#treeOf(excluded);
    const { minSize, maxSize, after, before } = selection;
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

  *gather(): Generator<Chosen[]> {
    if (this.#rules.length > 0) yield* this.#walkAll();
    for (const file of this.#files.values()) this.#takeFile(file);
    yield this.#batch;
  }

  #passes({ deleted, times }: Entry, size: number): boolean {
    const filters = this.selection;
    if (filters.deleted === "only" && !deleted) return false;
    if (!this.#bounded) return true;
    if (size < (filters.minSize ?? 0) || size > (filters.maxSize ?? Infinity)) return false;
    return isWithin(times[filters.time ?? "modified"], filters);
  }

  /** A folder has no size or content to filter by. As a row of a listing, it can still be chosen by its time. */
  #takesFolder(entry: Entry): boolean {
    const { minSize, maxSize, contentTypes, foldersAsRows } = this.selection;
    if ((minSize ?? maxSize ?? contentTypes) !== undefined || (this.#bounded && !foldersAsRows)) return false;
    return this.#passes(entry, 0);
  }

  #takeFolder(frame: Frame): void {
    this.#batch.push({
      folder: this.#folderOf(frame),
      name: undefined,
      entry: frame.entry,
      stream: undefined,
      saveAs: undefined,
    });
  }

  #rootFolder(): ChosenFolder {
    return this.#root ??= { volume: this.volume, parent: undefined, name: "", path: "", entry: undefined };
  }

  #subfolder(parent: ChosenFolder, name: string, entry: Entry | undefined): ChosenFolder {
    let children = this.#subfolders.get(parent);
    if (!children) this.#subfolders.set(parent, children = new Map());
    const twins = children.get(name) ?? [];
    const known = twins.find((twin) => !entry || twin.entry?.id === entry.id);
    if (known) return known;
    const folder = { volume: this.volume, parent, name, path: `${parent.path}/${name}`, entry };
    children.set(name, [...twins, folder]);
    return folder;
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
    this.#batch.push({ folder, name: names.at(-1) ?? "", entry, stream, saveAs: undefined });
  }

  /** A file's streams are left out with it. */
  #isExcluded(states: readonly State[], fileName: string, name: string): boolean {
    const tree = this.#excluded;
    return endsRule(tree.step(states, fileName)) || (name !== fileName && endsRule(tree.step(states, name)));
  }

  #folderOf(frame: Frame): ChosenFolder {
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

  /** A link that cannot be followed is taken itself, so that the manifest says what was not looked into. */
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
    this.#batch.push({ folder: this.#folderOf(frame), name: entry.name, entry, stream, saveAs });
  }

  #offerStreams(tree: RuleTree, frame: Frame, walked: Walked, own: readonly State[]): void {
    const { entry } = walked;
    for (const stream of entry.streams) {
      const states = tree.step(frame.wanted, rowName(entry.name, stream.name));
      // A folder's own streams go with what it holds.
      this.#offer(frame, entry.isDirectory ? [...states, ...own] : states, walked, stream);
    }
  }

  *#walkAll(): Generator<Chosen[]> {
    // A mount keeps its scan of the volume, which is larger than what is chosen. This one is dropped after the walks.
    const fs = this.volume.mountAgain();
    const tree = this.#treeOf(this.#rules);
    const links = new LinkFollower(this.volume, tree);
    yield* this.#walk(fs, tree, links);
    for (let rules; (rules = links.takeRules(++this.#round)).length > 0;) {
      tree.add(rules);
      yield* this.#walk(fs, tree, links);
    }
    fs.freeScans?.();
  }

  *#walk(fs: FileSystem, tree: RuleTree, links: LinkFollower): Generator<Chosen[]> {
    const { selection: { deleted, sorted, foldersAsRows }, volume: { reportDamage: onDamage } } = this;
    const top = startOfWalk({ entry: fs.entry(fs.rootId), names: [] });
    const root = this.#frame(undefined, top.entry, tree.start, this.#excluded.start);
    const frames = new WeakMap<Walked, Frame>([[top, root]]);
    const takesRoot = this.#ruleFor(tree.start, top.entry, undefined);
    if (takesRoot && (!foldersAsRows || this.#takesFolder(top.entry))) this.#takeFolder(root);
    this.#offerStreams(tree, root, top, tree.start);
    let seen = 0;
    const descend = (directory: Walked): boolean => frames.has(directory);
    for (const walked of walk(fs, top, { deleted: Boolean(deleted), onDamage, wholeVolume: true, sorted, descend })) {
      const { entry } = walked;
      const frame = frames.get(walked.parent!)!;
      const states = tree.step(frame.wanted, entry.name, frame.aliases?.get(entry.name));
      if (entry.link) this.#offerLink(links, frame, states, walked);
      else if (!entry.isDirectory) this.#offer(frame, states, walked);
      else if (states.length > 0) {
        const rule = this.#ruleFor(states, entry, undefined);
        const inner = this.#frame(frame, entry, states, this.#excluded.step(frame.excluded, entry.name));
        if (states.some((state) => state.leadsOn && state.round === this.#round)) frames.set(walked, inner);
        const wanted = rule && this.#takesFolder(entry);
        if (wanted && !this.#isExcluded(frame.excluded, entry.name, entry.name)) this.#takeFolder(inner);
      }
      if (entry.streams.length > 0) this.#offerStreams(tree, frame, walked, states);
      if (++seen % BATCH_ENTRIES === 0) yield this.#batch.splice(0);
    }
  }
}
