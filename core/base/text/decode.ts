import { NtError } from "../error/error.ts";
import { STATUS } from "../error/status.ts";
import { viewOf } from "../layout/bytes.ts";

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";

/** UTF-32LE comes before UTF-16LE, whose mark it starts with. */
const MARKS: readonly (readonly [Encoding, readonly number[]])[] = [
  ["utf-8", [0xef, 0xbb, 0xbf]],
  ["utf-32le", [0xff, 0xfe, 0, 0]],
  ["utf-32be", [0, 0, 0xfe, 0xff]],
  ["utf-16le", [0xff, 0xfe]],
  ["utf-16be", [0xfe, 0xff]],
];

const SAMPLE_BYTES = 4096;

/** What the first bytes of a text file say of its encoding: by a byte-order mark, or by where its NULs fall. */
export function encodingOf(bytes: Uint8Array): Encoding {
  for (const [encoding, mark] of MARKS) if (mark.every((byte, i) => bytes[i] === byte)) return encoding;
  // Text in UTF-8 has no NULs but for padding. In UTF-16, each ASCII character has one, always on the same side.
  let little = 0;
  let big = 0;
  let units = 0;
  for (let i = 0; i + 1 < Math.min(bytes.length, SAMPLE_BYTES); i += 2) {
    if (bytes[i] === 0 && bytes[i + 1] === 0) break;
    units++;
    if (bytes[i + 1] === 0 && bytes[i + 2] !== 0) little++;
    else if (bytes[i] === 0) big++;
  }
  if (Math.max(little, big) * 8 <= units || units < 2) return "utf-8";
  return little > big ? "utf-16le" : "utf-16be";
}

function decodeUtf32(bytes: Uint8Array, little: boolean): string {
  const view = viewOf(bytes);
  let text = "";
  for (let at = 0; at < bytes.length; at += 4) text += String.fromCodePoint(view.getUint32(at, little));
  return text;
}

function firstBadLine(bytes: Uint8Array): number {
  const text = new TextDecoder().decode(bytes);
  return text.slice(0, text.indexOf("\ufffd")).split(/\r\n?|\n/).length;
}

/**
 * The text of a file that a user gives, without a byte-order mark and with every line ended by `\n`. It reads UTF-8,
 * UTF-16 and UTF-32, and refuses a legacy code page, since nothing says which. `name` is for that error.
 */
export function decodeText(bytes: Uint8Array, name: string): string {
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = encoding.startsWith("utf-32")
      ? decodeUtf32(bytes, encoding === "utf-32le")
      : new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const what = encoding === "utf-8" ? `line ${firstBadLine(bytes)} of ${name}` : name;
    const message = `${what} is not valid ${encoding.toUpperCase()}`;
    throw new NtError(STATUS.INVALID_PARAMETER, message, "save the file as UTF-8");
  }
  // Joining marked files leaves a mark at the start of a later line.
  return text.replace(/\r\n?/g, "\n").replace(/^\ufeff+/gm, "");
}
