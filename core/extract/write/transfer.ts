// Moving one stream's bytes somewhere: what to read, what to leave as holes, and the hashes on the way.
import { NtError, type Range } from "../../base/error/error.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import { extentsOf } from "../../base/extent/range.ts";
import { bulkBuffer } from "../../host/aligned.ts";
import { SEEK } from "../../host/runtime.ts";
import type { FileHandle } from "../../host/runtime_types.ts";
import { writeAll } from "../../host/write.ts";
import { mapExtents, spansOf } from "../../query/map.ts";
import { type Digests, hashAtOnce, Hashes, type HashName, refuseEndlessZeros } from "../../session/hashes.ts";
import { nextTurn } from "../../session/jobs.ts";
import { pause } from "../../session/long_jobs.ts";
import { CHUNK_SIZE, readAhead, type ReadStep } from "../../session/read_ahead.ts";
import { addBadRange, type BadRange, type Reader } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import { SideHashes } from "../../session/side_hashes.ts";
import type { SessionWorkOptions } from "../../session/work.ts";

const STEPS_PER_TURN = 4;
const SAMPLED_EXTENTS = 64;
/** Holes are hashed this much at a time, between looks at whether to stop. */
const ZERO_STEP_SIZE = 64 << 20;
/** A stream this small is read without asking where its holes are. */
const TOO_SMALL_FOR_HOLES = 16 << 10;
/**
 * A span that is mapped as unreadable is still tried, because often only its start is. A longer one than this comes from
 * a damaged size, and is taken as lost without trying.
 */
const MAX_RETRIED_SPAN = 4 * 2 ** 30;

/** A span of the stream, and where it goes in the output. */
export interface Step extends Range {
  readonly at: number;
  /** Set where there is nothing to read. With an error, the zeros stand for bytes that are lost. */
  readonly zeros?: { readonly error: NtError | undefined };
}

/** Which parts of a stream make up the output, one after another. */
export class Layout {
  readonly size: number;

  constructor(readonly reader: Reader, readonly ranges: readonly Range[]) {
    this.size = ranges.reduce((sum, range) => sum + range.length, 0);
  }

  /** The stream without its own holes. Those of the container are kept, or the output would depend on it. */
  static withoutHoles(reader: Reader, range: Range): Layout {
    const ranges: { offset: number; length: number }[] = [];
    for (const { offset, extent: { kind, length } } of extentsOf(reader.mapper, range.offset, range.length)) {
      if (kind === "hole") continue;
      const last = ranges.at(-1);
      if (last && last.offset + last.length === offset) last.length += length;
      else ranges.push({ offset, length });
    }
    return new Layout(reader, ranges);
  }

  /** Whether it is one small piece, for {@linkcode readSmall}. */
  get isSmall(): boolean {
    return this.size <= TOO_SMALL_FOR_HOLES && this.ranges.length === 1;
  }

  /** Whether reading it takes more than copying, as far as its first extents show. */
  get needsDecoding(): boolean {
    return mapExtents(this.reader.mapper, {
      offset: this.ranges[0]?.offset ?? 0,
      length: Math.min(this.size, 16 * CHUNK_SIZE),
    })
      .take(SAMPLED_EXTENTS).some(({ unit, decodedBy, container }) => unit || decodedBy || container === "compressed");
  }

  /** Whole runs of data or of zeros. */
  *runs(): Generator<Step> {
    let at = 0;
    for (const range of this.ranges) {
      if (range.length > TOO_SMALL_FOR_HOLES) {
        for (const { kind, offset, length, error } of spansOf(this.reader.mapper, range)) {
          const read = kind === "data" || (kind === "unreadable" && length <= MAX_RETRIED_SPAN);
          yield { offset, length, at: at + offset - range.offset, zeros: read ? undefined : { error } };
        }
      } else if (range.length > 0) yield { offset: range.offset, length: range.length, at, zeros: undefined };
      at += range.length;
    }
  }

  /** The runs, cut to what is handled at once. */
  *steps(hashed: boolean): Generator<Step> {
    for (const { offset, length, at, zeros } of this.runs()) {
      const stride = !zeros ? CHUNK_SIZE : hashed ? ZERO_STEP_SIZE : length;
      for (let done = 0; done < length; done += stride) {
        yield { offset: offset + done, length: Math.min(stride, length - done), at: at + done, zeros };
      }
    }
  }

  /** How many bytes of the output are zeros that the disk does not store. */
  zeroBytes(): number {
    return this.runs().reduce((sum, run) => sum + (run.zeros ? run.length : 0), 0);
  }

  refuseEndlessHashing(): void {
    refuseEndlessZeros(this.size, () => this.zeroBytes(), `use ${option("skipHoles")} or ${option("hash", "none")}`);
  }
}

