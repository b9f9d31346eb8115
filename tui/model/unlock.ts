// Asking for a BitLocker key. What is typed goes to the stack and nowhere else: the prompt has no history.
import { readSmallFile } from "../../core/host/mod.ts";
import { isLocked, type StreamRef, type Volume } from "../../core/session/mod.ts";
import { MAX_KEY_FILE, parseKey } from "../../core/volume/bitlocker/mod.ts";
import type { Browser } from "./browser.ts";
import { Prompt } from "./prompt.ts";
import type { Stack } from "./stack.ts";
import { hostPath } from "./take_out.ts";

/** Trying a key holds this thread for half a second, so the screen first gets time to say so. */
const DRAWING_MILLISECONDS = 50;

/** The locked volume that this is, or that this partition holds. */
export function lockedVolumeAt(stack: Stack, ref: StreamRef): Volume | undefined {
  const volume = stack.volumeOf(ref);
  return [stack.media.stack.standInFor(volume) ?? volume].find(isLocked);
}

async function tryKey(
  browser: Browser,
  volume: Volume,
  key: ReturnType<typeof parseKey>,
  isFile: boolean,
): Promise<void> {
  browser.say("Trying the key…");
  await new Promise((resolve) => setTimeout(resolve, DRAWING_MILLISECONDS));
  // A key is tried on all locked volumes, so others may open too.
  browser.stack.media.stack.addKeys([key]);
  browser.message = undefined;
  const shown = browser.showNewVolume(volume);
  if (isLocked(volume)) ask(browser, volume, isFile).problem = volume.mountError!.message;
  else browser.say(`Unlocked ${volume.id}`);
  await shown;
}

function ask(browser: Browser, volume: Volume, isFile: boolean): Prompt {
  return browser.prompt = new Prompt({
    label: () => `${isFile ? "Key file" : "Password or recovery key"} for ${volume.id}`,
    hint: isFile ? "Tab: type a key" : "not shown; Tab: a file",
    isSecret: !isFile,
    // A new prompt starts empty, so that a secret is never shown as a path.
    onTab: () => ask(browser, volume, !isFile),
    accept: (text) => {
      if (text.trim() === "") return;
      const key = isFile ? parseKey(readSmallFile(hostPath(text), MAX_KEY_FILE), text) : parseKey(text);
      browser.track(browser.arrival = tryKey(browser, volume, key, isFile).catch((error) => browser.fail(error)), true);
    },
  });
}

/** Asks for the key of the volume at the cursor, or else of the first that is locked. */
export function promptKey(browser: Browser): void {
  const { stack, view } = browser;
  const volume = lockedVolumeAt(stack, view.ref) ?? stack.volumes.find(isLocked);
  if (!volume) throw new RangeError("no volume is locked");
  ask(browser, volume, false);
}
