// The ways to get from one place to another.
import { bytesOf, grouped, hex, parseQuantity, roundDown } from "../../core/base/mod.ts";
import type { VolumeId } from "../../core/mod.ts";
import { clusterOffset } from "../../core/query/mod.ts";
import { formatPath, type Volume } from "../../core/session/mod.ts";
import type { Browser } from "./browser.ts";
import { type Place, sameStream } from "./byte_view.ts";
import { Prompt } from "./prompt.ts";
import { isPartition, type VolumePosition } from "./stack.ts";

/** The volume with files that the cursor is in. */
function currentVolume({ stack, navigator }: Browser): Volume | undefined {
  return stack.hasFiles(navigator.volume) ? navigator.volume : navigator.inFileSystem?.volume;
}

/** The volume that clusters and records are taken to be in. */
function fileSystemAtHand(browser: Browser, what: string): Volume {
  const here = currentVolume(browser);
  const readable = here ? [here] : browser.stack.liveFileVolumes;
  if (readable.length === 1) return readable[0];
  throw new RangeError(`${what} belong to a file system; go into one first`);
}

/** A byte in the disk or volume where the user is working, if that holds it too. */
function placeAtHand({ stack, navigator: { volume: here } }: Browser, position: VolumePosition): Place {
  checked(position.offset, position.volume.size, position.volume.isDisk() ? "the disk" : position.volume.mapper.name);
  return stack.placeOf(stack.down(position, here) ?? stack.up(position, (volume) => volume === here) ?? position);
}

function checked(offset: number, size: number, what: string): number {
  if (offset < 0) throw new RangeError(`that is ${grouped(-offset)} bytes before the start`);
  if (offset >= size) throw new RangeError(`${hex(offset)} is past the end: ${what} has ${grouped(size)} bytes`);
  return offset;
}

function offsetFrom(browser: Browser, text: string): number {
  const { view } = browser;
  const fromEnd = /^(?:end|\$)\s*(-.*)?$/i.exec(text);
  if (fromEnd && !fromEnd[1]) return view.size - 1;
  const quantity = parseQuantity(fromEnd?.[1].replace(/^-\s*/, "-") ?? text);
  const units = {
    sector: () => browser.sectorSize,
    cluster: () => fileSystemAtHand(browser, "clusters").fs.clusterSize,
  };
  return bytesOf(quantity, units) + (fromEnd ? view.size : /^[+-]/.test(text) ? view.cursor : 0);
}

/** Goes to a path or a record. It ends when the file is shown, or the failure. */
export function goToFile(
  browser: Browser,
  volume: VolumeId | undefined,
  what: string | { id: number; stream: string },
  only = false,
): Promise<void> {
  browser.say("Looking it up…");
  const { message } = browser;
  const found = browser.backend.run("find", { volume, what, only, deleted: browser.tree.showDeleted });
  const arrival = found.then((file) => {
    if (browser.message === message) browser.message = undefined;
    browser.jump({ ...file, offset: 0 });
    return browser.navigator.opened;
  }).catch((error) => browser.fail(error));
  browser.track(arrival);
  return arrival;
}

function wholeNumber(text: string): number {
  const { count, unit } = parseQuantity(text);
  if (unit === "byte" && count >= 0n && count <= Number.MAX_SAFE_INTEGER) return Number(count);
  throw new RangeError(`"${text}" is not a plain number from 0 up`);
}

