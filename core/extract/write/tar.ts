// An extraction as one tar stream, with the manifest as its last member.
import { expectNtError, type Range } from "../../base/error/error.ts";
import { eachOfZeros } from "../../base/layout/bytes.ts";
import { guardOutput } from "../../host/guard.ts";
import { temporaryPath } from "../../host/paths.ts";
import { type FileHandle, runtime, SEEK } from "../../host/runtime.ts";
import { discard, writeAll, writing } from "../../host/write.ts";
import { nextTurn } from "../../session/jobs.ts";
import { POSIX_RULES } from "../plan/names.ts";
import type { Item } from "../plan/plan.ts";
import { startLine } from "../report/identity.ts";
import { type FileLine, lineText, MANIFEST, planLines, Tally } from "../report/manifest.ts";
import { LineCollector } from "./lines.ts";
import { PlannedFile } from "./planned_file.ts";
import { endLines, type Extraction, type Outcome } from "./run.ts";
import { LARGE_FILE } from "./schedule.ts";
import { BLOCK, headersOf, type Member, paddingOf } from "./tar_format.ts";
import { cancelled, type Layout, Transfer } from "./transfer.ts";

const BUFFER_SIZE = 256 << 10;
/** Not every reader knows sparse members, so a few zeros are just written. */
const WORTH_A_SPARSE_MEMBER = 1 << 20;
const TURN_MILLISECONDS = 50;
const encoder = new TextEncoder();

class TarWriter {
  readonly #buffer = new Uint8Array(BUFFER_SIZE);
  #filled = 0;
  #written = 0;

  constructor(readonly send: (bytes: Uint8Array) => void) {}

