// Tells from its content what kind of key a user has handed in. No message here holds any part of a key.
import { expectNtError, NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { latin1 } from "../../base/layout/bytes.ts";
import { decodeText } from "../../base/text/decode.ts";
import { entriesOf, valuesOf } from "./entries.ts";
import { ENTRIES_HEADER, EXTERNAL_KEY, KEY, VALUE_TYPE } from "./layout.ts";

/** The text that Windows saves has under 2 KiB, and a report of all volumes' protectors not much more. */
export const MAX_KEY_FILE = 64 << 10;
const GROUPS = 8;
const GROUP_DIGITS = 6;

/** All that a key's content may mean. Text that looks like another kind may still be somebody's password. */
export interface Key {
  readonly passwords: readonly string[];
  /** The 16 bytes that each recovery password spells. */
  readonly recoveryKeys: readonly Uint8Array[];
  /** From a .BEK file. */
  readonly startupKeys: readonly Uint8Array[];
  /** From hexadecimal: the key of the sectors, or the master key that wraps it. */
  readonly volumeKeys: readonly Uint8Array[];
  /** What is wrong with it, if it was meant as a recovery password. */
  readonly mistake?: string;
}

const NOTHING: Key = { passwords: [], recoveryKeys: [], startupKeys: [], volumeKeys: [] };

function refusal(name: string, problem: string): NtError {
  const remedy = "give a password, a recovery password, a .BEK file or a volume key in hexadecimal";
  return new NtError(STATUS.INVALID_PARAMETER, `${name} ${problem}`, remedy);
}

/** Undefined if the bytes are not a .BEK file. */
function startupKeysIn(bytes: Uint8Array): Uint8Array[] | undefined {
  if (bytes.length < ENTRIES_HEADER.size) return undefined;
  const { size, version, headerSize } = ENTRIES_HEADER.parse(bytes);
  if (version !== 1 || headerSize !== ENTRIES_HEADER.size) return undefined;
  return valuesOf(entriesOf(bytes.subarray(headerSize, size)), VALUE_TYPE.externalKey, EXTERNAL_KEY.size)
    .flatMap((value) => valuesOf(entriesOf(value.subarray(EXTERNAL_KEY.size)), VALUE_TYPE.key, KEY.size))
    .map((value) => new Uint8Array(value.subarray(KEY.size)));
}

/** Each group is eleven times a number of 16 bits, which shows a wrong digit or two that are swapped. */
function isSoundGroup(group: string): boolean {
  return group.length === GROUP_DIGITS && Number(group) % 11 === 0 && Number(group) / 11 <= 0xffff;
}

function mistakeIn(groups: readonly string[]): string | undefined {
  if (groups.length !== GROUPS) {
    return `the recovery password has ${groups.join("").length} digits, and should have ${GROUPS} groups of 6`;
  }
  const bad = groups.flatMap((group, index) => isSoundGroup(group) ? [] : [index + 1]);
  if (bad.length === 0) return undefined;
  const which = bad.length === 1 ? `group ${bad[0]}` : `groups ${bad.slice(0, -1).join(", ")} and ${bad.at(-1)}`;
  return `${which} of the recovery password ${bad.length === 1 ? "is" : "are"} mistyped`;
}

function recoveryKeyOf(groups: readonly string[]): Uint8Array {
  return Uint8Array.from(groups.flatMap((group) => [Number(group) / 11 & 0xff, Number(group) / 11 >> 8]));
}

/** The groups of each thing in a text that is or was meant as a recovery password. */
function recoveryPasswordsIn(text: string): string[][] {
  // Right-to-left languages put marks of direction among the digits, and word processors change dashes and spaces.
  const plain = text.normalize("NFKC").replace(/\p{Cf}/gu, "").replace(/[\p{Pd}\u2212]/gu, "-").trim();
  const groups = plain.split(/[-\s]+/);
  const digits = groups.join("");
  const isAlone = Math.abs(digits.length - GROUPS * GROUP_DIGITS) <= GROUP_DIGITS;
  // A letter may have been typed for a digit that looks like it.
  if (isAlone && groups.length === GROUPS && digits.replace(/\d/g, "").length < GROUPS) return [groups];
  if (isAlone && /^\d+$/.test(digits)) {
    return [digits.length === GROUPS * GROUP_DIGITS ? digits.match(/.{6}/g)! : [digits]];
  }
  const inProse = /(?<![\d-])(?:\d{5,7}(?: ?- ?\d{5,7}){7}|\d{6}(?: \d{6}){7}|\d{48})(?!\d)/g;
  return Array.from(plain.matchAll(inProse), ([found]) => found.match(/^\d+$/.test(found) ? /.{6}/g : /\d+/g)!);
}

function hexadecimalIn(text: string): Uint8Array[] {
  const digits = text.trim().replace(/^0x/i, "").replace(/[\s:]/g, "");
  if (!/^[\da-f]+$/i.test(digits) || ![32, 64, 128].includes(digits.length)) return [];
  return [Uint8Array.from(digits.match(/../g)!, (pair) => parseInt(pair, 16))];
}

function keyOfText(text: string): Key {
  const typed = recoveryPasswordsIn(text);
  const recoveryKeys = typed.filter((groups) => !mistakeIn(groups)).map(recoveryKeyOf);
  const lines = text.split(/\r\n?|\n/).filter((line) => line.trim() !== "");
  // `echo` in Windows' command prompt adds a space, but a password may also end in one.
  const passwords = lines.length === 1 ? [...new Set([lines[0], lines[0].trim()])] : [];
  const mistake = typed.map(mistakeIn).find(Boolean);
  return { ...NOTHING, passwords, recoveryKeys, volumeKeys: hexadecimalIn(text), mistake };
}

function keyOfFile(bytes: Uint8Array, name: string): Key {
  if (bytes.length > MAX_KEY_FILE) throw refusal(name, "is too large to be a key");
  const startupKeys = startupKeysIn(bytes);
  if (startupKeys?.length === 0) throw refusal(name, "is a .BEK file whose key is damaged or missing");
  if (startupKeys) return { ...NOTHING, startupKeys };
  try {
    return keyOfText(decodeText(bytes, name).replace(/\0+$/, ""));
  } catch (error) {
    // Digits are the same in every code page, but nothing says what the other bytes of a password mean.
    const key = { ...keyOfText(latin1(bytes, 0, bytes.length)), passwords: [] };
    if (key.recoveryKeys.length > 0 || key.mistake) return key;
    throw expectNtError(error);
  }
}

/** Reads a key that was typed, or the content of a key file. `name` is what errors call it. */
export function parseKey(content: string | Uint8Array, name = "the key"): Key {
  const key = typeof content === "string" ? keyOfText(content) : keyOfFile(content, name);
  const { passwords, recoveryKeys, startupKeys, volumeKeys, mistake } = key;
  if (passwords.length + recoveryKeys.length + startupKeys.length + volumeKeys.length > 0) return key;
  if (mistake) throw new NtError(STATUS.INVALID_PARAMETER, `${name}: ${mistake}`);
  const isBlank = !/[^\s\0\xef\xbb\xbf\xfe\xff]/.test(
    typeof content === "string" ? content : latin1(content, 0, content.length),
  );
  throw refusal(name, isBlank ? "is empty" : "has several lines, and no recovery password among them");
}
