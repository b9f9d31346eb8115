import { expectNtError, NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { grouped } from "../base/text/size.ts";
import { setTracer, type TraceEvent, Tracer, tracer } from "../base/trace/tracer.ts";
import { type ExtentInfo, extentInfo } from "../query/extent_info.ts";
import { mapExtents } from "../query/map.ts";
import { chunksOverlapped } from "../session/chunks.ts";
import type { Reader } from "../session/reader.ts";

/** NtReadFile takes a 32-bit length. */
const MAX_READ = 0xffffffff;

/** A file, volume or disk that is open for reading. Every read is an NtReadFile call; a failure throws an `NtError`. */
export interface OpenFile extends Disposable {
  /** In bytes. */
  readonly size: number;
  /** Reads a range on the worker pool. It is short only at the end. Without arguments, it reads everything. */
  read(offset?: number, length?: number): Promise<Uint8Array<ArrayBuffer>>;
  /** Like `read`, on the caller's thread. */
  readSync(offset?: number, length?: number): Uint8Array<ArrayBuffer>;
  /** A range as a stream, read ahead on the worker pool. It fails at the first byte that cannot be read. */
  stream(offset?: number, length?: number): ReadableStream<Uint8Array<ArrayBuffer>>;
  /** Where the bytes of a range lie, down to the files of the image. It reads only metadata. */
  map(offset?: number, length?: number): IteratorObject<ExtentInfo, undefined>;
  /**
   * Reads a range as `readSync` does, and gives every step of that read through the layers, each before those inside
   * it. A read that fails is not thrown: its steps have the `status` and the `error`.
   */
  trace(offset?: number, length?: number): TraceEvent[];
  /** Cancels its reads in flight and closes it. */
  close(): void;
}

export function openFileOf(reader: Reader, namesDisks: boolean): OpenFile {
  const clipped = (offset: number, length: number): number => {
    if (!Number.isSafeInteger(offset) || offset < 0 || !(length >= 0) || length !== Math.floor(length)) {
      throw new RangeError(`offset ${offset} and length ${length} must be whole numbers, and not negative`);
    }
    return Math.max(0, Math.min(length, reader.size - offset));
  };
  const bufferFor = (offset: number, length: number): Uint8Array<ArrayBuffer> => {
    const count = clipped(offset, length);
    if (count <= MAX_READ) return new Uint8Array(count);
    throw new NtError(STATUS.INSUFFICIENT_RESOURCES, `${grouped(count)} bytes are too many for one read`, "use stream");
  };
  return {
    size: reader.size,
    async read(offset = 0, length = Infinity): Promise<Uint8Array<ArrayBuffer>> {
      const bytes = bufferFor(offset, length);
      await reader.read(offset, bytes);
      return bytes;
    },
    readSync(offset = 0, length = Infinity): Uint8Array<ArrayBuffer> {
      const bytes = bufferFor(offset, length);
      reader.readSync(offset, bytes);
      return bytes;
    },
    stream: (offset = 0, length = Infinity) => ReadableStream.from(copies(reader, offset, clipped(offset, length))),
    map: (offset = 0, length = Infinity) =>
      mapExtents(reader.mapper, { offset, length: clipped(offset, length) }).map((each) =>
        extentInfo(each, reader, namesDisks)
      ),
    trace: (offset = 0, length = Infinity) => traceRead(reader, offset, bufferFor(offset, length)),
    close: () => reader.close(),
    [Symbol.dispose]: () => reader.close(),
  };
}

function traceRead(reader: Reader, offset: number, target: Uint8Array): TraceEvent[] {
  const events: TraceEvent[] = [];
  const before = tracer;
  setTracer(new Tracer((event) => events.push(event)));
  try {
    reader.readSync(offset, target);
  } catch (error) {
    expectNtError(error);
  } finally {
    setTracer(before);
  }
  return events.sort((a, b) => a.id - b.id);
}

async function* copies(reader: Reader, offset: number, length: number): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  for await (const { offset: start, bytes, bad: [bad] } of chunksOverlapped(reader, { offset, length })) {
    const good = bad ? bad.offset - start : bytes.length;
    if (good > 0) yield bytes.slice(0, good);
    if (bad) throw bad.error;
  }
}
