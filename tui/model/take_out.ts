// What leaves the browser: files, the clipboard and bookmarks.
import { counted, hex, humanSize } from "../../core/base/mod.ts";
import { findRecord, type Target } from "../../core/session/mod.ts";
import type { Browser } from "./browser.ts";
import { Prompt } from "./prompt.ts";

/** Terminals drop an OSC 52 of more than about 100,000 characters, and this makes 87,000. */
const MAX_COPIED = 32 << 10;

function targetOf({ navigator, view: { ref } }: Browser): Target {
  const volume = ref.volume === undefined ? undefined : navigator.volume;
  if (ref.id === undefined) return { volume };
  return { volume, file: findRecord(volume!, ref.id, ref.stream), view: { raw: ref.raw, slack: ref.slack } };
}

/** A path that was typed, with `~` expanded. */
export function hostPath(typed: string): string {
  return typed.replace(/^~(?=\/)/, () => Deno.env.get("HOME") ?? "~");
}

/** Asks where to save the selection, or else all the bytes of what is shown. */
export function promptSave(browser: Browser): void {
  const { view: { selection, size, file, ref, title, problem }, tasks } = browser;
  if (problem) throw new RangeError(problem);
  const range = selection ?? { offset: 0, length: size };
  const target = targetOf(browser);
  const isStored = Boolean(ref.raw || ref.slack);
  const own = file ? [file.names.at(-1), ref.stream].filter(Boolean).join("_") : title.toLowerCase().replace(" ", "-");
  // Stored bytes may be ciphertext or compressed, and must not pass for the file.
  const base = isStored ? `${own}.stored` : own;
  const name = selection ? `${base}-${hex(range.offset)}.bin` : file ? base : `${base}.img`;
  const extraction = import("../../core/extract/mod.ts");
  const accept = (typed: string): void => {
    tasks.start("save", "Saving", range.length, async (task, signal) => {
      const { hostName, saveRange } = await extraction;
      const path = hostPath(typed) || hostName(name);
      const onProgress = (done: number): void => tasks.advance(task, done);
      const { bad } = await saveRange(browser.backend.bulk, target, range, path, { signal, onProgress });
      const lost = bad.reduce((sum, { length }) => sum + length, 0);
      const caveats = [
        isStored && "these are the bytes as stored, not the file's content",
        lost > 0 && `${counted(lost, "unreadable byte")} saved as zeros`,
        file?.info.doubt && `they may not be the file's own: ${file.info.doubt}`,
      ].filter(Boolean);
      browser.say([`Saved ${counted(range.length, "byte")} to ${path}`, ...caveats].join("; "), caveats.length > 0);
    });
  };
  const whole = isStored ? "stored bytes" : file ? "file" : title.toLowerCase();
  const what = selection ? `selection${isStored ? " of stored bytes" : ""}` : whole;
  // The prompt opens at once, so that no key meant for it is taken as a command.
  const prompt = browser.prompt = new Prompt({ label: () => `Save ${what} (${humanSize(range.length)}) as`, accept });
  browser.track(extraction.then(({ hostName }) => prompt.placeholder = hostName(name)));
}

/** Copies the selection, or else the field or byte at the cursor. */
export function copyAsHex(browser: Browser): void {
  const { view } = browser;
  if (view.size === 0) throw new RangeError("there are no bytes to copy");
  const { offset, length } = view.selection ?? view.field ?? { offset: view.cursor, length: 1 };
  if (length > MAX_COPIED) {
    throw new RangeError(`terminals take up to ${humanSize(MAX_COPIED)}; x saves more to a file`);
  }
  const bytes = new Uint8Array(length);
  view.anchor = undefined;
  browser.track(
    view.pages!.reader.read(offset, bytes).then((count) => {
      browser.onCopy(bytes.subarray(0, count).toHex());
      browser.say(`Copied ${counted(count, "byte")} as hex`);
    }),
  );
}

export function promptBookmark(browser: Browser): void {
  const { place, title, field, structure } = browser.view;
  const placeholder = structure ? [structure.name, field?.name].filter(Boolean).join(": ") : hex(place.offset);
  browser.prompt = new Prompt({
    label: () => "Bookmark as",
    accept: (text) => {
      const name = text || placeholder;
      browser.track(browser.bookmarks.add({ name, title, ...place }).then(() => browser.say(`Bookmarked ${name}`)));
    },
  });
  browser.prompt.placeholder = placeholder;
}
