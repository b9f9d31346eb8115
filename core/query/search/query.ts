/** What to look for. Plain data, since workers get a copy. */
export interface Query {
  readonly kind: "text" | "hex" | "regex";
  readonly pattern: string;
  readonly ignoreCase?: boolean;
  /** For a regular expression: the longest match, in bytes. */
  readonly maxLength?: number;
}

export const ENCODINGS = ["utf-8", "utf-16le", "bytes"] as const;
export type Encoding = typeof ENCODINGS[number];

export const DEFAULT_MAX_LENGTH = 1024;
/** Each window is read with this much on both sides. */
export const MAX_MATCH_LENGTH = 64 << 10;

/** A row of places, each with the byte strings that may stand there, or null for any one byte. */
export interface Literal {
  readonly encoding: Encoding;
  readonly places: readonly (readonly Uint8Array[] | null)[];
}

/** A query made ready to run. */
export type Matcher =
  & { readonly maxLength: number }
  & ({ readonly literals: readonly Literal[] } | { readonly regex: RegExp });

function utf16le(text: string): Uint8Array {
  return Uint8Array.from(text.split("").flatMap((unit) => [unit.charCodeAt(0) & 0xff, unit.charCodeAt(0) >> 8]));
}

/** A character in each of its cases that is one character too. */
function casesOf(character: string): string[] {
  const upper = character.toUpperCase();
  const cases = [character, upper, character.toLowerCase(), upper.toLowerCase()];
  return [...new Set(cases)].filter((each) => [...each].length === 1);
}

function textLiterals({ pattern, ignoreCase }: Query): Literal[] {
  const characters = [...pattern].map((character) => ignoreCase ? casesOf(character) : [character]);
  const encoder = new TextEncoder();
  return [
    { encoding: "utf-8", places: characters.map((cases) => cases.map((each) => encoder.encode(each))) },
    { encoding: "utf-16le", places: characters.map((cases) => cases.map(utf16le)) },
  ];
}

function hexLiteral(pattern: string): Literal {
  const groups = pattern.toLowerCase().replace(/0x|\\x/g, " ").split(/[\s,:-]+/);
  const bad = groups.find((group) => !/^(?:[0-9a-f]{2}|\?\?)*$/.test(group));
  if (bad !== undefined) throw new RangeError(`"${bad}" is not pairs of hex digits; write bytes like "4d 5a ?? 00"`);
  const places = (groups.join("").match(/../g) ?? []).map((pair) => pair === "??" ? null : [Uint8Array.fromHex(pair)]);
  if (places.every((place) => place === null)) throw new RangeError("a hex pattern needs at least one fixed byte");
  return { encoding: "bytes", places };
}

/** The expression runs over bytes, so a character outside ASCII stands for its UTF-8 bytes. */
function byteRegex({ pattern, ignoreCase }: Query): RegExp {
  const source = pattern.replace(/\\[\0-\x7f]|\[(?:\\.|[^\]\\])*\]|\\?[^\0-\x7f]/gsu, (token) => {
    if (!/[^\0-\x7f]/.test(token)) return token;
    if (token.startsWith("[")) {
      throw new RangeError(`the class ${token} holds a character outside ASCII; write (a|b) instead`);
    }
    if (ignoreCase) throw new RangeError("a regular expression ignores case in ASCII only; search for text instead");
    return `(?:${new TextEncoder().encode(token.replace("\\", "")).toHex().replace(/../g, "\\x$&")})`;
  });
  try {
    return new RegExp(source, ignoreCase ? "gmi" : "gm");
  } catch (error) {
    throw new RangeError((error as SyntaxError).message);
  }
}

function longestOf({ places }: Literal): number {
  return places.reduce((sum, place) => sum + Math.max(...place?.map((each) => each.length) ?? [1]), 0);
}

/** Throws a RangeError that says what is wrong with a bad query. */
export function checkQuery(query: Query): Matcher {
  if (query.pattern === "") throw new RangeError("the pattern is empty");
  const literals = query.kind === "text"
    ? textLiterals(query)
    : query.kind === "hex"
    ? [hexLiteral(query.pattern)]
    : undefined;
  const maxLength = literals ? Math.max(...literals.map(longestOf)) : query.maxLength ?? DEFAULT_MAX_LENGTH;
  if (!(maxLength >= 1 && maxLength <= MAX_MATCH_LENGTH)) {
    throw new RangeError(`a match must be 1 to ${MAX_MATCH_LENGTH} bytes long, not ${maxLength}`);
  }
  return literals ? { maxLength, literals } : { maxLength, regex: byteRegex(query) };
}
