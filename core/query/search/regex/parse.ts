// From the text of a JavaScript expression to its tree. Only the calling thread loads this.
import { type AST, RegExpParser, visitRegExpAST } from "@eslint-community/regexpp";
import { SIDE, type Tree, type UnitRuns } from "./tree.ts";

/** The flags that hold in a part of an expression. `(?i:...)` and its like change them. */
interface Mode {
  readonly ignoreCase: boolean;
  readonly multiline: boolean;
  readonly dotAll: boolean;
}

function edge(holds: (before: number, after: number) => boolean): Tree {
  let sides = 0;
  for (let bit = 0; bit < 16; bit++) if (holds(bit >> 2, bit & 3)) sides |= 1 << bit;
  return { kind: "edge", sides };
}

function modeIn({ modifiers }: AST.Group, outer: Mode): Mode {
  const flag = (name: keyof Mode): boolean => modifiers?.add[name] || (outer[name] && !modifiers?.remove?.[name]);
  return { ignoreCase: flag("ignoreCase"), multiline: flag("multiline"), dotAll: flag("dotAll") };
}

class Translator {
  readonly #groups: AST.CapturingGroup[] = [];
  readonly #allUnits: string;
  readonly #knownRuns = new Map<string, UnitRuns>();

  constructor(pattern: AST.Pattern, unitCount: number) {
    this.#allUnits = Array.from({ length: unitCount }, (_, unit) => String.fromCharCode(unit)).join("");
    visitRegExpAST(pattern, {
      onCapturingGroupEnter: (group) => void (group.references.length > 0 && this.#groups.push(group)),
    });
  }

  /** The runtime's own engine says which units a class holds, so escapes and letter case mean what they do there. */
  #unit(source: string, { ignoreCase, dotAll }: Mode): Tree {
    const regex = new RegExp(`${source}+`, `g${ignoreCase ? "i" : ""}${dotAll ? "s" : ""}`);
    const runs = this.#knownRuns.get(String(regex)) ??
      [...this.#allUnits.matchAll(regex)].flatMap((run) => [run.index, run.index + run[0].length]);
    this.#knownRuns.set(String(regex), runs);
    return { kind: "unit", runs };
  }

  choice(alternatives: readonly AST.Alternative[], mode: Mode): Tree {
    const items = alternatives.map(({ elements }): Tree => ({
      kind: "sequence",
      items: elements.map((element) => this.#element(element, mode))
        .flatMap((item) => item.kind === "sequence" ? item.items : [item]),
    }));
    return items.length === 1 ? items[0] : { kind: "choice", items };
  }

  #element(node: AST.Element, mode: Mode): Tree {
    switch (node.type) {
      case "Character":
        return this.#unit(`\\u${node.value.toString(16).padStart(4, "0")}`, mode);
      case "Quantifier":
        return {
          kind: "repeat",
          body: this.#element(node.element, mode),
          min: node.min,
          max: node.max,
          greedy: node.greedy,
        };
      case "Group":
        return this.choice(node.alternatives, modeIn(node, mode));
      case "CapturingGroup": {
        const [body, number] = [this.choice(node.alternatives, mode), this.#groups.indexOf(node)];
        return number < 0 ? body : { kind: "group", body, number };
      }
      case "Backreference": {
        // Of several groups with one name, at most one has matched, and a reference to the others is empty.
        const numbers = [node.resolved].flat().map((group) => this.#groups.indexOf(group));
        const { ignoreCase } = mode;
        return { kind: "sequence", items: numbers.map((number) => ({ kind: "reference", number, ignoreCase })) };
      }
      case "Assertion":
        return this.#assertion(node, mode);
      default:
        return this.#unit(node.raw, mode);
    }
  }

  #assertion(node: AST.Assertion, mode: Mode): Tree {
    const endsLine = (side: number): boolean => side === SIDE.nothing || (mode.multiline && side === SIDE.newline);
    switch (node.kind) {
      case "start":
        return edge(endsLine);
      case "end":
        return edge((_, after) => endsLine(after));
      case "word":
        return edge((before, after) => ((before === SIDE.word) !== (after === SIDE.word)) !== node.negate);
      default: {
        const body = this.choice(node.alternatives, mode);
        return { kind: "look", body, behind: node.kind === "lookbehind", negated: node.negate };
      }
    }
  }
}

/** The tree of an expression over code units of `width` bytes, with `^` and `$` at the ends of lines. */
export function parseRegex(source: string, ignoreCase: boolean, width: 1 | 2): Tree {
  const pattern = new RegExpParser().parsePattern(source, 0, source.length, { unicode: false });
  return new Translator(pattern, 256 ** width).choice(pattern.alternatives, {
    ignoreCase,
    multiline: true,
    dotAll: false,
  });
}
