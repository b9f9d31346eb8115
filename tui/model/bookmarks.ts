import { messageOf } from "../../core/base/mod.ts";
import { guardOutput } from "../../core/host/mod.ts";
import { NtError, STATUS } from "../../core/mod.ts";
import type { Media } from "../../core/session/mod.ts";
import { type Place, sameStream } from "./byte_view.ts";
import { detailsOf } from "./stack.ts";

const VERSION = 1;

export interface Bookmark extends Place {
  readonly name: string;
  /** What the place is in, for people. */
  readonly title: string;
}

/** Where this user's state is kept, if the environment names a place. */
export function stateFolder(env: (name: string) => string | undefined): string | undefined {
  const home = env("HOME");
  const base = env("XDG_STATE_HOME") || env("LOCALAPPDATA") || (home && `${home}/.local/state`);
  return env("NTREAD_STATE_DIR") || (base ? `${base}/ntread` : undefined);
}

function isBookmark(value: Partial<Bookmark> | null): boolean {
  const isCount = (number: unknown): boolean => Number.isSafeInteger(number) && Number(number) >= 0;
  const { name, title, offset, ref, names = [] } = value ?? {};
  return typeof name === "string" && typeof title === "string" && isCount(offset) && ref instanceof Object &&
    (typeof ref.volume === "string" || isCount(ref.volume ?? 0)) && isCount(ref.id ?? 0) &&
    typeof (ref.stream ?? "") === "string" &&
    Array.isArray(names) && names.every((each) => typeof each === "string");
}

function parse(text: string): Bookmark[] {
  const { version, bookmarks } = JSON.parse(text);
  if (version > VERSION) throw new Error(`it has version ${version}, and this ntread reads up to ${VERSION}`);
  if (version !== VERSION || !Array.isArray(bookmarks) || !bookmarks.every(isBookmark)) {
    throw new Error("it is damaged");
  }
  return bookmarks;
}

/** The bookmarks of one image, kept in a file of the state folder. */
export class Bookmarks {
  all: readonly Bookmark[] = [];
  #queue: Promise<unknown> = Promise.resolve();

  constructor(readonly media: Media, readonly folder: string | undefined) {}

  /** A device's name says nothing of what is in it, so the disk's own identity is part of the file's name. */
  async #file(): Promise<{ path: string; image: string }> {
    const { spec: { path, options }, disk: { size }, table } = this.media;
    const [first] = this.media.partitionsOf();
    const image = await Deno.realPath(path).catch(() => path);
    const identity = JSON.stringify([
      image,
      size,
      table?.diskId ?? (first && detailsOf(first).serial),
      options.volumeOffset,
    ]);
    const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(identity)));
    return { image, path: `${this.folder}/bookmarks/${digest.toHex().slice(0, 32)}.json` };
  }

  async #read(path: string): Promise<Bookmark[]> {
    try {
      return parse(await Deno.readTextFile(path));
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return [];
      const why = error instanceof SyntaxError || error instanceof TypeError ? "it is damaged" : messageOf(error);
      throw new NtError(STATUS.UNSUCCESSFUL, `bookmarks are not saved: ${why}: ${path}`, "move that file away");
    }
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(work);
    this.#queue = done.catch(() => {});
    return done;
  }

  /** Ends when every change so far has been written, or has failed. */
  get written(): Promise<unknown> {
    return this.#queue;
  }

  load(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.folder) this.all = [...await this.#read((await this.#file()).path), ...this.all];
    });
  }

  /** Another browser may have the same image open, so a change is made to what the file holds now. */
  #change(edit: (bookmarks: readonly Bookmark[]) => Bookmark[]): Promise<void> {
    this.all = edit(this.all);
    return this.#inTurn(async () => {
      if (!this.folder) throw new NtError(STATUS.UNSUCCESSFUL, "bookmarks are not saved", "set NTREAD_STATE_DIR");
      const { path, image } = await this.#file();
      guardOutput(this.media.hostFiles, path, this.media.report);
      const bookmarks = edit(await this.#read(path));
      const temporary = `${path}.${Deno.pid}`;
      try {
        await Deno.mkdir(`${this.folder}/bookmarks`, { recursive: true, mode: 0o700 });
        await Deno.writeTextFile(temporary, `${JSON.stringify({ version: VERSION, image, bookmarks }, null, 2)}\n`);
        await Deno.rename(temporary, path);
      } catch (error) {
        throw new NtError(STATUS.UNSUCCESSFUL, `bookmarks are not saved: ${messageOf(error)}`, "set NTREAD_STATE_DIR");
      }
    });
  }

  add(bookmark: Bookmark): Promise<void> {
    return this.#change((bookmarks) => [...without(bookmarks, bookmark), bookmark]);
  }

  remove(place: Place): Promise<void> {
    return this.#change((bookmarks) => without(bookmarks, place));
  }
}

function without(bookmarks: readonly Bookmark[], { ref, offset }: Place): Bookmark[] {
  return bookmarks.filter((each) => each.offset !== offset || !sameStream(each.ref, ref));
}
