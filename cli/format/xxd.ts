import { byteCharacter, viewOf } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";

const ROW = 16;
/** After the address: a colon, eight groups with a space before each, two spaces, the text and a line feed. */
const AFTER_ADDRESS = 1 + 8 * 5 + 2 + ROW + 1;
const TEXT_COLUMN = AFTER_ADDRESS - ROW - 1;
const MIN_DIGITS = 8;
const MAX_DIGITS = 14;

/** Formats as xxd does by default, straight into bytes and two at a time, since a dump can be gigabytes long. */
export class XxdFormatter {
  /** For two bytes read as a little-endian word: their four digits, and their two characters. */
  readonly #digits = new Uint32Array(65536);
  readonly #text = new Uint16Array(65536);
  #output = new Uint8Array(0);

  constructor() {
    const digit = (value: number): number => "0123456789abcdef".charCodeAt(value);
    const pairs = Uint16Array.from({ length: 256 }, (_, byte) => digit(byte >> 4) | digit(byte & 15) << 8);
    const characters = Uint8Array.from({ length: 256 }, (_, byte) => byteCharacter(byte).charCodeAt(0));
    for (let word = 0; word < 65536; word++) {
      this.#digits[word] = pairs[word & 0xff] | pairs[word >> 8] << 16;
      this.#text[word] = characters[word & 0xff] | characters[word >> 8] << 8;
    }
  }

  /** The lines for `bytes` at `address`, valid until the next call. Only the last call may end within a row. */
  format(address: number, bytes: Uint8Array, bad: readonly Range[]): Uint8Array {
    const needed = Math.ceil(bytes.length / ROW) * (MAX_DIGITS + AFTER_ADDRESS);
    if (this.#output.length < needed) this.#output = new Uint8Array(needed);
    let at = 0;
    for (let from = 0; from < bytes.length;) {
      // Rows whose addresses differ in their last four digits only.
      const rows = Math.min(
        Math.floor((bytes.length - from) / ROW),
        Math.ceil((65536 - (address + from) % 65536) / ROW),
      );
      const length = rows > 0 && bad.length === 0 ? rows * ROW : Math.min(ROW, bytes.length - from);
      const piece = bytes.subarray(from, from + length);
      at = rows > 0 && bad.length === 0
        ? this.#wholeRows(at, address + from, piece)
        : this.#oddRow(at, address + from, piece, bad);
      from += length;
    }
    return this.#output.subarray(0, at);
  }

  #wholeRows(at: number, address: number, bytes: Uint8Array): number {
    const digits = this.#digits, text = this.#text;
    const input = viewOf(bytes);
    const output = new DataView(this.#output.buffer);
    // What the rows have in common is laid down first, by doubling copies.
    const blank = `${address.toString(16).padStart(MIN_DIGITS, "0")}:${" ".repeat(AFTER_ADDRESS - 2)}\n`;
    const total = bytes.length / ROW * blank.length;
    new TextEncoder().encodeInto(blank, this.#output.subarray(at));
    for (let filled = blank.length; filled < total; filled *= 2) {
      this.#output.copyWithin(at + filled, at, at + Math.min(filled, total - filled));
    }
    const width = blank.length;
    let colon = at + width - AFTER_ADDRESS;
    for (let from = 0, low = address % 65536 | 0; from < bytes.length; from += ROW, low += ROW, colon += width) {
      output.setUint32(colon - 4, digits[low >> 8 | (low & 0xff) << 8], true);
      for (let i = 0; i < 4; i++) {
        const four = input.getInt32(from + 4 * i, true);
        const first = four & 0xffff, second = four >>> 16;
        output.setUint32(colon + 2 + 10 * i, digits[first], true);
        output.setUint32(colon + 7 + 10 * i, digits[second], true);
        output.setInt32(colon + TEXT_COLUMN + 4 * i, text[first] | text[second] << 16, true);
      }
    }
    return at + total;
  }

  /** A short row, or one that may have unreadable bytes. */
  #oddRow(at: number, address: number, bytes: Uint8Array, bad: readonly Range[]): number {
    let digits = "", text = "";
    bytes.forEach((byte, i) => {
      const lost = bad.some(({ offset, length }) => address + i >= offset && address + i < offset + length);
      digits += (i % 2 === 0 ? " " : "") + (lost ? "??" : byte.toString(16).padStart(2, "0"));
      text += lost ? "?" : byteCharacter(byte);
    });
    const line = `${address.toString(16).padStart(MIN_DIGITS, "0")}:${digits.padEnd(TEXT_COLUMN - 1)}${text}\n`;
    return at + new TextEncoder().encodeInto(line, this.#output.subarray(at)).written;
  }
}
