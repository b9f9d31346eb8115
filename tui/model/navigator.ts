import type { FileFacts, Ownership } from "../../core/query/mod.ts";
import { formatPath, type StreamRef, type Volume } from "../../core/session/mod.ts";
import { ByteView, type Place, sameStream } from "./byte_view.ts";
import type { FileTable } from "./file_table.ts";
import { explain, type Host } from "./host.ts";
import { Latest } from "./latest.ts";
import { Pages } from "./pages.ts";
import type { Stack, VolumePosition } from "./stack.ts";

const MAX_HISTORY = 1000;

/** A step of the history: a place, and the table that was shown in front of it. */
export interface Stop extends Place {
  readonly table?: FileTable;
}

/** Decides what the main pane shows, and remembers the way there. */
export class Navigator {
  view: ByteView;
  /** Shown in place of the bytes. */
  table: FileTable | undefined;
  /** The file or folder last asked for. Behind a folder's table are the bytes of its record, in the volume. */
  subject: FileFacts | undefined;
  /** Ends when the last place asked for is shown. */
  opened: Promise<void> = Promise.resolve();
  readonly #past: Stop[] = [];
  readonly #future: Stop[] = [];
  readonly #opening = new Latest();
  readonly #asking = new Latest();
  #requests = 0;
  #subjectPlace: Place | undefined;
  #owner: (VolumePosition & { ownership?: Pick<Ownership, "text"> }) | undefined;

  /** `shape` gives a new view the size of the pane. */
  constructor(
    readonly host: Host,
    readonly stack: Stack,
    readonly shape: (view: ByteView) => void,
    readonly newTable: (folder: StreamRef, names: readonly string[]) => FileTable,
  ) {
    this.view = this.#open({});
  }

