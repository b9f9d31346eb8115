// A planned file on the side of the image: opening it, and what the manifest says of it.
import { expectNtError, NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { eachOfZeros } from "../../base/layout/bytes.ts";
import { grouped } from "../../base/text/size.ts";
import { timeOrNull } from "../../base/text/time.ts";
import type { Times } from "../../fs/filesystem.ts";
import { builtin } from "../../host/builtins.ts";
import { runtime } from "../../host/runtime.ts";
import type { Digests } from "../../session/hashes.ts";
import type { BadRange, Reader } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import { chooseVolume } from "../../session/target.ts";
import { doubtOfStream } from "../../volume/doubt.ts";
import type { Item } from "../plan/plan.ts";
import { faultOf, type FileLine, type Settings, type Status } from "../report/manifest.ts";
import { Layout, Transfer } from "./transfer.ts";

const NO_TIMES: Times = { created: undefined, modified: undefined, changed: undefined, accessed: undefined };

type Writable<Value> = { -readonly [key in keyof Value]: Value[key] };

/** An item, on the thread that works on it. */
export class PlannedFile implements Disposable {
  #reader: Reader | undefined;
  #layout: Layout | undefined;

  constructor(readonly session: Session, readonly item: Item, readonly settings: Settings) {}

  /** Opens it on first use. Throws why its bytes cannot be had. */
  get layout(): Layout {
    if (this.#layout) return this.#layout;
    const { item: { volume, id, stream, start, size }, settings: { raw, slack, skipHoles } } = this;
    const reader = this.#reader ??= this.session.openForOnePass({ volume, id, stream, raw, slack });
    if (start !== undefined && start + size > reader.size) {
      const message = `it reaches past the end of the ${volume === undefined ? "disk" : "volume"}`;
      throw new NtError(STATUS.END_OF_FILE, `${message}, which has ${grouped(reader.size)} bytes`);
    }
    const range = { offset: start ?? 0, length: start === undefined ? reader.size : size };
    return this.#layout = skipHoles ? Layout.withoutHoles(reader, range) : new Layout(reader, [range]);
  }

  get times(): Times {
    const { volume, id } = this.item;
    if (id === undefined) return NO_TIMES;
    try {
      return (this.#reader?.entry ?? chooseVolume(this.session.media, volume).fs.entry(id)).times;
    } catch (error) {
      // Opening it fails for the same reason, and that is what gets reported.
      expectNtError(error);
      return NO_TIMES;
    }
  }

  #line(status: Status, output: string | null): Writable<FileLine> {
    const { number, volume = null, path, size, id, stream, link, deleted = false, start, unwritten } = this.item;
    if (id === undefined) {
      return { type: "range", number, volume, path, size, status, output, sha256: null, offset: start };
    }
    const { created, modified, changed, accessed } = this.times;
    const line: Writable<FileLine> = {
      type: stream ? "stream" : link ? "link" : "file",
      number,
      volume,
      path,
      size,
      status,
      output,
      sha256: null,
      record: id,
      deleted,
      created: timeOrNull(created),
      modified: timeOrNull(modified),
      changed: timeOrNull(changed),
      accessed: timeOrNull(accessed),
    };
    if (stream) line.stream = stream;
    if (link) line.target = link.target;
    const givesBytes = !link && status !== "failed" && (!unwritten || unwritten.sameAs);
    const doubt = givesBytes && doubtOfStream(chooseVolume(this.session.media, volume!), id, stream ?? "", deleted);
    if (doubt) line.doubt = doubt;
    return line;
  }

  /** For a link, for a file of a shadow copy that is only recorded, or for any file in a dry run. */
  skipped(): FileLine {
    const { link, output, unwritten } = this.item;
    if (unwritten) {
      const reason = unwritten.sameAs
        ? "it lies in the same blocks as a later copy"
        : "it holds shadow copies, and no shadow copy preserves it";
      return { ...this.#line("skipped", null), ...unwritten, reason };
    }
    return { ...this.#line("skipped", link ? null : output), reason: link ? `it is a ${link.kind}` : "dry run" };
  }

  failed(error: NtError): FileLine {
    return { ...this.#line("failed", null), ...faultOf(error) };
  }

  written(bad: readonly BadRange[], digests: Digests): FileLine {
    const line = Object.assign(this.#line("ok", this.item.output), digests);
    const { size, ranges } = this.layout;
    const start = this.item.start ?? 0;
    if (size !== line.size) line.outputSize = size;
    if (this.settings.skipHoles && (size !== line.size || ranges.length > 1)) {
      line.dataRanges = ranges.map(({ offset, length }) => ({ offset: offset - start, length }));
    }
    if (bad.length > 0) {
      line.unreadable = bad.map(({ offset, length, error }) => ({ offset: offset - start, length, ...faultOf(error) }));
    }
    if (line.unreadable || line.doubt) line.status = "partial";
    return line;
  }

  /** Whether a host file holds exactly what would be written. */
  equals(path: string): boolean {
    using file = runtime.openSync(path, { read: true });
    const { layout } = this;
    if (file.statSync().size !== layout.size) return false;
    let same = true;
    let position = 0;
    const theirs = new Uint8Array(Math.min(layout.size, 1 << 20));
    const { Buffer } = builtin.buffer();
    const compare = (ours: Uint8Array): void => {
      for (let done = 0, count; same && done < ours.length; done += count) {
        count = file.readSync(theirs.subarray(0, Math.min(theirs.length, ours.length - done))) ?? 0;
        same = count > 0 && Buffer.compare(theirs.subarray(0, count), ours.subarray(done, done + count)) === 0;
      }
      position += ours.length;
    };
    new Transfer(layout, []).runSync((at, bytes) => {
      eachOfZeros(at - position, compare);
      compare(bytes);
    });
    eachOfZeros(layout.size - position, compare);
    return same;
  }

  [Symbol.dispose](): void {
    this.#reader?.close();
  }
}
