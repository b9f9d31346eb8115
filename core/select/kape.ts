// KAPE's target files as rules.
import { messageOf, NtError } from "../base/error/error.ts";
import { notice, type Report } from "../base/error/finding.ts";
import { option } from "../base/error/option.ts";
import { STATUS } from "../base/error/status.ts";
import { addIfNew } from "../base/sets.ts";
import { decodeText } from "../base/text/decode.ts";
import { runtime } from "../host/runtime.ts";
import type { FolderEntry } from "../host/runtime_types.ts";
import { readSmallFile } from "../host/system.ts";
import { globTest } from "./glob.ts";
import { ANY_DEPTH, ANY_NAME, type Rule, type Segment, type Selector, splitPath } from "./rules.ts";
import { TRIAGE_TARGET } from "./triage.ts";

/** The largest published target has some tens of KiB. */
const MAX_TARGET_BYTES = 4 << 20;
/** How far below its top a collection of targets is searched. The published one is three deep. */
const MAX_COLLECTION_DEPTH = 6;
/** A target has lists of fields and no more. The parser would run out of stack on some thousands of levels. */
const MAX_NESTING = 32;
const BUILT_IN = "triage";
const KNOWN_KEYS =
  "name category path filemask recursive minsize maxsize saveasfilename alwaysaddtoqueue comment isdirectory";

type Fields = ReadonlyMap<string, unknown>;

function invalid(place: string, problem: string, remedy?: string): NtError {
  return new NtError(STATUS.INVALID_PARAMETER, `${place}: ${problem}`, remedy);
}

function fieldsOf(value: unknown): Fields | undefined {
  if (!(value instanceof Map)) return undefined;
  return new Map([...value].map(([key, each]) => [String(key).trim().toLowerCase(), each]));
}

function textOf(fields: Fields, key: string, place: string): string | undefined {
  const value = fields.get(key.toLowerCase()) ?? "";
  if (typeof value !== "string") throw invalid(place, `${key} is not text`, "put it in single quotes");
  return value.trim() || undefined;
}

function sizeOf(fields: Fields, key: string, place: string): number | undefined {
  const text = textOf(fields, key, place);
  if (text !== undefined && !/^\d+$/.test(text)) throw invalid(place, `${key} is "${text}", not a number of bytes`);
  return text === undefined ? undefined : Number(text);
}

function isRecursive(fields: Fields, place: string): boolean {
  const text = textOf(fields, "Recursive", place) ?? "false";
  if (!/^(?:true|yes|on|false|no|off)$/i.test(text)) throw invalid(place, `Recursive is "${text}", not true or false`);
  return /^(?:true|yes|on)$/i.test(text);
}

/** Only `*` and `?` are special. A variable such as `%user%` has no value here, and so stands for anything. */
function segmentOf(typed: string): Segment {
  const part = typed.replace(/%[a-z]\w*%/gi, "*").replace(/\*+/g, "*");
  if (!/[*?]/.test(part)) return { text: part };
  if (!part.endsWith(".*")) return { text: part, test: globTest(part) };
  // To Windows, `name.*` is also the name without an extension.
  const [dotted, bare] = [globTest(part), globTest(part.slice(0, -2))];
  return { text: `${part} or none`, test: (name) => dotted(name) || bare(name) };
}

/** The names come from the image, so the expression runs on an engine that never backtracks. */
async function regexSegment(expression: string, place: string): Promise<Segment> {
  const { RE2JS } = await import("re2js");
  try {
    // KAPE puts `\A` before the expression, so a bare `*` at its start repeats that, and means nothing.
    const source = expression.replace(/^\*/, "");
    const regex = RE2JS.compile(source, RE2JS.CASE_INSENSITIVE | RE2JS.DOTALL);
    return { text: `regex:${source}`, test: (name) => regex.matches(name) };
  } catch (error) {
    throw invalid(place, `FileMask: ${messageOf(error)}`, "look-arounds and back-references are not supported");
  }
}

async function rulesOfEntry(fields: Fields, path: string, place: string, selector: Selector): Promise<Rule[]> {
  const mask = textOf(fields, "FileMask", place);
  const expression = /^regex:(.*)/is.exec(mask ?? "")?.[1];
  const last = expression === undefined
    ? (mask ?? "*").split(/[\\/]/).filter((part) => part !== "").map(segmentOf)
    : [await regexSegment(expression, place)];
  const folders = splitPath(path).map(segmentOf);
  const rule = {
    selector,
    folders: false,
    minSize: sizeOf(fields, "MinSize", place),
    maxSize: sizeOf(fields, "MaxSize", place),
    saveAs: textOf(fields, "SaveAsFileName", place),
  };
  const depth = isRecursive(fields, place) ? [ANY_DEPTH] : [];
  const rules = [{ ...rule, segments: [...folders, ...depth, ...last.length > 0 ? last : [ANY_NAME]] }];
  // Older targets give a file in Path.
  const mayBeFile = mask === undefined && depth.length === 0 && /\.\w+$|\\\$\w+$/.test(path);
  return mayBeFile ? [...rules, { ...rule, segments: folders }] : rules;
}

