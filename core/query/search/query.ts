import type { Finder, Literal, LiteralPlace } from "./literal.ts";
import { LiteralSet } from "./literal_set.ts";
import { type Expression, RegexFinder } from "./regex/finder.ts";

/** What to search for. */
export interface Query {
  /**
   * `text` and `keywords` are found in UTF-8 and UTF-16LE at once. `hex` is bytes such as `4d 5a ?? 00`. `regex` is a
   * JavaScript expression over bytes.
   */
  readonly kind: "text" | "keywords" | "hex" | "regex";
  /** For `keywords`, one a line. Empty lines, and spaces around a keyword, do not count. */
  readonly pattern: string;
  /** For `regex`, this holds for ASCII only. */
  readonly ignoreCase?: boolean;
  /** For `regex`: the longest match, in bytes. The default is 1,024. */
  readonly maxLength?: number;
  /** For `regex`: also match text in UTF-16LE. */
  readonly utf16?: boolean;
}

export const DEFAULT_MAX_LENGTH = 1024;
/** Each window is read with this much on both sides. */
export const MAX_MATCH_LENGTH = 64 << 10;

/** A query that has been checked and parsed. It is plain data, since workers get a copy. */
export interface PreparedQuery extends Query {
  /** Tells a thread whether this is the query that it has compiled already. */
  readonly id: number;
  readonly maxLength: number;
  readonly expressions?: readonly Expression[];
}

function utf16le(text: string): Uint8Array {
  return Uint8Array.from(text.split("").flatMap((unit) => [unit.charCodeAt(0) & 0xff, unit.charCodeAt(0) >> 8]));
}

/** A character in each of its cases that is one character too. */
function casesOf(character: string): string[] {
  const upper = character.toUpperCase();
  const cases = [character, upper, character.toLowerCase(), upper.toLowerCase()];
  return [...new Set(cases)].filter((each) => [...each].length === 1);
}

function textLiterals({ kind, pattern, ignoreCase }: Query): Literal[] {
  const texts = kind === "text"
    ? [pattern]
    : [...new Set(pattern.split("\n").map((line) => line.trim()))].filter(Boolean);
  if (texts.length === 0) throw new RangeError("the list holds no keyword");
  const encoder = new TextEncoder();
  return ([["utf-8", (text: string) => encoder.encode(text)], ["utf-16le", utf16le]] as const).flatMap(
    ([encoding, encode]) => {
      const places = new Map<string, LiteralPlace>();
      const placeOf = (character: string): LiteralPlace => {
        if (!places.has(character)) places.set(character, (ignoreCase ? casesOf(character) : [character]).map(encode));
        return places.get(character)!;
      };
      return texts.flatMap((text) =>
        // A list that was saved on macOS may have its accents apart from their letters, which Windows does not write.
        (kind === "text" || text === text.normalize() ? [text] : [text, text.normalize()]).map((spelling): Literal => (
          { encoding, places: Array.from(spelling, placeOf), keyword: kind === "text" ? undefined : text }
        ))
      );
    },
  );
}

function hexLiteral(pattern: string): Literal {
  const groups = pattern.toLowerCase().replace(/0x|\\x/g, " ").split(/[\s,:-]+/);
  const bad = groups.find((group) => !/^(?:[0-9a-f]{2}|\?\?)*$/.test(group));
  if (bad !== undefined) throw new RangeError(`"${bad}" is not pairs of hex digits; write bytes like "4d 5a ?? 00"`);
  const places = (groups.join("").match(/../g) ?? []).map((pair) =>
    pair === "??" ? null : [Uint8Array.of(parseInt(pair, 16))]
  );
  if (places.every((place) => place === null)) throw new RangeError("a hex pattern needs at least one fixed byte");
  return { encoding: "bytes", places };
}

/** The expression runs over bytes, so a character outside ASCII stands for its UTF-8 bytes. */
function byteSource({ pattern, ignoreCase }: Query): string {
  const source = pattern.replace(/\\[\0-\x7f]|\[(?:\\.|[^\]\\])*\]|\\?[^\0-\x7f]/gsu, (token) => {
    if (!/[^\0-\x7f]/.test(token)) return token;
    if (token.startsWith("[")) {
      throw new RangeError(`the class ${token} holds a character outside ASCII; write (a|b) instead`);
    }
    if (ignoreCase) throw new RangeError("a regular expression ignores case in ASCII only; search for text instead");
    return `(?:${encodeURIComponent(token.replace("\\", "").toWellFormed()).replaceAll("%", "\\x")})`;
  });
  try {
    // The runtime words a syntax error as users know it.
    return RegExp(source, ignoreCase ? "gmi" : "gm") && source;
  } catch (error) {
    throw new RangeError((error as SyntaxError).message);
  }
}

function literalsOf(query: Query): Literal[] {
  return query.kind === "hex" ? [hexLiteral(query.pattern)] : textLiterals(query);
}

function longestOf({ places }: Literal): number {
  return places.reduce((sum, place) => sum + (place?.reduce((most, text) => Math.max(most, text.length), 0) ?? 1), 0);
}

/** Gives the length of the longest match. Throws a RangeError that says what is wrong with a bad query. */
export function checkQuery(query: Query): number {
  if (query.pattern === "" && query.kind !== "keywords") throw new RangeError("the pattern is empty");
  if (query.kind === "regex") byteSource(query);
  const maxLength = query.kind === "regex"
    ? query.maxLength ?? DEFAULT_MAX_LENGTH
    : literalsOf(query).reduce((most, literal) => Math.max(most, longestOf(literal)), 0);
  if (Number.isInteger(maxLength) && maxLength >= 1 && maxLength <= MAX_MATCH_LENGTH) return maxLength;
  throw new RangeError(`a match must be 1 to ${MAX_MATCH_LENGTH} bytes long, not ${maxLength}`);
}

let queriesPrepared = 0;

/** Throws a RangeError as {@linkcode checkQuery} does, and for an expression that is too large. */
export async function prepareQuery(query: Query | PreparedQuery): Promise<PreparedQuery> {
  if ("id" in query) return query;
  const prepared = { ...query, id: ++queriesPrepared, maxLength: checkQuery(query) };
  if (query.kind !== "regex") return prepared;
  const { parseRegex } = await import("./regex/parse.ts");
  const { pattern, ignoreCase = false, utf16 } = query;
  const expressions: Expression[] = [{ encoding: "bytes", tree: parseRegex(byteSource(query), ignoreCase, 1) }];
  if (utf16) expressions.push({ encoding: "utf-16le", tree: parseRegex(pattern, ignoreCase, 2) });
  finderOf({ ...prepared, expressions });
  return { ...prepared, expressions };
}

let compiled: { readonly id: number; readonly finder: Finder } | undefined;

/** Each thread keeps the last one, with the states that its automata have made so far. */
export function finderOf(query: PreparedQuery): Finder {
  if (compiled?.id !== query.id) {
    const finder = query.expressions
      ? new RegexFinder(query.expressions, query.maxLength)
      : new LiteralSet(literalsOf(query));
    compiled = { id: query.id, finder };
  }
  return compiled.finder;
}
