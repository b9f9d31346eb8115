import { messageOf, NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { builtin } from "../host/builtins.ts";

/** With a header and an Adler-32 (`zlib`), or bare (`raw`). */
type Wrapping = "zlib" | "raw";

/** How many bytes a stream took and gave. */
interface Inflated {
  readonly read: number;
  readonly written: number;
}

/** The native stream under a `node:zlib` object. It is not documented. */
interface NativeStream {
  onerror: () => void;
  reset(): void;
  writeSync(
    flush: number,
    from: Uint8Array,
    at: number,
    count: number,
    to: Uint8Array,
    toAt: number,
    room: number,
  ): void;
}

const Z_FINISH = 4;

/**
 * Inflates straight into the caller's buffer with one reused stream, where `inflateSync` builds a stream object and an
 * output buffer for every call. It only ever reports success: anything else is left to the documented call.
 */
class ReusedInflater {
  /** Kept so that the native stream stays alive. */
  readonly #owner: { _handle: NativeStream; _writeState: Uint32Array };
  readonly #overflow = new Uint8Array(1);
  #failed = false;

  constructor(wrapping: Wrapping) {
    const zlib = builtin.zlib();
    this.#owner = (wrapping === "raw" ? zlib.createInflateRaw() : zlib.createInflate()) as never;
    this.#owner._handle.onerror = () => this.#failed = true;
  }

  inflate(input: Uint8Array, output: Uint8Array): Inflated | undefined {
    const { _handle: stream, _writeState: left } = this.#owner;
    this.#failed = false;
    try {
      stream.reset();
      stream.writeSync(Z_FINISH, input, 0, input.length, output, 0, output.length);
      const written = output.length - left[0];
      if (!this.#failed && left[0] === 0) {
        // With no room left, a stream that has ended looks like one that has more to give or is cut short.
        stream.writeSync(Z_FINISH, input, input.length - left[1], left[1], this.#overflow, 0, 1);
        if (left[0] === 0) return undefined;
      }
      return this.#failed ? undefined : { read: input.length - left[1], written };
    } catch {
      return undefined;
    }
  }
}

/** Gives an inflater only if this runtime's native stream takes a sound input and refuses faulty ones. */
function provenInflater(wrapping: Wrapping): ReusedInflater | null {
  const block = [1, 2, 0, 0xfd, 0xff, 7, 9];
  const sound = wrapping === "raw" ? block : [0x78, 1, ...block, 0, 25, 0, 17];
  try {
    const inflater = new ReusedInflater(wrapping);
    const attempt = (input: number[], output: Uint8Array): Inflated | undefined =>
      inflater.inflate(Uint8Array.from(input), output);
    const output = new Uint8Array(2);
    const refuses = !attempt(sound.slice(0, -1), output) && !attempt(sound, new Uint8Array(1)) &&
      !attempt(sound.with(wrapping === "raw" ? 3 : -1, 0), output);
    const result = attempt([...sound, 0], output.fill(0));
    return refuses && result?.read === sound.length && result.written === 2 && output[1] === 9 ? inflater : null;
  } catch {
    return null;
  }
}

const inflaters: Partial<Record<Wrapping, ReusedInflater | null>> = {};

/** The quick way alone. Undefined if the stream is faulty, or if this runtime has no quick way. */
export function inflateQuickly(wrapping: Wrapping, input: Uint8Array, output: Uint8Array): Inflated | undefined {
  if (inflaters[wrapping] === undefined) inflaters[wrapping] = provenInflater(wrapping);
  return inflaters[wrapping]?.inflate(input, output);
}

/** The error for stored bytes that a decompressor refused. */
export function decodingError(cause: unknown, room: number): NtError {
  const reason = messageOf(cause);
  if (/data check/.test(reason)) return new NtError(STATUS.CRC_ERROR, "its checksum does not match its content");
  const problem = cause instanceof RangeError ? `it holds more than ${room} bytes` : reason;
  return new NtError(STATUS.BAD_COMPRESSION_BUFFER, `it cannot be decompressed: ${problem}`);
}

/** Inflates the stream at the start of `input`, which must end, and must fit in `output`. What follows is ignored. */
export function inflate(wrapping: Wrapping, input: Uint8Array, output: Uint8Array): Inflated {
  const quick = inflateQuickly(wrapping, input, output);
  if (quick) return quick;
  const zlib = builtin.zlib();
  try {
    const options = { info: true, maxOutputLength: output.length };
    const result = wrapping === "raw" ? zlib.inflateRawSync(input, options) : zlib.inflateSync(input, options);
    const { buffer, engine } = result as unknown as { buffer: Uint8Array; engine: { bytesWritten: number } };
    output.set(buffer);
    return { read: engine.bytesWritten, written: buffer.length };
  } catch (cause) {
    throw decodingError(cause, output.length);
  }
}
