// From what the user asked for to a plan.
import { expectNtError } from "../../base/error/error.ts";
import { loss, notice } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { unescapeText } from "../../base/text/escape.ts";
import { formatPath } from "../../fs/path.ts";
import type { Session } from "../../session/session.ts";
import { chooseVolume, readableVolumes, reportUnread } from "../../session/target.ts";
import { ABSENT, findFile, findRecord, type FoundFile, hintForPath } from "../../session/typed_path.ts";
import { faultOfVolume } from "../../volume/fault.ts";
import type { Media } from "../../volume/media.ts";
import type { Volume } from "../../volume/volume.ts";
import { Plan } from "../plan/plan.ts";
import { type Filters, Gatherer } from "./gather.ts";
import { loadSetCompiler, type SetCompiler } from "./glob.ts";
import type { NamedRange, Pattern } from "./lists.ts";
import { isGlob, literally, normalForms, readingsOf, type Rule, rulesWithContents, type Selector } from "./rules.ts";

/** Which files to take. With no patterns, records or targets, all ordinary ones. */
export interface Selection extends Filters {
  /** Undefined for all that can be read. */
  readonly volume: Volume | undefined;
  readonly patterns: readonly Pattern[] | undefined;
  readonly records: readonly { readonly id: number; readonly stream: string }[];
  /** From KAPE targets. */
  readonly targets: readonly Rule[] | undefined;
  readonly excludes: readonly string[];
  /** No character of a pattern is special. */
  readonly literal: boolean;
}

/** The volumes that mount. The others are reported, except a partition that never holds files. */
function volumesToRead(media: Media): Volume[] {
  const readable = readableVolumes(media);
  const sound = readable.filter((volume) => volume.fsIfSound);
  if (sound.length === 0) throw readable[0].mountError;
  for (const volume of media.fileVolumes()) {
    if (!volume.mountError || (volume.type === null && volume.partition?.typeName === "Microsoft reserved")) continue;
    reportUnread(volume, volume.type === null && !faultOfVolume(volume) ? notice : loss, volume.mountError);
  }
  return sound;
}

/** Takes what an index or a record number led to. */
function takeFound(gatherer: Gatherer, found: FoundFile, selector: Selector, deleted: boolean): void {
  selector.matched = true;
  const { entry, stream, names } = found;
  const isFolder = entry.isDirectory && !entry.link && stream === "";
  if (!isFolder) gatherer.addFile(found);
  // Deleted files of the same name are in no index.
  if (isFolder || deleted) {
    const path = stream === "" ? names : [...names.slice(0, -1), `${names.at(-1) ?? ""}:${stream}`];
    gatherer.addRules(rulesWithContents(literally(path), selector));
  }
}

/** Looks a path up in each volume's indexes. Says whether that settles it. */
function takeByIndex(gatherers: readonly Gatherer[], path: string, selector: Selector, deleted: boolean): boolean {
  let damaged = false;
  for (const gatherer of gatherers) {
    try {
      takeFound(gatherer, findFile(gatherer.volume, path, { follow: false }), selector, deleted);
    } catch (caught) {
      const error = expectNtError(caught);
      if (ABSENT.includes(error.status)) continue;
      damaged = true;
      selector.reason = error.describe();
    }
  }
  return selector.matched && !damaged;
}

/** Takes a listing's row by its record, on each volume where that record has the row's name. */
function takeByRecord(gatherers: readonly Gatherer[], { text, record, deleted }: Pattern, selector: Selector): void {
  for (const gatherer of gatherers) {
    try {
      const { entry, names } = findRecord(gatherer.volume, record!);
      const stream = ["", ...entry.streams.map(({ name }) => name)].find((stream) =>
        [text, unescapeText(text)].flatMap(normalForms).some((path) =>
          path.replaceAll("\\", "/").endsWith(formatPath([entry.name], stream).replaceAll("\\", "/"))
        )
      );
      if (stream === undefined || (deleted !== undefined && entry.deleted !== deleted)) continue;
      takeFound(gatherer, { entry, names, stream }, selector, false);
    } catch (error) {
      // Another volume may have the record.
      expectNtError(error);
    }
  }
}

