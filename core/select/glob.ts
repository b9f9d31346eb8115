// Matching one name against one part of a pattern, in time that no name or pattern can blow up.
import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";

/** Each `{a,b}` multiplies the patterns. A person types a few dozen at most. */
const MAX_ALTERNATIVES = 1024;
const SET = /\[(?![!^]?\](?![^\]]*\]))[!^]?\]?(?:\[:[a-z]+:\]|[^\]])*\]/y;
const ANY_CHARACTER = String.raw`(?:[\ud800-\udbff][\udc00-\udfff]|(?![\ud800-\udbff][\udc00-\udfff])[^])`;

export type NameTest = (name: string) => boolean;

/** Turns a set such as `[a-f]` into a regular expression for one character. */
export type SetCompiler = (set: string) => string | undefined;

export async function loadSetCompiler(): Promise<SetCompiler> {
  const { default: picomatch } = await import("picomatch");
  return (set) => {
    try {
      const { source: whole } = picomatch.makeRe(set, { dot: true, posix: true, literalBrackets: false, debug: true });
      // Without the anchors, and the last slash that it allows.
      const source = whole.replace(/^\^|\$$/g, "").replace(/\\\/\?\)$/, ")");
      return new RegExp(source) && source;
    } catch {
      return undefined;
    }
  };
}

/** `*.{a,b}` as `*.a` and `*.b`. Braces without a comma, as around a GUID, are only characters. */
export function expandBraces(pattern: string): string[] {
  const done: string[] = [];
  for (const todo = [pattern]; todo.length > 0;) {
    const text = todo.pop()!;
    const group = /\{([^{},]*,[^{}]*)\}/.exec(text);
    if (!group) done.push(text);
    for (const choice of group?.[1].split(",") ?? []) {
      todo.push(text.slice(0, group!.index) + choice + text.slice(group!.index + group![0].length));
    }
    if (done.length + todo.length > MAX_ALTERNATIVES) {
      const message = `the braces in "${pattern}" make more than ${MAX_ALTERNATIVES} patterns`;
      throw new NtError(STATUS.INVALID_PARAMETER, message, "use * or [...] for some of them");
    }
  }
  return done;
}

/** The pieces between the stars, each as a regular expression of fixed length. */
function piecesOf(glob: string, compileSet: SetCompiler | undefined): string[] {
  const pieces = [""];
  for (let at = 0; at < glob.length; at++) {
    const character = glob[at];
    SET.lastIndex = at;
    const set = compileSet && character === "[" ? SET.exec(glob)?.[0] : undefined;
    const source = set && compileSet!(set);
    if (source) at += set.length - 1;
    if (character === "*") pieces.push("");
    else {
      pieces[pieces.length - 1] += source ??
        (character === "?" ? ANY_CHARACTER : character.replace(/[$()+.[\\\]^{|}]/, "\\$&"));
    }
  }
  return pieces;
}

/**
 * Matches `*`, `?` and, given a compiler, `[...]`, in any letter case. As one regular expression, each star would
 * multiply the time by the length of the name, so the pieces between them are found one by one, as early as can be.
 */
export function globTest(glob: string, compileSet?: SetCompiler): NameTest {
  if (glob === "*") return () => true;
  const pieces = piecesOf(glob, compileSet);
  const last = pieces.length - 1;
  const finders = pieces.flatMap((piece, i) =>
    piece === "" && last > 0 ? [] : [new RegExp(i === last ? `${piece}$` : piece, i === 0 ? "iy" : "ig")]
  );
  return (name) => {
    let at = 0;
    for (const finder of finders) {
      finder.lastIndex = at;
      if (!finder.test(name)) return false;
      at = finder.lastIndex;
    }
    return true;
  };
}
