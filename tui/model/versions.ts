import { grouped } from "../../core/base/mod.ts";
import { formatPath, type StreamRef } from "../../core/session/mod.ts";
import type { Browser } from "./browser.ts";
import { explain } from "./host.ts";
import { type Choice, Overlay } from "./overlay.ts";
import { layerDetailsOf } from "./stack.ts";

function toSecond(time: unknown): string {
  return String(time ?? "").slice(0, 19).replace("T", " ");
}

/** Lists the chosen file or folder as it is now and in each snapshot, the newest first. */
export function listVersions(browser: Browser): void {
  const { chosen, stack, backend } = browser;
  if (chosen?.ref.id === undefined) throw new RangeError("choose a file or folder to see its versions");
  const { ref: { id: record, stream = "" }, names } = chosen;
  const here = stack.volumeOf(chosen.ref);
  const live = here.layer.historic ? here.parents[0] : here;
  const snapshots = stack.volumes.filter((volume) => volume.layer.historic && volume.parents[0] === live);
  if (snapshots.length === 0) throw new RangeError(`${live.mapper.name} has no snapshots`);
  const path = formatPath(names, stream);
  const rows: Choice[] = [];
  const overlay = browser.overlay = new Overlay({
    title: `Versions of ${path}`,
    headings: ["Volume", "As of", "Bytes", "Modified", ""],
    rows: () => rows,
    empty: () => "Looking it up…",
    keys: "Enter open|Esc close",
  });
  const lookUp = async (): Promise<void> => {
    const { created } = (await backend.run("describeFile", chosen.ref)).info;
    let later: StreamRef | undefined;
    for (const volume of [live, ...snapshots.toReversed()]) {
      if (browser.overlay !== overlay) return;
      const when = [String(volume.id), volume === live ? "now" : toSecond(layerDetailsOf(volume).created)];
      try {
        const wanted = { volume: volume.id, names, stream, record, created, later };
        const found = await backend.run("fileVersion", wanted, "folders");
        const { size = 0, modified, doubt, path: foundAt = path } = found?.info ?? {};
        const notes = [
          !found && "not there",
          found?.isAsLater && "same as above",
          foundAt !== path && "moved",
          doubt && "in doubt",
        ];
        later = found?.ref;
        rows.push({
          columns: [...when, found ? grouped(size) : "", toSecond(modified), notes.filter(Boolean).join(", ")],
          detail: doubt ?? (foundAt === path ? undefined : `It is ${foundAt} there.`),
          choose: found && (() => browser.jump({ ref: found.ref, names: found.names, offset: 0 })),
        });
      } catch (error) {
        later = undefined;
        rows.push({ columns: [...when, "", "", "unreadable"], detail: explain(error) });
      }
      browser.changed();
    }
  };
  browser.track(lookUp(), true);
}