/** Goes where `typed` says. Throws a RangeError if it says nothing that can be reached. */
function goTo(browser: Browser, typed: string): void {
  const { stack, view } = browser;
  const text = typed.trim();
  const [, word, rest] = /^(#|record|sector|cluster|p(?:artition)?)\s*(\d.*)$/i.exec(text) ?? [];
  const keyword = word?.[0].toLowerCase();
  const id = text.toLowerCase().replace(/^disk$/, "disk0");
  const named = stack.volumes.find((volume) => typeof volume.id === "string" && volume.id.toLowerCase() === id);
  if (keyword === "#" || keyword === "r") {
    const [number, ...stream] = rest.split(":");
    const record = { id: wholeNumber(number), stream: stream.join(":") };
    browser.arrival = goToFile(browser, fileSystemAtHand(browser, "records").id, record);
  } else if (keyword === "p") browser.jump(stack.placeOf({ volume: stack.media.volume(rest), offset: 0 }));
  else if (keyword === "s") {
    const offset = wholeNumber(rest) * browser.sectorSize;
    browser.jump(placeAtHand(browser, { volume: browser.navigator.disk, offset }));
  } else if (keyword === "c") {
    const volume = fileSystemAtHand(browser, "clusters");
    browser.jump(placeAtHand(browser, { volume, offset: clusterOffset(volume, wholeNumber(rest)) }));
  } else if (named) browser.jump(stack.placeOf({ volume: named, offset: 0 }));
  else if (/[\\/]|^\$\w/.test(text)) browser.arrival = goToFile(browser, currentVolume(browser)?.id, typed.trimStart());
  else if (text !== "") {
    browser.jump({ ...view.place, offset: checked(offsetFrom(browser, text), view.size, view.title) });
  }
}

export function promptGoTo(browser: Browser): void {
  browser.prompt = new Prompt({
    label: () => "Go to",
    hint: "0x1000  4K  8s  +2c  end-512  sector 63  cluster 4  #5  /path  p2",
    history: browser.goToHistory,
    accept: (text) => goTo(browser, text),
  });
}

/** Follows the field at the cursor. */
export function followPointer(browser: Browser): void {
  const { field, structure } = browser.view;
  if (field?.target === undefined) {
    throw new RangeError(`${field?.name ?? "this byte"} points nowhere; → marks fields that do`);
  }
  browser.jump(placeAtHand(browser, { volume: browser.stack.media.volume(structure!.volume), offset: field.target }));
}

export function followLink(browser: Browser): void {
  const { ref, names } = browser.tree.selected.facts;
  browser.arrival = goToFile(browser, ref.volume, formatPath(names), true);
}

function crossTo(browser: Browser, position: VolumePosition | undefined): void {
  const { view, stack } = browser;
  if (!position) throw new RangeError("this byte is stored nowhere on the disk");
  if (view.extent?.kind === "compressed") browser.say("The byte is compressed; this is the start of its unit");
  browser.lastCrossing = { from: view.place, to: stack.placeOf(position) };
  browser.jump(browser.lastCrossing.to);
}

/** From a byte of a file to the same byte on the disk, and back. A derived volume, which may be encrypted, stands for the disk. */
export function crossOver(browser: Browser): void {
  const { view, navigator, lastCrossing } = browser;
  const { volume } = navigator;
  if (view.ref.id !== undefined) return crossTo(browser, isPartition(volume) ? navigator.onDisk : navigator.inVolume);
  if (lastCrossing?.to.offset === view.cursor && sameStream(lastCrossing.to.ref, view.ref)) {
    return browser.jump(lastCrossing.from);
  }
  browser.tasks.start("move", "Finding the owner", 0, async (_task, signal) => {
    const { text, inFile } = await browser.backend.run("ownerAt", { volume: volume.id, offset: view.cursor });
    signal.throwIfAborted();
    if (!inFile) throw new RangeError(`no file holds this byte: ${text}`);
    browser.jump(inFile);
  });
}

/** Through all the layers, to the disk that stores the byte at the cursor. */
export function goToDisk(browser: Browser): void {
  crossTo(browser, browser.navigator.onDisk);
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
  const { view: { ref, cursor, size, place }, sectorSize } = browser;
  const sector = roundDown(cursor, sectorSize);
  let range = backward
    ? { offset: 0, length: sector }
    : { offset: sector + sectorSize, length: size - sector - sectorSize };
  browser.tasks.start("move", "Looking for a non-empty sector", range.length, async (task, signal) => {
    let found: number | undefined;
    let unreadable = 0;
    while (found === undefined && range.length > 0) {
      const step = await browser.backend.run("scanForContent", { ref, range, backward });
      signal.throwIfAborted();
      ({ found, rest: range } = step);
      unreadable += step.unreadable;
      browser.tasks.advance(task, task.total - range.length);
    }
    const skipped = unreadable > 0 ? `; ${grouped(unreadable)} bytes on the way could not be read` : "";
    if (found === undefined) {
      return browser.say(`No non-empty sector ${backward ? "before" : "after"} this one${skipped}`);
    }
    if (skipped) browser.say(`Found a non-empty sector${skipped}`, true);
    if (sameStream(ref, browser.view.ref)) browser.jump({ ...place, offset: roundDown(found, sectorSize) });
  });
}