function parentOf(path: string): string {
  return path.replace(/[\\/][^\\/]*$/, "") || "/";
}

/** The target files under a folder by their names in lower case. The nearer wins, and `!Disabled` comes last. */
function indexOf(top: string, maxDepth: number): Map<string, string> {
  const index = new Map<string, string>();
  const disabled: [string, number][] = [];
  const scan = (queue: [string, number][]): void => {
    for (const [folder, depth] of queue) {
      let entries: FolderEntry[];
      try {
        entries = [...runtime.readDirSync(folder)].sort((a, b) => a.name < b.name ? -1 : 1);
      } catch {
        continue;
      }
      for (const { name, isDirectory } of entries) {
        const key = name.toLowerCase();
        if (!isDirectory && key.endsWith(".tkape") && !index.has(key)) index.set(key, `${folder}/${name}`);
        if (isDirectory && depth < maxDepth) {
          (key === "!disabled" ? disabled : queue).push([`${folder}/${name}`, depth + 1]);
        }
      }
    }
  };
  scan([[top, 0]]);
  scan(disabled);
  return index;
}

class Loader {
  readonly rules: Rule[] = [];
  readonly #indexes = new Map<string, Map<string, string>>();

  constructor(readonly yaml: Pick<typeof import("yaml"), "parse" | "Lexer" | "Parser">, readonly report: Report) {}

  /** KAPE finds a target by its name anywhere under `Targets`. Outside such a folder, the neighbours are searched. */
  #find(name: string, from: string): string | undefined {
    const folder = parentOf(from);
    const collection = /^.*[\\/]targets(?=[\\/])/is.exec(from)?.[0];
    const places: [string, number][] = collection
      ? [[collection, MAX_COLLECTION_DEPTH]]
      : [[folder, MAX_COLLECTION_DEPTH], [parentOf(folder), 1]];
    for (const [top, depth] of places) {
      const key = `${depth} ${top}`;
      if (!this.#indexes.has(key)) this.#indexes.set(key, indexOf(top, depth));
      const found = this.#indexes.get(key)!.get(name.split(/[\\/]/).at(-1)!.toLowerCase());
      if (found) return found;
    }
    return undefined;
  }

  #checkNesting(text: string, file: string): void {
    const parser = new this.yaml.Parser();
    for (const lexeme of new this.yaml.Lexer().lex(text)) {
      Array.from(parser.next(lexeme));
      if (parser.stack.length > MAX_NESTING) {
        throw invalid(file, `it is nested deeper than the limit of ${MAX_NESTING} levels`);
      }
    }
  }

  #entriesOf(text: string, file: string): unknown[] {
    this.#checkNesting(text, file);
    let parsed: unknown;
    try {
      // Every value stays text: a mask such as 1.10 or no is neither a number nor false.
      parsed = this.yaml.parse(text, { schema: "failsafe", mapAsMap: true, logLevel: "error" });
    } catch (error) {
      const remedy = /alias/i.test(messageOf(error)) ? "put a value that starts with * in single quotes" : undefined;
      throw invalid(file, messageOf(error).split("\n")[0].replace(/:$/, ""), remedy);
    }
    const entries = fieldsOf(parsed)?.get("targets");
    if (!Array.isArray(entries) || entries.length === 0) throw invalid(file, "it has no list under Targets");
    return entries;
  }

  async load(file: string, selector: Selector, seen: Set<string>): Promise<void> {
    const bytes = file === BUILT_IN ? undefined : readSmallFile(file, MAX_TARGET_BYTES);
    const real = bytes ? runtime.realPathSync(file) : file;
    if (!addIfNew(seen, real)) return;
    for (const [i, entry] of this.#entriesOf(bytes ? decodeText(bytes, file) : TRIAGE_TARGET, file).entries()) {
      const place = `${file}, entry ${i + 1}`;
      const fields = fieldsOf(entry);
      const path = fields && textOf(fields, "Path", place);
      if (!fields || !path) throw invalid(place, "it has no Path");
      for (const key of fields.keys()) {
        if (!KNOWN_KEYS.split(" ").includes(key)) {
          this.report(notice(`${place}: "${key}" is not a known field, and is ignored`));
        }
      }
      if (/\.tkape$/i.test(path)) {
        const found = this.#find(path, real);
        if (!found) throw invalid(place, `it names ${path}, which is not there`, "keep KAPE's Targets folder whole");
        await this.load(found, selector, seen);
      } else this.rules.push(...await rulesOfEntry(fields, path, place, selector));
    }
  }
}

/** The rules of target files, and of those that they name. `triage` is the one that comes with the program. */
export async function loadTargets(files: readonly string[], report: Report): Promise<Rule[]> {
  // The package is CommonJS, and in the bundle has only a default export.
  const loader = new Loader((await import("yaml")).default, report);
  for (const file of files) await loader.load(file, { text: option("targets", file), matched: false }, new Set());
  return loader.rules;
}
