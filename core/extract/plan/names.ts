// From names in an image to names that a host can hold.
import { OS } from "../../host/runtime.ts";

/** What a host file system cannot hold or tell apart. */
export interface HostRules {
  /** It refuses `"*:<>?|`, device names such as `CON`, and a last dot or space. */
  readonly windows: boolean;
  readonly foldsCase: boolean;
  /** It takes `é` and `e` with a combining accent for the same. */
  readonly normalizes: boolean;
  readonly maxNameBytes: number;
}

export const POSIX_RULES: HostRules = { windows: false, foldsCase: false, normalizes: false, maxNameBytes: 255 };

/** What this system's own file systems usually do, for where there is no folder to try it in. */
export function usualRules(): HostRules {
  return { ...POSIX_RULES, windows: OS === "windows", foldsCase: OS !== "linux", normalizes: OS === "darwin" };
}

// Separators of any system; what would act on a terminal that lists the folder; and surrogates without a partner.
// deno-lint-ignore no-control-regex
const NEVER_HELD = /[/\\\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]/gu;
const NOT_ON_WINDOWS = /["*:<>?|]|[. ]$/g;
const DEVICE_NAME = /^(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³])(?= *(?:\.|$))/i;
const PLAIN = /^[\w$][\w$ .+,=@~()[\]{}-]*$/;
const MAX_EXTENSION = 12;

function escaped(unit: string): string {
  const digits = unit.charCodeAt(0).toString(16).toUpperCase();
  return digits.length <= 2 ? `%${digits.padStart(2, "0")}` : `%u${digits.padStart(4, "0")}`;
}

export function utf8Length(text: string): number {
  let bytes = text.length;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit >= 0x80) bytes += unit < 0x800 || (unit >= 0xd800 && unit < 0xe000) ? 1 : 2;
  }
  return bytes;
}

/** FNV-1a over UTF-16 units. It keeps names apart, and proves nothing. */
export function mixText(text: string, hash = 0x811c9dc5): number {
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash >>> 0;
}

/** Puts `~mark` before the extension, and shortens what comes before it if it must. */
export function marked(name: string, mark: string, { maxNameBytes }: HostRules): string {
  const dot = name.lastIndexOf(".");
  const split = dot > 0 && name.length - dot <= MAX_EXTENSION ? dot : name.length;
  const end = `~${mark}${name.slice(split)}`;
  let room = maxNameBytes - utf8Length(end);
  let start = "";
  for (const character of name.slice(0, split)) {
    if ((room -= utf8Length(character)) < 0) break;
    start += character;
  }
  return start + end;
}

/** One name from an image as a host file name: unchanged if the host can hold it, and never a path, `.` or `..`. */
export function hostName(name: string, rules: HostRules = usualRules()): string {
  if (!rules.windows && name.length <= rules.maxNameBytes && PLAIN.test(name)) return name;
  if (name === "") return "%00";
  if (name === "." || name === "..") return "%2E".repeat(name.length);
  let spelled = name.replace(NEVER_HELD, escaped);
  if (rules.windows) {
    spelled = spelled.replace(NOT_ON_WINDOWS, escaped).replace(DEVICE_NAME, (word) => escaped(word) + word.slice(1));
  }
  if (utf8Length(spelled) <= rules.maxNameBytes) return spelled;
  return marked(spelled, mixText(name).toString(16).padStart(8, "0"), rules);
}

/** Names with the same key may be one file to the host. It errs towards the same. */
export function collisionKey(name: string, { foldsCase, normalizes }: HostRules): string {
  const normal = normalizes ? name.normalize("NFD") : name;
  return foldsCase ? normal.toLowerCase().toUpperCase() : normal;
}
