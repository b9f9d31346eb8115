import { escapeText } from "../../core/base/mod.ts";

const [SPACE, ZERO, BACKSLASH, TILDE] = [0x20, 0x30, 0x5c, 0x7e];
/** Number.MAX_SAFE_INTEGER has this many. */
const MAX_DIGITS = 16;
const encoder = new TextEncoder();

/** Builds lines straight into bytes. For many short fields, that is much faster than joining strings. */
export class LineBuffer {
  #bytes = new Uint8Array(64 << 10);
  #length = 0;

  #roomFor(count: number): Uint8Array {
    if (this.#length + count > this.#bytes.length) {
      this.#bytes = new Uint8Array(this.#bytes.buffer.transfer(2 * (this.#length + count)));
    }
    return this.#bytes;
  }

  /** Adds bytes that were encoded before. */
  bytes(encoded: Uint8Array): this {
    this.#roomFor(encoded.length).set(encoded, this.#length);
    this.#length += encoded.length;
    return this;
  }

  /** Adds our own text, which must be ASCII. */
  ascii(text: string): this {
    const bytes = this.#roomFor(text.length);
    let at = this.#length;
    for (let i = 0; i < text.length; i++) bytes[at++] = text.charCodeAt(i);
    this.#length = at;
    return this;
  }

  /** Adds text from an image. */
  escaped(text: string): this {
    return this.bytes(encoder.encode(escapeText(text)));
  }

  /** Adds UTF-16LE text if all of it is ASCII that needs no escaping, and says whether it did. */
  plainUtf16(source: Uint8Array, start: number, length: number): boolean {
    const bytes = this.#roomFor(length);
    let at = this.#length;
    for (let i = start; i < start + length; i += 2) {
      const unit = source[i] | source[i + 1] << 8;
      if (unit < SPACE || unit > TILDE || unit === BACKSLASH) return false;
      bytes[at++] = unit;
    }
    this.#length = at;
    return true;
  }

  /** Adds a whole number that is not negative, aligned to the right of `width` places. */
  number(value: number, width: number = 0, filler: " " | "0" = " "): this {
    if (value > 0x7fffffff) return this.ascii(String(value).padStart(width, filler));
    let digits = 1;
    for (let bound = 10; bound <= value; bound *= 10) digits++;
    const bytes = this.#roomFor(width + MAX_DIGITS);
    let at = this.#length;
    for (let left = width - digits; left > 0; left--) bytes[at++] = filler === " " ? SPACE : ZERO;
    this.#length = at + digits;
    for (let rest = value | 0; digits > 0; rest = rest / 10 | 0) bytes[at + --digits] = ZERO + rest % 10;
    return this;
  }

  /** Gives what has been added, which is valid until more is, and starts afresh. */
  take(): Uint8Array {
    const taken = this.#bytes.subarray(0, this.#length);
    this.#length = 0;
    return taken;
  }
}