/** Takes the output's bytes in order. What it is not given is zeros. */
export type Destination = (at: number, bytes: Uint8Array, lost: boolean) => void;

/** Writes to a host file, seeking over what is not given. */
export class SparseWriter {
  #position = 0;

  constructor(readonly file: FileHandle) {}

  readonly write: Destination = (at, bytes, lost) => {
    if (lost) return;
    if (at !== this.#position) this.file.seekSync(at, SEEK.start);
    writeAll(this.file, bytes);
    this.#position = at + bytes.length;
  };

  /** Adds the hole at the end, if there is one. */
  endAt(size: number): void {
    if (this.#position < size) this.file.truncateSync(size);
  }
}

/** Watches a transfer. It may throw to stop it. */
export type Watcher = (bytesDone: number) => void;

export function cancelled(): NtError {
  return new NtError(STATUS.CANCELLED, "it was interrupted");
}

let syncBuffer: Uint8Array | undefined;

/** All of a small layout in one read. The bytes last until this thread's next transfer. */
export function readSmall(
  { reader, ranges, size }: Layout,
  hashes: readonly HashName[],
): { bytes: Uint8Array; bad: BadRange[]; digests: Digests } {
  const bytes = (syncBuffer ??= bulkBuffer(CHUNK_SIZE)).subarray(0, size);
  const bad = reader.salvageSync(ranges[0].offset, bytes);
  return { bytes, bad, digests: hashAtOnce(hashes, bytes) };
}

/** One pass over a layout. */
export class Transfer {
  /** As offsets into the stream. */
  readonly bad: BadRange[] = [];
  readonly #hashes: Hashes;
  #sideDigests: Digests | undefined;

  constructor(readonly layout: Layout, readonly hashNames: readonly HashName[], readonly watch?: Watcher) {
    if (this.#isHashed) layout.refuseEndlessHashing();
    this.#hashes = new Hashes(hashNames);
  }

  get #isHashed(): boolean {
    return this.hashNames.length > 0;
  }

  /** Ask once, when it has run. */
  digests(): Digests {
    return this.#sideDigests ?? this.#hashes.digests();
  }

  #hash({ step, bytes }: ReadStep<Step>): void {
    if (bytes) this.#hashes.update(bytes);
    else this.#hashes.updateWithZeros(step.length);
  }

  #write({ step, bytes, bad }: ReadStep<Step>, destination: Destination): void {
    const { offset, length, at, zeros } = step;
    if (zeros?.error) addBadRange(this.bad, { offset, length, error: zeros.error });
    for (const range of bad) addBadRange(this.bad, range);
    if (bytes) destination(at, bytes, bad.length === 1 && bad[0].length === length);
    this.watch?.(length);
  }

  #takeHere(step: Step, destination: Destination): void {
    const bytes = step.zeros ? undefined : (syncBuffer ??= bulkBuffer(CHUNK_SIZE)).subarray(0, step.length);
    const read = { step, bytes, bad: bytes ? this.layout.reader.salvageSync(step.offset, bytes) : [] };
    this.#hash(read);
    this.#write(read, destination);
  }

  /** Does it all on this thread. */
  runSync(destination: Destination): void {
    for (const step of this.layout.steps(this.#isHashed)) this.#takeHere(step, destination);
  }

  /** Like {@linkcode Transfer.runSync}, with a pause every few steps. */
  async runHere(destination: Destination, session: Session): Promise<void> {
    let count = 0;
    for (const step of this.layout.steps(this.#isHashed)) {
      this.#takeHere(step, destination);
      if (++count % STEPS_PER_TURN === 0) await pause(session);
    }
  }

  /**
   * Writes on this thread, and gives the pool the heaviest part: decoding where there is any, and otherwise hashing. With
   * `useCaller`, this thread reads too.
   */
  async run(
    destination: Destination,
    session: Session,
    { signal, useCaller = true }: SessionWorkOptions = {},
  ): Promise<void> {
    const { layout } = this;
    const side = this.#isHashed && !layout.needsDecoding ? new SideHashes(session, this.hashNames) : undefined;
    const reads = readAhead(layout.reader, layout.steps(this.#isHashed), {
      size: layout.size,
      pool: useCaller ? session.pool : undefined,
      readsHere: useCaller && side !== undefined,
      share: side?.update,
    });
    for await (const read of reads) {
      if (this.#isHashed && read.step.length > CHUNK_SIZE) await nextTurn();
      if (signal?.aborted) throw cancelled();
      if (!side) this.#hash(read);
      this.#write(read, destination);
    }
    this.#sideDigests = await side?.digests();
  }
}
