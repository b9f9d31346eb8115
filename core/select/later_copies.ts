// Telling the files of a shadow copy that have not changed since, so that each content is read only once.
import { isInSameBlocks } from "../volume/shadow/sharing.ts";
import type { Volume } from "../volume/volume.ts";
import { type Chosen, hasContent, type LaterCopy, pathOfChosen } from "./selection.ts";

/** The volume that a shadow copy is of. For any other volume, itself. */
export function liveVolumeOf(volume: Volume): Volume {
  return volume.isHistoric ? liveVolumeOf(volume.parents[0]) : volume;
}

/** Each live volume, followed by its shadow copies from the newest back. The stack has them from the oldest on. */
export function newestFirst(volumes: readonly Volume[]): Volume[] {
  return [...Map.groupBy(volumes, liveVolumeOf)].flatMap(([live, states]) => [
    ...states.filter((volume) => volume === live),
    ...states.filter((volume) => volume !== live).reverse(),
  ]);
}

/** Must be shown the files of the volumes in the order of {@linkcode newestFirst}. */
export class LaterCopies {
  #live: Volume | undefined;
  /** By record and stream: the last file that was chosen to be read. */
  readonly #read = new Map<number | string, { readonly volume: Volume; readonly copy: LaterCopy }>();

  /** The same file, with `sameAs` set if a later copy that has been chosen lies in the same blocks. */
  readonly mark = (chosen: Chosen): Chosen => {
    if (!hasContent(chosen)) return chosen;
    const { folder: { volume }, entry: { id }, stream } = chosen;
    if (liveVolumeOf(volume) !== this.#live) this.#read.clear();
    this.#live = liveVolumeOf(volume);
    const key = stream ? `${id}:${stream.name}` : id;
    const later = this.#read.get(key);
    // A further hard link is read like any other file.
    if (later?.volume === volume) return chosen;
    if (later && isInSameBlocks(volume, later.volume, id, stream?.name ?? "")) return { ...chosen, sameAs: later.copy };
    this.#read.set(key, { volume, copy: { volume: volume.listedAs, path: pathOfChosen(chosen) } });
    return chosen;
  };
}
