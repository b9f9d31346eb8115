// C0, DEL and C1; marks and overrides of text direction; line separators; and surrogates without a partner.
const UNSAFE = String.raw`[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff\ud800-\udfff]`;
const ESCAPE_BODY = String.raw`x[0-9a-f]{2}|u\{[0-9a-f]{4}\}`;
// A backslash is escaped only where it could be misread as an escape, which leaves Windows paths readable.
const TO_ESCAPE = new RegExp(String.raw`${UNSAFE}|\\(?=${ESCAPE_BODY})`, "gu");
const TO_ESCAPE_IN_JSON = new RegExp(UNSAFE, "gu");
const ESCAPES = new RegExp(String.raw`\\(${ESCAPE_BODY})`, "g");
const NOT_PLAIN_ASCII = /[^\x20-\x5b\x5d-\x7e]/;

/** Spells one UTF-16 unit as `\x1b` or `\u{202e}`. */
export function escapeUnit(unit: string): string {
  const code = unit.charCodeAt(0);
  return code < 0x100 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u{${code.toString(16).padStart(4, "0")}}`;
}

/** Makes text from an image safe to show. {@linkcode unescapeText} gives the original back. */
export function escapeText(text: string): string {
  return NOT_PLAIN_ASCII.test(text) ? text.replace(TO_ESCAPE, escapeUnit) : text;
}

export function unescapeText(text: string): string {
  return text.replace(ESCAPES, (_, body: string) => String.fromCharCode(parseInt(body.replace(/[xu{}]/g, ""), 16)));
}

/** JSON that is safe on a terminal: `JSON.stringify` leaves C1 and the direction overrides as they are. */
export function safeJson(value: unknown): string {
  const json = JSON.stringify(value);
  if (!/[^\x20-\x7e]/.test(json)) return json;
  return json.replace(TO_ESCAPE_IN_JSON, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Text for an element or a quoted attribute of HTML or XML. */
export function escapeMarkup(text: string): string {
  const visible = escapeText(text).replace(/[\ufffe\uffff]/g, escapeUnit);
  return visible.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
