// The ways to get from one place to another.
import { bytesOf, grouped, hex, parseQuantity, roundDown } from "../../core/base/mod.ts";
import type { VolumeId } from "../../core/mod.ts";
import { formatPath } from "../../core/session/mod.ts";
import type { Browser } from "./browser.ts";
import { type Place, sameStream } from "./byte_view.ts";
import type { VolumeInfo } from "./disk.ts";
import { Prompt } from "./prompt.ts";

function currentVolume({ disk, view, navigator }: Browser): VolumeInfo | undefined {
  return disk.volume(view.ref.volume) ?? disk.volumeAt(navigator.diskOffset ?? -1);
}

/** The volume that clusters and records are taken to be in. */
function fileSystemAtHand(browser: Browser, what: string): VolumeInfo {
  const here = currentVolume(browser);
  const readable = here?.readable ? [here] : browser.disk.info.volumes.filter((volume) => volume.readable);
  if (readable.length === 1) return readable[0];
  throw new RangeError(`${what} belong to a file system; go into one first`);
}

/** A disk byte: in the volume where the user is working in one that holds it, and otherwise on the disk. */
function placeOnDisk({ disk, view }: Browser, diskOffset: number): Place {
  const volume = disk.volumeAt(diskOffset);
  if (volume && volume.number === view.ref.volume) {
    return { ref: { volume: volume.number }, offset: diskOffset - volume.offset };
  }
  return { ref: {}, offset: diskOffset };
}

function checked(offset: number, size: number, what: string): number {
  if (offset < 0) throw new RangeError(`that is ${grouped(-offset)} bytes before the start`);
  if (offset >= size) throw new RangeError(`${hex(offset)} is past the end: ${what} has ${grouped(size)} bytes`);
  return offset;
}

function offsetFrom(browser: Browser, text: string): number {
  const { view, disk } = browser;
  const fromEnd = /^(?:end|\$)\s*(-.*)?$/i.exec(text);
  if (fromEnd && !fromEnd[1]) return view.size - 1;
  const quantity = parseQuantity(fromEnd?.[1].replace(/^-\s*/, "-") ?? text);
  const units = {
    sector: () => disk.info.sectorSize,
    cluster: () => fileSystemAtHand(browser, "clusters").clusterSize!,
  };
  return bytesOf(quantity, units) + (fromEnd ? view.size : /^[+-]/.test(text) ? view.cursor : 0);
}

function goToFile(
  browser: Browser,
  volume: VolumeId | undefined,
  what: string | { id: number; stream: string },
  only = false,
): void {
  browser.say("Looking it up…");
  const { message } = browser;
  const found = browser.backend.run("find", { volume, what, only, deleted: browser.tree.showDeleted });
  browser.arrival = found.then((file) => {
    if (browser.message === message) browser.message = undefined;
    browser.jump({ ...file, offset: 0 });
    return browser.navigator.opened;
  }).catch((error) => browser.fail(error));
  browser.track(browser.arrival);
}

function wholeNumber(text: string): number {
  const { count, unit } = parseQuantity(text);
  if (unit === "byte" && count >= 0n && count <= Number.MAX_SAFE_INTEGER) return Number(count);
  throw new RangeError(`"${text}" is not a plain number from 0 up`);
}