/** `p2/Users/x`, as a dry run prints it, is a path on volume 2. */
function withVolumePrefix(all: readonly Gatherer[], pattern: Pattern): Pattern | undefined {
  const [, volume, text] = /^p([^/]+)(\/.*)$/s.exec(pattern.text) ?? [];
  if (!all.some((gatherer) => String(gatherer.volume.listedAs) === volume)) return undefined;
  return { text, volume, asWritten: pattern.asWritten?.slice(volume.length + 1) };
}

function takePattern(
  all: readonly Gatherer[],
  pattern: Pattern,
  selector: Selector,
  selection: Selection,
  sets?: SetCompiler,
): void {
  const { text, volume, record, asWritten } = pattern;
  const deleted = selection.deleted !== "none";
  const gatherers = volume === undefined ? all : all.filter((each) => String(each.volume.listedAs) === volume);
  // A live file may have taken the path of a deleted one.
  if (record !== undefined && pattern.deleted) return takeByRecord(gatherers, pattern, selector);
  const prefixed = volume === undefined ? withVolumePrefix(all, pattern) : undefined;
  if (prefixed) takePattern(all, prefixed, selector, selection, sets);
  if (selector.matched) return;
  const literal = selection.literal || record !== undefined || !isGlob(text);
  // A file named `*.evtx` must not stand in for all that the pattern means, but `[a].txt` may well be one name.
  const mayBeOneName = literal || !/[*?]/.test(text.replace(/^(?:[\\/]{2}|\\\?)\?[\\/]/, ""));
  const paths = mayBeOneName ? [...asWritten ? [asWritten] : [], ...normalForms(text)] : [];
  if (paths.some((path) => takeByIndex(gatherers, path, selector, deleted))) return;
  if (record !== undefined && !selector.matched) takeByRecord(gatherers, pattern, selector);
  for (const segments of readingsOf(text, literal, !mayBeOneName, sets)) {
    for (const gatherer of gatherers) gatherer.addRules(rulesWithContents(segments, selector));
  }
}

/** Finds the files. `onLarge` is called once the plan is clearly worth a pool. */
export async function planFiles({ media }: Session, selection: Selection, onLarge?: () => void): Promise<Plan> {
  const { patterns, records, targets, excludes, literal } = selection;
  const plan = new Plan();
  const named = selection.volume || records.length > 0 ? chooseVolume(media, selection.volume?.id) : undefined;
  named?.mount();
  const texts = [...excludes, ...patterns?.map((pattern) => pattern.text) ?? []];
  const sets = !literal && texts.some((text) => text.includes("[")) ? await loadSetCompiler() : undefined;
  const excluded = excludes.flatMap((text) =>
    readingsOf(text, literal, true, sets).flatMap((segments) => rulesWithContents(segments, { text, matched: false }))
  );
  const volumes = named ? [named] : volumesToRead(media);
  const gatherers = volumes.map((volume) => new Gatherer(plan, volume, selection, excluded, onLarge));
  const selectors = new Set<Selector>();
  for (const pattern of patterns ?? []) {
    const selector = { text: pattern.text, matched: false };
    if (!pattern.optional) selectors.add(selector);
    takePattern(gatherers, pattern, selector, selection, sets);
  }
  for (const { id, stream } of records) {
    const selector: Selector = { text: option("record", stream ? `${id}:${stream}` : id), matched: false };
    selectors.add(selector);
    try {
      takeFound(gatherers[0], findRecord(named!, id, stream), selector, false);
    } catch (error) {
      selector.reason = expectNtError(error).describe();
    }
  }
  for (const rule of targets ?? []) selectors.add(rule.selector);
  const everything = !patterns && !targets && records.length === 0;
  const rules = everything ? rulesWithContents([], { text: "", matched: true }) : targets ?? [];
  for (const gatherer of gatherers) {
    gatherer.addRules(rules);
    gatherer.gather();
  }
  for (
    const { text, matched, reason = ["nothing matches it", hintForPath(text) ?? []].flat().join("; ") } of selectors
  ) {
    if (!matched) plan.unmatched.push({ type: "unmatched", pattern: text, reason });
  }
  return plan;
}

/** A plan for ranges of a volume, or of the disk. */
export function planRanges(volume: Volume | undefined, ranges: readonly NamedRange[]): Plan {
  const plan = new Plan();
  const folder = plan.addFolder(volume, undefined, "ranges");
  for (const { offset, length, name } of ranges) plan.add(folder, name, offset, length, offset, { start: offset });
  return plan;
}