  #titleOf(ref: StreamRef, file: FileFacts | undefined): string {
    const volume = this.stack.volumeOf(ref);
    if (ref.id === undefined) return this.stack.titleOf(volume);
    const path = file ? formatPath(file.names, ref.stream) : `Record ${ref.id}`;
    return path + (volume.isHistoric ? ` in ${volume.id}` : "") + (ref.raw || ref.slack ? " (as stored)" : "");
  }

  #open(ref: StreamRef, file?: FileFacts, problem: string | undefined = file?.error): ByteView {
    const title = this.#titleOf(ref, file);
    // Traces tell one opening of a stream from another by this object.
    ref = { ...ref };
    try {
      const pages = problem ? undefined : new Pages(this.host, ref, this.host.backend.session.openStream(ref));
      return new ByteView(ref, title, pages, file, problem);
    } catch (error) {
      return new ByteView(ref, title, undefined, file, explain(error));
    }
  }

  #arrive(ref: StreamRef, offset: number, file?: FileFacts, problem?: string): void {
    // What could not be opened may have been unlocked since.
    if (!sameStream(ref, this.view.ref) || String(file?.names) !== String(this.view.file?.names) || this.view.problem) {
      this.view.pages?.close();
      this.view = this.#open(ref, file, problem);
    }
    this.shape(this.view);
    this.view.jumpTo(offset);
    this.host.changed();
  }

  /** Shows a place. `then` is called once it is there, unless another has been asked for since. */
  show({ ref: given, offset, names, table }: Stop, then?: () => void): void {
    const request = ++this.#requests;
    const ref = { ...given, volume: this.stack.refOf(this.stack.volumeOf(given)).volume };
    const { file } = this.view;
    if (
      ref.id === undefined ||
      (file && sameStream(ref, this.view.ref) && String(names ?? file.names) === String(file.names))
    ) {
      this.subject = ref.id === undefined ? undefined : file;
      this.table = table;
      this.#arrive(ref, offset, this.subject);
      return then?.();
    }
    this.opened = this.#opening.run(async () => {
      const facts = await this.host.backend.run("describeFile", ref).catch(explain);
      if (request !== this.#requests) return;
      const subject = this.subject = typeof facts === "string" ? undefined : { ...facts, names: names ?? facts.names };
      this.#subjectPlace = { ref, offset, names: subject?.names };
      this.table = table ?? (subject?.info.type === "directory" ? this.newTable(ref, subject.names) : undefined);
      if (subject?.location !== undefined) this.#arrive({ volume: ref.volume }, subject.location);
      else this.#arrive(ref, offset, subject, typeof facts === "string" ? facts : undefined);
      then?.();
    });
    this.host.track(this.opened);
  }

  /** The folder whose record the hex pane shows. */
  get folder(): Place | undefined {
    return this.subject?.info.type === "directory" ? this.#subjectPlace : undefined;
  }

  get here(): Stop {
    const { table } = this;
    return table ? { ...this.folder ?? this.view.place, table } : this.view.place;
  }

  /** Notes the present place as one to come back to. */
  remember(): void {
    const { here } = this;
    const last = this.#past.at(-1);
    if (last?.offset !== here.offset || !sameStream(last.ref, here.ref) || last.table !== here.table) {
      this.#past.push(here);
    }
    if (this.#past.length > MAX_HISTORY) this.#past.shift();
    this.#future.length = 0;
  }

  forgetHistory(): void {
    this.#past.length = this.#future.length = 0;
  }

  /** The place a step back or forward, if there is one. */
  retrace(backward: boolean): Stop | undefined {
    const [from, to] = backward ? [this.#past, this.#future] : [this.#future, this.#past];
    if (from.length > 0) to.push(this.here);
    return from.pop();
  }

  /** The disk or volume that is shown, or that holds the file that is. */
  get volume(): Volume {
    return this.stack.volumeOf(this.view.ref);
  }

  /** The byte at the cursor, in {@linkcode Navigator.volume}. */
  get inVolume(): VolumePosition | undefined {
    const { view, volume } = this;
    const offset = view.ref.id === undefined ? view.cursor : view.atCursor(view.extent?.volumeOffset);
    return offset === undefined ? undefined : { volume, offset };
  }

  /** The byte at the cursor, in the volume whose files it belongs to. */
  get inFileSystem(): VolumePosition | undefined {
    const { inVolume, stack } = this;
    return inVolume && stack.up(inVolume, (volume) => stack.hasFiles(volume));
  }

  /** The byte at the cursor, on the disk that stores it. */
  get onDisk(): VolumePosition | undefined {
    const { view, volume, stack } = this;
    if (view.ref.id === undefined && volume.isDisk()) return { volume, offset: view.cursor };
    const offset = view.atCursor(view.extent?.diskOffset);
    return offset === undefined ? undefined : { volume: stack.media.volume(view.extent!.disk!), offset };
  }

  /** The disk that stores the byte at the cursor, or else the first one below what is shown. */
  get disk(): Volume {
    let volume = this.onDisk?.volume ?? this.volume;
    while (volume.parents.length > 0) volume = volume.parents[0];
    return volume;
  }

  /** The owner of the byte at the cursor, once it is known. */
  get ownership(): Pick<Ownership, "text"> | undefined {
    return this.#isOwnerAsked ? this.#owner?.ownership : undefined;
  }

  get #isOwnerAsked(): boolean {
    return this.#owner?.volume === this.volume && this.#owner.offset === this.view.cursor;
  }

  /** Finds the owner of the byte at the cursor of a disk or volume. The first time, that scans the volume. */
  askOwner(): void {
    const { view, volume } = this;
    if (view.ref.id !== undefined || view.size === 0 || this.#isOwnerAsked) return;
    const isScanning = this.#owner !== undefined && !this.#owner.ownership;
    const owner: VolumePosition & { ownership?: Pick<Ownership, "text"> } = this.#owner = {
      volume,
      offset: view.cursor,
    };
    const work = this.#asking.run(async () => {
      owner.ownership = await this.host.backend.run("ownerAt", { volume: volume.id, offset: owner.offset })
        .catch((error) => ({ text: `owner unknown: ${explain(error)}` }));
      this.host.changed();
    });
    this.host.track(work, isScanning);
  }
}
