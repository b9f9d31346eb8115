// Mending a command line as people type it, before the parser sees it.
import type { Command } from "@stricli/core";
import { UsageError } from "./exit.ts";
import type { Context } from "./flags.ts";

/** Flags that other tools spell otherwise. */
const FOREIGN_ALIASES: Readonly<Record<string, string>> = { R: "r" };

function isFile(path: string): boolean {
  try {
    return !Deno.statSync(path).isDirectory || /[./\\]/.test(path);
  } catch {
    return false;
  }
}

/**
 * Puts the command first: `ntread -p 2 ls IMAGE` and `ntread IMAGE info` work, `ntread help ls` is `ls --help`, and
 * `ntread IMAGE` is `browse IMAGE`. A bare word that names no file is more likely a mistyped command, and is left.
 */
export function withCommandFirst(args: readonly string[], isCommand: (word: string) => boolean): readonly string[] {
  const [first, second] = args;
  if (first === undefined || isCommand(first)) return args;
  if (first === "help" && !isFile(first)) return second === undefined ? ["--help"] : [second, "--help"];
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  // After a long flag, the word may be that flag's value.
  const isValue = (at: number): boolean => /^--(?:text|regex|hex|trace|output)$/.test(args[at - 1]);
  const at = args.slice(0, end).findIndex((word, at) => isCommand(word) && !isValue(at));
  if (at > 0 && (first.startsWith("-") || isFile(first) || /[./\\]/.test(first))) {
    return [args[at], ...args.toSpliced(at, 1)];
  }
  const hasImage = first.startsWith("-") ? args.some((word) => !word.startsWith("-") && isFile(word)) : isFile(first);
  return hasImage ? ["browse", ...args] : args;
}

function sectorOffsetHint(sectors: string): UsageError {
  return new UsageError(
    `-o is not a sector offset here; The Sleuth Kit's -o ${sectors} is --volume-offset ${sectors}s`,
  );
}

/**
 * Spells out short flags, so that `-rp2` is `-r -p 2`. It refuses any other word that starts with a dash, which the
 * parser would take for a path or a pattern.
 */
export function withPlainFlags(args: readonly string[], { parameters }: Command<Context>): string[] {
  const { flags = {}, aliases = {} } = parameters;
  const takesValue = (name: string): boolean => name in flags && flags[name].kind !== "boolean";
  const nameOf = (letter: string): string | undefined =>
    letter === "h" ? "help" : (aliases as Record<string, string>)[letter];
  const plain: string[] = [];
  const rest = args.toReversed();
  for (let word; (word = rest.pop()) !== undefined;) {
    if (word === "--") return [...plain, word, ...rest.reverse()];
    let name: string | undefined;
    if (word.startsWith("--")) {
      if (!/^--[a-z][\w-]+(?:=|$)/i.test(word)) throw new UsageError(`${word} is not a flag of this command`);
      name = word.slice(2).replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase());
      plain.push(word);
    } else if (/^-./s.test(word)) {
      const letter = nameOf(word[1]) ? word[1] : FOREIGN_ALIASES[word[1]] ?? word[1];
      const attached = word.slice(2).replace(/^=/, "");
      const value = attached || (rest.at(-1) ?? "");
      name = nameOf(letter);
      const isOwnOutput = name && !rest.some((each) => /^(?:-o|--output|--tar)/.test(each));
      if (letter === "o" && /^\d+$/.test(value) && !isOwnOutput) throw sectorOffsetHint(value);
      if (!name) throw new UsageError(`${word} is not a flag of this command; put -- before a name that starts with -`);
      plain.push(`-${letter}`);
      if (attached) rest.push(takesValue(name) ? attached : `-${attached}`);
    } else plain.push(word);
    // The value may start with a dash itself, as a negative offset does.
    if (name && takesValue(name) && rest.length > 0) plain.push(rest.pop()!);
  }
  return plain;
}

/** Throws if any of `names` was given, where `mode` would ignore it. */
export function refuseIgnored<Flags extends object>(
  flags: Flags,
  names: readonly (keyof Flags & string)[],
  mode: string,
): void {
  const name = names.find((each) => flags[each] !== undefined && flags[each] !== false);
  if (name) throw new UsageError(`--${name.replace(/[A-Z]/g, "-$&").toLowerCase()} has no effect ${mode}`);
}
