// From what the user asked for to the files that answer it.
import { expectNtError, NtError } from "../base/error/error.ts";
import { loss, notice } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import { option } from "../base/error/option.ts";
import { unescapeText } from "../base/text/escape.ts";
import { formatPath } from "../fs/path.ts";
import { nextTurn } from "../session/jobs.ts";
import type { Session } from "../session/session.ts";
import { chooseVolume, readableVolumes, reportUnread } from "../session/target.ts";
import { ABSENT, findFile, findRecord, findRow, type FoundFile, hintForPath } from "../session/typed_path.ts";
import { faultOfVolume } from "../volume/fault.ts";
import type { Media } from "../volume/media.ts";
import type { Volume } from "../volume/volume.ts";
import { Gatherer } from "./gather.ts";
import { loadSetCompiler, type SetCompiler } from "./glob.ts";
import { LaterCopies, liveVolumeOf, newestFirst } from "./later_copies.ts";
import type { Pattern } from "./lists.ts";
import { isGlob, literally, normalForms, readingsOf, rulesWithContents, type Selector } from "./rules.ts";
import { shadowCopyOf, VOLUME_PREFIX } from "./volume_prefix.ts";
import type { Chosen, Selection, Unmatched } from "./selection.ts";

/** The volumes that mount. The others are reported, except a partition that never holds files. */
function volumesToRead(media: Media, depth: "live" | "historic"): Volume[] {
  media.requestKeys();
  const readable = readableVolumes(media, depth);
  const sound = readable.filter((volume) => volume.fsIfSound);
  if (sound.length === 0) throw readable[0].mountError;
  for (const volume of media.fileVolumes(depth)) {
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

/** A row that names a shadow copy leads to it, though the selection takes no others. */
function namedShadowCopies(media: Media, patterns: readonly Pattern[], { volume, shadows }: Selection): Volume[] {
  const ids = new Set(shadows || volume !== undefined ? [] : patterns.flatMap((each) => shadowCopyOf(each) ?? []));
  const copies = ids.size > 0 ? media.fileVolumes("historic").filter(({ id }) => ids.has(String(id))) : [];
  return thoseThatMount(copies);
}

function thoseThatMount(copies: readonly Volume[]): Volume[] {
  for (const copy of copies) if (copy.mountError) reportUnread(copy, loss, copy.mountError);
  return copies.filter((copy) => copy.fsIfSound);
}

function withVolumePrefix(all: readonly Gatherer[], pattern: Pattern): Pattern | undefined {
  const [, volume, text] = VOLUME_PREFIX.exec(pattern.text) ?? [];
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
  const deleted = Boolean(selection.deleted);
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

/** The volumes to look at. Records that do not say their volume can mean only one. */
function volumesOf(media: Media, { volume, records, patterns, targets, shadows }: Selection): Volume[] {
  if (records?.every((each) => each.volume !== undefined) && volume === undefined && !patterns && !targets) {
    return [...new Set(records.map((each) => chooseVolume(media, each.volume)))];
  }
  if (volume === undefined && !records?.some((each) => each.volume === undefined)) {
    return volumesToRead(media, shadows ? "historic" : "live");
  }
  const named = chooseVolume(media, volume);
  named.mount();
  const isCopyOfIt = (each: Volume): boolean => each.isHistoric && liveVolumeOf(each) === named;
  const copies = shadows ? media.fileVolumes("historic").filter(isCopyOfIt) : [];
  return [named, ...thoseThatMount(copies)];
}

function takeRecords(media: Media, gatherers: readonly Gatherer[], records: Selection["records"] = []): Selector[] {
  return records.map((row) => {
    const { record, stream } = row;
    const selector: Selector = { text: option("record", stream ? `${record}:${stream}` : record), matched: false };
    try {
      const volume = row.volume === undefined ? gatherers[0].volume : chooseVolume(media, row.volume);
      const gatherer = gatherers.find((each) => each.volume === volume);
      if (!gatherer) throw new NtError(STATUS.INVALID_PARAMETER, `volume ${row.volume} is not among those chosen`);
      takeFound(gatherer, findRow(volume, row), selector, false);
    } catch (error) {
      selector.reason = expectNtError(error).describe();
    }
    return selector;
  });
}

function checkSelection({ after, before, minSize, maxSize }: Selection, patterns: readonly string[]): void {
  if (patterns.includes("")) throw new RangeError("a pattern is empty; / stands for everything");
  const bounds = [after?.getTime(), before?.getTime(), minSize, maxSize];
  if (bounds.some(Number.isNaN)) throw new RangeError("a bound on the time or the size is not a valid one");
}

/**
 * Gives the chosen files and folders in batches, volume by volume. A batch may be empty. Without `onUnmatched`, a
 * glob that matches nothing is a notice. A path that is missing is a loss, as is anything that damage may have hidden.
 */
export async function* select(
  session: Session,
  selection: Selection,
  onUnmatched?: (unmatched: Unmatched) => void,
): AsyncGenerator<Chosen[]> {
  const { media } = session;
  const { records, exclude = [], literal = false, contentTypes } = selection;
  const patterns = selection.patterns?.map((each): Pattern => typeof each === "string" ? { text: each } : each);
  const texts = [...exclude, ...patterns?.map((pattern) => pattern.text) ?? []];
  checkSelection(selection, texts);
  const targets = selection.targets && await (await import("./kape.ts")).loadTargets(selection.targets, media.report);
  const byContent = contentTypes && (await import("./content_type.ts")).contentFilter(session, contentTypes);
  const sets = !literal && texts.some((text) => text.includes("[")) ? await loadSetCompiler() : undefined;
  const excluded = exclude.flatMap((text) =>
    readingsOf(text, literal, true, sets).flatMap((segments) => rulesWithContents(segments, { text, matched: false }))
  );
  const gathererOf = (volume: Volume): Gatherer => new Gatherer(volume, selection, excluded);
  const gatherers = newestFirst(volumesOf(media, selection)).map(gathererOf);
  const ofNamedCopies = namedShadowCopies(media, patterns ?? [], selection).map(gathererOf);
  const selectors = new Set<Selector>();
  for (const pattern of patterns ?? []) {
    const selector = { text: pattern.text, matched: false };
    if (!pattern.optional) selectors.add(selector);
    const named = ofNamedCopies.find(({ volume }) => volume.id === shadowCopyOf(pattern));
    takePattern(named ? [named] : gatherers, pattern, selector, selection, sets);
  }
  for (const selector of takeRecords(media, gatherers, records)) selectors.add(selector);
  for (const rule of targets ?? []) selectors.add(rule.selector);
  const everything = !patterns && !targets && !records;
  const rules = everything ? rulesWithContents([], { text: "", matched: true }) : targets ?? [];
  const copies = selection.shadows && gatherers.some(({ volume }) => volume.isHistoric) ? new LaterCopies() : undefined;
  for (const gatherer of gatherers) gatherer.addRules(rules);
  for (const gatherer of [...gatherers, ...ofNamedCopies]) {
    for (const batch of gatherer.gather()) {
      const chosen = byContent ? await byContent(batch) : batch;
      yield copies ? chosen.map(copies.mark) : chosen;
      await nextTurn();
    }
  }
  for (const selector of selectors) {
    if (selector.matched) continue;
    const { text, reason = ["nothing matches it", hintForPath(text) ?? []].flat().join("; ") } = selector;
    if (onUnmatched) onUnmatched({ type: "unmatched", pattern: text, reason });
    else media.report((selector.reason || literal || !isGlob(text) ? loss : notice)(`${text}: ${reason}`));
  }
}
