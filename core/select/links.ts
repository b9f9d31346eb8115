// Carrying rules on behind the junctions and symbolic links that lie in their way.
import { expectNtError } from "../base/error/error.ts";
import type { Finding } from "../base/error/finding.ts";
import { addIfNew } from "../base/sets.ts";
import { formatPath, type Located, resolvePath } from "../fs/path.ts";
import type { Walked } from "../fs/walk.ts";
import type { Volume } from "../volume/volume.ts";
import { ANY_DEPTH, literally, type Rule, type RuleTree, type Selector, type State } from "./rules.ts";

function namesOf(walked: Walked): string[] {
  const names: string[] = [];
  for (let each = walked; each.parent; each = each.parent) names.push(each.entry.name);
  return names.reverse();
}

function takesAllBelow({ segments }: Rule): boolean {
  return segments.length === 2 && segments[0] === ANY_DEPTH && segments[1].text === "*";
}

/** Makes, for each rule that meets a link, one for the link's target. Files are so taken once, where they really lie. */
export class LinkFollower {
  #made: Rule[] = [];
  /** What has been made for each selector. No rule is made twice, which is what ends a loop of links. */
  readonly #known = new Map<Selector, Set<string>>();

  constructor(readonly volume: Volume, readonly tree: RuleTree) {}

  /** Gives the rules that have been made since the last call. */
  takeRules(round: number): Rule[] {
    return this.#made.splice(0).map((rule) => ({ ...rule, round }));
  }

  /**
   * `states` are where the link's name has led. A link that `isChosen` itself, as part of a folder's content, is not
   * followed for that. Gives false if rules would go on behind the link, but it leads to no place on this volume.
   */
  follow(link: Walked, states: readonly State[], isChosen: boolean): boolean {
    // A `**` at the root reaches every target by itself.
    const onward = states.filter((state) => !this.tree.start.includes(state))
      .map((state) => ({ state, rules: [...state.remainders()].filter((rule) => !(isChosen && takesAllBelow(rule))) }))
      .filter(({ rules }) => rules.length > 0);
    if (onward.length === 0) return true;
    const assumptions: Finding[] = [];
    let target: Located;
    try {
      target = resolvePath(this.volume.fs, namesOf(link), {
        followLast: true,
        report: (each) => assumptions.push(each),
      });
    } catch (error) {
      expectNtError(error);
      return !link.entry.isDirectory;
    }
    if (!target.entry.isDirectory) return true;
    const reached = this.tree.statesAt(target.names);
    const before = this.#made.length;
    for (const { state, rules } of onward) {
      if (!reached.includes(state)) { for (const rule of rules) this.#redirect(rule, target.names); }
    }
    if (this.#made.length > before) assumptions.forEach(this.volume.report);
    return true;
  }

  #redirect(rule: Rule, names: readonly string[]): void {
    const known = this.#known.get(rule.selector) ?? new Set();
    this.#known.set(rule.selector, known);
    const key = JSON.stringify([formatPath(names), rule.segments.map(({ text }) => text), rule.minSize, rule.maxSize]);
    if (addIfNew(known, key)) this.#made.push({ ...rule, segments: [...literally(names), ...rule.segments] });
  }
}