/** Goes where `typed` says. Throws a RangeError if it says nothing that can be reached. */
function goTo(browser: Browser, typed: string): void {
  const { disk, view } = browser;
  const text = typed.trim();
  const [, word, rest] = /^(#|record|sector|cluster|p(?:artition)?)\s*(\d.*)$/i.exec(text) ?? [];
  const keyword = word?.[0].toLowerCase();
  if (keyword === "#" || keyword === "r") {
    const [id, ...stream] = rest.split(":");
    goToFile(browser, fileSystemAtHand(browser, "records").number, { id: wholeNumber(id), stream: stream.join(":") });
  } else if (keyword === "p") browser.jump({ ref: { volume: disk.media.volume(wholeNumber(rest)).id }, offset: 0 });
  else if (keyword) {
    const number = wholeNumber(rest);
    const offset = keyword === "s"
      ? number * disk.info.sectorSize
      : disk.clusterStart(fileSystemAtHand(browser, "clusters"), number);
    browser.jump(placeOnDisk(browser, checked(offset, disk.info.size, "the disk")));
  } else if (text.toLowerCase() === "disk") browser.jump({ ref: {}, offset: 0 });
  else if (/[\\/]|^\$\w/.test(text)) goToFile(browser, currentVolume(browser)?.number, typed.trimStart());
  else if (text !== "") {
    browser.jump({ ...view.place, offset: checked(offsetFrom(browser, text), view.size, view.title) });
  }
}

export function promptGoTo(browser: Browser): void {
  browser.prompt = new Prompt({
    label: () => "Go to",
    hint: "0x1000  4K  8s  +2c  end-512  sector 63  cluster 4  #5  /path",
    history: browser.goToHistory,
    accept: (text) => goTo(browser, text),
  });
}

/** Follows the field at the cursor. */
export function followPointer(browser: Browser): void {
  const { field } = browser.view;
  if (field?.target === undefined) {
    throw new RangeError(`${field?.name ?? "this byte"} points nowhere; → marks fields that do`);
  }
  browser.jump(placeOnDisk(browser, checked(field.target, browser.disk.info.size, "the disk")));
}

export function followLink(browser: Browser): void {
  const { ref, names } = browser.tree.selected.facts;
  goToFile(browser, ref.volume, formatPath(names), true);
}

/** From a byte of a file to the same byte on the disk, and back. */
export function crossOver(browser: Browser): void {
  const { view, navigator: { diskOffset }, lastCrossing } = browser;
  if (view.ref.id !== undefined) {
    if (diskOffset === undefined) throw new RangeError("this byte is stored nowhere on the disk");
    browser.lastCrossing = { from: view.place, diskOffset };
    if (view.extent?.kind === "compressed") browser.say("The byte is compressed; this is the start of its unit");
    return browser.jump({ ref: {}, offset: diskOffset });
  }
  if (lastCrossing && lastCrossing.diskOffset === diskOffset) return browser.jump(lastCrossing.from);
  browser.startTask("Finding the owner", 0, async (_task, signal) => {
    const { text, inFile } = await browser.backend.run("ownerAt", diskOffset!);
    signal.throwIfAborted();
    if (!inFile) throw new RangeError(`no file holds this byte: ${text}`);
    browser.jump(inFile);
  });
}

export function retrace(browser: Browser, backward: boolean): void {
  const place = browser.navigator.retrace(backward);
  if (place) browser.visit(place);
  else browser.say(`Nothing to go ${backward ? "back" : "forward"} to`);
}

/** Between the bytes that Windows would give and those that are stored, slack included. */
export function toggleStored(browser: Browser): void {
  const { place, ref } = browser.view;
  if (ref.id === undefined) throw new RangeError("only a file has another view; the disk is always shown as stored");
  const stored = !(ref.raw || ref.slack);
  browser.jump({ ...place, ref: { ...ref, raw: stored, slack: stored } });
}

/** Goes to the nearest sector, before or after the cursor's, that is not all zeros. */
export function goToContent(browser: Browser, backward: boolean): void {
  const { view: { ref, cursor, size, place }, disk: { info: { sectorSize } } } = browser;
  const sector = roundDown(cursor, sectorSize);
  let range = backward
    ? { offset: 0, length: sector }
    : { offset: sector + sectorSize, length: size - sector - sectorSize };
  browser.startTask("Looking for a non-empty sector", range.length, async (task, signal) => {
    let found: number | undefined;
    let unreadable = 0;
    while (found === undefined && range.length > 0) {
      const step = await browser.backend.run("scanForContent", { ref, range, backward });
      signal.throwIfAborted();
      ({ found, rest: range } = step);
      unreadable += step.unreadable;
      browser.advance(task, task.total - range.length);
    }
    const skipped = unreadable > 0 ? `; ${grouped(unreadable)} bytes on the way could not be read` : "";
    if (found === undefined) {
      return browser.say(`No non-empty sector ${backward ? "before" : "after"} this one${skipped}`);
    }
    if (skipped) browser.say(`Found a non-empty sector${skipped}`, true);
    if (sameStream(ref, browser.view.ref)) browser.jump({ ...place, offset: roundDown(found, sectorSize) });
  });
}