  readonly write = (bytes: Uint8Array): void => {
    this.#written += bytes.length;
    if (this.#filled + bytes.length > BUFFER_SIZE) this.flush();
    if (bytes.length > BUFFER_SIZE) return this.send(bytes);
    this.#buffer.set(bytes, this.#filled);
    this.#filled += bytes.length;
  };

  begin(member: Member): void {
    headersOf(member).forEach((bytes) => this.write(bytes));
  }

  pad(): void {
    eachOfZeros(paddingOf(this.#written), this.write);
  }

  flush(): void {
    this.send(this.#buffer.subarray(0, this.#filled));
    this.#filled = 0;
  }
}

/** The ranges to store, if the holes are worth leaving out. Each starts and ends on a block, as GNU tar needs. */
function storedRanges(layout: Layout): Range[] | undefined {
  if (layout.size < WORTH_A_SPARSE_MEMBER) return undefined;
  const ranges: { offset: number; length: number }[] = [];
  for (const { at, length, zeros } of layout.runs()) {
    if (zeros) continue;
    const [offset, end] = [at - at % BLOCK, Math.min(layout.size, at + length + paddingOf(at + length))];
    const last = ranges.at(-1);
    if (last && last.offset + last.length >= offset) last.length = end - last.offset;
    else ranges.push({ offset, length: end - offset });
  }
  const left = ranges.reduce((rest, range) => rest - range.length, layout.size);
  return left >= WORTH_A_SPARSE_MEMBER ? ranges : undefined;
}

/** Writes the stored ranges of a member from its data, with zeros for what lies between. */
class MemberWriter {
  #range = 0;
  #position = 0;

  constructor(readonly tar: TarWriter, readonly stored: readonly Range[]) {}

  fillTo(at: number): void {
    for (; this.#range < this.stored.length; this.#range++) {
      const { offset, length } = this.stored[this.#range];
      eachOfZeros(Math.min(at, offset + length) - Math.max(this.#position, offset), this.tar.write);
      if (at < offset + length) break;
    }
    this.#position = at;
  }

  readonly write = (at: number, bytes: Uint8Array): void => {
    this.fillTo(at);
    this.tar.write(bytes);
    this.#position += bytes.length;
  };
}

class TarRun {
  readonly tally = new Tally();
  readonly #lines = new LineCollector();
  #doneBytes = 0;

  constructor(
    readonly extraction: Extraction,
    readonly tar: TarWriter,
    readonly spool: FileHandle,
    readonly signal: AbortSignal,
  ) {}

  note(lines: string | Uint8Array): void {
    const bytes = typeof lines === "string" ? encoder.encode(lines) : lines;
    writing("the manifest's temporary file", () => writeAll(this.spool, bytes));
  }

  /** Once a header is out there is no way back, so whatever can refuse a file comes before it. */
  async #member(item: Item): Promise<FileLine> {
    const { session, settings, onProgress, useCaller } = this.extraction;
    using source = new PlannedFile(session, item, settings);
    if (item.link || item.unwritten) return source.skipped();
    let transfer: Transfer;
    try {
      transfer = new Transfer(source.layout, settings.hashes, (bytes) => onProgress(this.#doneBytes += bytes));
    } catch (error) {
      return source.failed(expectNtError(error));
    }
    const { size } = transfer.layout;
    const stored = storedRanges(transfer.layout);
    this.tar.begin({ name: item.output, size, modified: source.times.modified, stored });
    const writer = new MemberWriter(this.tar, stored ?? [{ offset: 0, length: size }]);
    if (size < LARGE_FILE) transfer.runSync(writer.write);
    else await transfer.run(writer.write, session, { signal: this.signal, useCaller });
    writer.fillTo(size);
    this.tar.pad();
    return source.written(transfer.bad, transfer.digests());
  }

  #recordLines(): void {
    const lines = this.#lines.take();
    this.note(new Uint8Array(lines.encoded));
    this.tally.add(lines.tally);
    this.extraction.onLines(lines);
  }

  async files(): Promise<void> {
    const { plan } = this.extraction;
    let turnAt = performance.now() + TURN_MILLISECONDS;
    for (const number of plan.sortByLocation(new Uint32Array(plan.count).map((_, number) => number))) {
      this.#lines.add(await this.#member(plan.item(number)));
      if (performance.now() < turnAt) continue;
      this.#recordLines();
      await nextTurn();
      if (this.signal.aborted) throw cancelled();
      turnAt = performance.now() + TURN_MILLISECONDS;
    }
    this.#recordLines();
  }

  manifest(): void {
    const { spool, tar } = this;
    const modified = { seconds: Math.floor(Date.now() / 1000), ticks: 0, zoned: true };
    tar.begin({ name: MANIFEST, size: spool.statSync().size, modified });
    spool.seekSync(0, SEEK.start);
    const buffer = new Uint8Array(BUFFER_SIZE);
    for (let count; (count = spool.readSync(buffer)) !== null;) tar.write(buffer.subarray(0, count));
    tar.pad();
  }
}

/** Sends the files of a plan as a tar stream. One that is cut short has no manifest. */
export async function extractToTar(extraction: Extraction, send: (bytes: Uint8Array) => void): Promise<Outcome> {
  const { session, plan, settings, invocation, watchForInterrupt, onManifest } = extraction;
  extraction.onReady?.();
  plan.assignNames(POSIX_RULES);
  const start = await startLine(session, plan, POSIX_RULES, settings, invocation);
  // A member's size comes before its data, so the manifest is collected in a file, which is unlinked once it is open.
  const path = temporaryPath();
  guardOutput(session.media.hostFiles, path, session.media.report);
  using spool = writing(path, () => runtime.openSync(path, { read: true, write: true, createNew: true, mode: 0o600 }));
  discard(path);
  const tar = new TarWriter(send);
  const run = new TarRun(extraction, tar, spool, watchForInterrupt());
  run.note(lineText(start) + planLines(plan));
  extraction.onProgress(0);
  await run.files();
  // After their files, since tar restores a folder's time as soon as it meets a member outside it.
  for (const { output, modified } of plan.folders.filter(({ isMade }) => isMade).reverse()) {
    tar.begin({ name: `${output}/`, size: 0, modified });
  }
  run.note(endLines(extraction.session, run.tally, true));
  run.manifest();
  eachOfZeros(2 * BLOCK, tar.write);
  tar.flush();
  onManifest?.(spool);
  return { tally: run.tally, finished: true, resumed: 0, lostFolders: [] };
}
