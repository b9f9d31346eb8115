// Patterns as rules, and many rules as one tree that a walk of the volume steps through.
import { unescapeText } from "../base/text/escape.ts";
import { withoutDrive } from "../session/typed_path.ts";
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
  /** Set on a rule that carries another on behind a link: in which further walk of the volume it came to be. */
  readonly round?: number;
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

/** macOS writes an accent apart from its letter, Windows as one with it, and a list may come from either. */
export function normalForms(text: string): string[] {
  return [...new Set([text, text.normalize("NFC"), text.normalize("NFD")])];
}

export function literally(names: readonly string[]): Segment[] {
  return names.map((text) => ({ text }));
}

/** The ways to read a pattern, each as its segments. With `anywhere`, one without a slash matches at any depth. */
export function readingsOf(text: string, literal: boolean, anywhere: boolean, compileSet?: SetCompiler): Segment[][] {
  const typed = text.replace(/:?:\$DATA$/i, "");
  const start = anywhere && !/[\\/]./.test(typed) && !/^[\\/]/.test(typed) && withoutDrive(typed) === typed
    ? [ANY_DEPTH]
    : [];
  const spellings = [...new Set((literal ? [typed] : [typed, ...expandBraces(typed)]).flatMap(normalForms))];
  const paths = spellings.map(splitPath);
  // Other systems write names that hold a backslash, and listings escape some characters with one.
  if (typed.startsWith("/") && typed.includes("\\")) {
    const parts = typed.split("/").filter((part) => part !== "");
    paths.push(parts, parts.map(unescapeText));
  }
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

  /** The latest `round` of the rules that pass through here. */
  round = 0;
  readonly loops: boolean;

  /** `segment` is what leads here. */
  constructor(readonly segment?: Segment) {
    this.loops = segment === ANY_DEPTH;
  }

  get leadsOn(): boolean {
    return this.loops || this.literals.size > 0 || this.globs.size > 0;
  }

  /** The rules that go on from here, each with only the segments that it has still to match. */
  *remainders(): Generator<Rule> {
    const todo: [State, Segment[]][] = [[this, this.loops ? [ANY_DEPTH] : []]];
    for (const [state, segments] of todo) {
      if (state !== this) yield* state.rules.map((rule) => ({ ...rule, segments }));
      const next = [...state.literals.values(), ...Array.from(state.globs.values(), (glob) => glob.next)];
      // A step enters the `**` after a state together with it, so that one speaks for itself.
      if (state.anyDepth && state !== this) next.push(state.anyDepth);
      for (const each of next) todo.push([each, [...segments, each.segment!]]);
    }
  }
}

/** Matches a path against all rules at once, a name at a time, so that the work for a folder is done once. */
export class RuleTree {
  readonly #root = new State();
  start: readonly State[] = [];

  constructor(rules: Iterable<Rule>, readonly fold: (name: string) => string) {
    this.add(rules);
  }

  add(rules: Iterable<Rule>): void {
    for (const rule of rules) {
      let state = this.#root;
      for (const segment of rule.segments) (state = this.#grow(state, segment)).round = rule.round ?? 0;
      state.rules.push(rule);
    }
    const start: State[] = [];
    enter(start, this.#root);
    this.start = start;
  }

  /** Where a path leads. */
  statesAt(names: readonly string[]): readonly State[] {
    return names.reduce((states, name) => this.step(states, name), this.start);
  }

  #grow(state: State, segment: Segment): State {
    const { text, test } = segment;
    if (segment === ANY_DEPTH) return state.loops ? state : state.anyDepth ??= new State(segment);
    if (test) {
      if (!state.globs.has(text)) state.globs.set(text, { test, next: new State(segment) });
      return state.globs.get(text)!.next;
    }
    const key = this.fold(text);
    if (!state.literals.has(key)) state.literals.set(key, new State(segment));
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
