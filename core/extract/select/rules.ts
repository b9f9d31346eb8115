// Patterns as rules, and many rules as one tree that a walk of the volume steps through.
import { withoutDrive } from "../../session/target.ts";
import { expandBraces, globTest, type NameTest, type SetCompiler } from "./glob.ts";

/** One part of a path. */
export interface Segment {
  /** The name that it matches as it is, if it has no `test`, and otherwise what tells it from other segments. */
  readonly text: string;
  readonly test?: NameTest;
}

/** Stands for any number of folders, or none. */
export const ANY_DEPTH: Segment = { text: "**", test: () => true };
export const ANY_NAME: Segment = { text: "*", test: () => true };

/** Something the user asked for, which is reported if nothing answers it. */
export interface Selector {
  readonly text: string;
  matched: boolean;
  /** Why it found nothing, where more is known than that. */
  reason?: string;
}

export interface Rule {
  readonly segments: readonly Segment[];
  readonly selector: Selector;
  /** Whether the folders that it matches are made, though they be empty. */
  readonly folders: boolean;
  readonly minSize?: number;
  readonly maxSize?: number;
  readonly saveAs?: string;
}

export function isGlob(text: string): boolean {
  return /[*?[{]/.test(withoutDrive(text));
}

export function splitPath(text: string): string[] {
  return withoutDrive(text).split(/[\\/]/).filter((part) => part !== "" && part !== ".");
}

/** The rules for what `segments` match and, where that is a folder, for all that it holds. */
export function rulesWithContents(segments: readonly Segment[], selector: Selector): Rule[] {
  return [segments, [...segments, ANY_DEPTH, ANY_NAME]].map((each) => ({ segments: each, selector, folders: true }));
}

function segmentOf(part: string, compileSet: SetCompiler | undefined): Segment {
  if (part === "**") return ANY_DEPTH;
  if (!/[*?[]/.test(part)) return { text: part };
  const asGlob = globTest(part, compileSet);
  if (!part.includes("[")) return { text: part, test: asGlob };
  // In `[Content_Types].*`, the brackets are more likely part of the name.
  const asTyped = globTest(part);
  return { text: `[] ${part}`, test: (name) => asGlob(name) || asTyped(name) };
}

/** The ways to read a pattern, each as its segments. With `anywhere`, one without a slash matches at any depth. */
export function readingsOf(text: string, literal: boolean, anywhere: boolean, compileSet?: SetCompiler): Segment[][] {
  const typed = text.replace(/:?:\$DATA$/i, "");
  const start = anywhere && !/[\\/]./.test(typed) && !/^[\\/]/.test(typed) && withoutDrive(typed) === typed
    ? [ANY_DEPTH]
    : [];
  const spellings = literal ? [typed] : [...new Set([typed, ...expandBraces(typed)])];
  const paths = spellings.map(splitPath);
  // Other systems write names that hold a backslash.
  if (typed.startsWith("/") && typed.includes("\\")) paths.push(typed.split("/").filter((part) => part !== ""));
  return paths.map((parts) => {
    const segments = [...start, ...parts.map((part) => literal ? { text: part } : segmentOf(part, compileSet))];
    return segments.at(-1) === ANY_DEPTH ? [...segments, ANY_NAME] : segments;
  });
}

/** Wildcards alone never take `$MFT` and its like: some part of the rule must start as their names do. */
export function namesMetafiles({ segments }: Rule): boolean {
  return segments.some((segment) => segment.text.startsWith("$"));
}

/** A place in the tree of rules. */
export class State {
  readonly literals = new Map<string, State>();
  readonly globs = new Map<string, { readonly test: NameTest; readonly next: State }>();
  anyDepth: State | undefined;
  /** The rules that end here. */
  readonly rules: Rule[] = [];

  constructor(readonly loops = false) {}

  get leadsOn(): boolean {
    return this.loops || this.literals.size > 0 || this.globs.size > 0;
  }
}

/** Matches a path against all rules at once, a name at a time, so that the work for a folder is done once. */
export class RuleTree {
  readonly start: readonly State[];

  constructor(rules: Iterable<Rule>, readonly fold: (name: string) => string) {
    const root = new State();
    for (const rule of rules) rule.segments.reduce((state, each) => this.#grow(state, each), root).rules.push(rule);
    const start: State[] = [];
    enter(start, root);
    this.start = start;
  }

  #grow(state: State, segment: Segment): State {
    const { text, test } = segment;
    if (segment === ANY_DEPTH) return state.loops ? state : state.anyDepth ??= new State(true);
    if (test) {
      if (!state.globs.has(text)) state.globs.set(text, { test, next: new State() });
      return state.globs.get(text)!.next;
    }
    const key = this.fold(text);
    if (!state.literals.has(key)) state.literals.set(key, new State());
    return state.literals.get(key)!;
  }

  /** Where `name` leads. `aliases` are its other names, folded. */
  step(states: readonly State[], name: string, aliases?: readonly string[]): State[] {
    const next: State[] = [];
    let folded: string | undefined;
    for (const state of states) {
      if (state.loops) enter(next, state);
      if (state.literals.size > 0) {
        enter(next, state.literals.get(folded ??= this.fold(name)));
        for (const alias of aliases ?? []) enter(next, state.literals.get(alias));
      }
      for (const glob of state.globs.values()) if (glob.test(name)) enter(next, glob.next);
    }
    return next;
  }
}

function enter(states: State[], state: State | undefined): void {
  if (!state || states.includes(state)) return;
  states.push(state);
  enter(states, state.anyDepth);
}
