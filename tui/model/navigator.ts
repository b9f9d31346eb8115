import type { FileFacts, Ownership } from "../../core/query/mod.ts";
import { formatPath, type StreamRef } from "../../core/session/mod.ts";
import { ByteView, type Place, sameStream } from "./byte_view.ts";
import type { Disk } from "./disk.ts";
import { explain, type Host } from "./host.ts";
import { Latest } from "./latest.ts";
import { Pages } from "./pages.ts";

const MAX_HISTORY = 1000;

/** Decides which stream the hex pane shows, and remembers the way there. */
export class Navigator {
  view: ByteView;
  /** The file or folder last asked for. A folder is shown as the bytes of its record, in the volume. */
  subject: FileFacts | undefined;
  /** Ends when the last place asked for is shown. */
  opened: Promise<void> = Promise.resolve();
  readonly #past: Place[] = [];
  readonly #future: Place[] = [];
  readonly #opening = new Latest();
  readonly #asking = new Latest();
  #requests = 0;
  #owner: { readonly diskOffset: number; ownership?: Ownership } | undefined;

  /** `shape` gives a new view the size of the pane. */
  constructor(readonly host: Host, readonly disk: Disk, readonly shape: (view: ByteView) => void) {
    this.view = this.#open({});
  }

  #open(ref: StreamRef, file?: FileFacts, problem: string | undefined = file?.error): ByteView {
    const title = file
      ? formatPath(file.names, ref.stream) + (ref.raw || ref.slack ? " (as stored)" : "")
      : ref.id !== undefined
      ? `Record ${ref.id}`
      : ref.volume === undefined
      ? "Disk"
      : ref.volume === 0
      ? "Volume"
      : `Partition ${ref.volume}`;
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
    if (!sameStream(ref, this.view.ref) || String(file?.names) !== String(this.view.file?.names)) {
      this.view.pages?.close();
      this.view = this.#open(ref, file, problem);
    }
    this.shape(this.view);
    this.view.jumpTo(offset);
    this.host.changed();
  }

  /** Shows a place. `then` is called once it is there, unless another has been asked for since. */
  show({ ref, offset, names }: Place, then?: () => void): void {
    const request = ++this.#requests;
    const { file } = this.view;
    if (
      ref.id === undefined ||
      (file && sameStream(ref, this.view.ref) && String(names ?? file.names) === String(file.names))
    ) {
      this.subject = ref.id === undefined ? undefined : file;
      this.#arrive(ref, offset, this.subject);
      return then?.();
    }
    this.opened = this.#opening.run(async () => {
      const facts = await this.host.backend.run("describeFile", ref).catch(explain);
      if (request !== this.#requests) return;
      const subject = this.subject = typeof facts === "string" ? undefined : { ...facts, names: names ?? facts.names };
      if (subject?.location !== undefined) this.#arrive({ volume: ref.volume }, subject.location);
      else this.#arrive(ref, offset, subject, typeof facts === "string" ? facts : undefined);
      then?.();
    });
    this.host.track(this.opened);
  }

  /** Notes the cursor's place as one to come back to. */
  remember(): void {
    const { place } = this.view;
    const last = this.#past.at(-1);
    if (last?.offset !== place.offset || !sameStream(last.ref, place.ref)) this.#past.push(place);
    if (this.#past.length > MAX_HISTORY) this.#past.shift();
    this.#future.length = 0;
  }

  /** The place a step back or forward, if there is one. */
  retrace(backward: boolean): Place | undefined {
    const [from, to] = backward ? [this.#past, this.#future] : [this.#future, this.#past];
    if (from.length > 0) to.push(this.view.place);
    return from.pop();
  }

  /** The disk byte at the cursor, or the start of the compressed unit that holds it. */
  get diskOffset(): number | undefined {
    const { ref, cursor, extent } = this.view;
    const origin = this.disk.originOf(ref);
    if (origin !== undefined) return origin + cursor;
    return extent?.diskOffset === undefined ? extent?.unit?.diskOffset : extent.diskOffset + cursor - extent.offset;
  }

  /** The owner of the byte at the cursor, once it is known. */
  get ownership(): Ownership | undefined {
    return this.#owner?.diskOffset === this.diskOffset ? this.#owner?.ownership : undefined;
  }

  /** Finds the owner of the byte at the cursor of the disk or a volume. The first time, that scans the volume. */
  askOwner(): void {
    const { diskOffset, view } = this;
    if (view.ref.id !== undefined || view.size === 0 || this.#owner?.diskOffset === diskOffset) return;
    const isScanning = this.#owner !== undefined && !this.#owner.ownership;
    const owner: { diskOffset: number; ownership?: Ownership } = this.#owner = { diskOffset: diskOffset! };
    const work = this.#asking.run(async () => {
      owner.ownership = await this.host.backend.run("ownerAt", owner.diskOffset)
        .catch((error) => ({ text: `owner unknown: ${explain(error)}` }));
      this.host.changed();
    });
    this.host.track(work, isScanning);
  }
}
