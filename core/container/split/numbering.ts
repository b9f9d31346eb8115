// Series of names that count up: disk.001, disk.00a, xaa, disk_00.raw, disk.part1. Nothing here looks into a file.

const DIGITS = "0123456789";
const LETTERS = "abcdefghijklmnopqrstuvwxyz";
const ALPHABETS = [DIGITS, `${DIGITS}abcdef`, LETTERS];
/** The chunks of an OVF package have nine digits. */
const MAX_WIDTH = 12;
/** How many names past a gap are looked at. Few for letters, where .dd and .gz are not pieces but other files. */
const MAX_GAP = { digits: 1000, letters: 25 };

/** How surely the names alone mean pieces, from most to least. */
const CERTAINTIES = [
  // The extension is the counter, as in disk.001 and disk.aa.
  "usual",
  // The counter is elsewhere, but starts as GNU split starts it, as in xaa and disk00.raw.
  "likely",
  // Anything else that counts up, which includes separate disks such as disk1.img and disk2.img.
  "possible",
] as const;

/** One name of a series. A piece that is missing has no path. */
export interface SeriesName {
  readonly name: string;
  readonly path: string | undefined;
}

export interface Series {
  /** From the first name to the last that exists. */
  readonly names: readonly SeriesName[];
  readonly certainty: typeof CERTAINTIES[number];
  readonly numbering: Numbering;
  /** The counters of the first name, and of the name that would follow the last. */
  readonly first: string;
  readonly next: string | undefined;
}

/** Gives the path of the file with a name, if there is one. */
export type Locate = (name: string) => string | undefined;

/** One way to read a name: as text before a counter, the counter, and text after it. */
export class Numbering {
  readonly counter: string;
  readonly #isUpperCase: boolean;

  constructor(readonly before: string, counter: string, readonly after: string, readonly alphabet: string) {
    this.counter = counter.toLowerCase();
    this.#isUpperCase = this.counter !== counter;
  }

  get isNumeric(): boolean {
    return this.alphabet !== LETTERS;
  }

  nameOf(counter: string): string {
    return this.before + (this.#isUpperCase ? counter.toUpperCase() : counter) + this.after;
  }

  /** The counter after `counter`; then the longer one that GNU split would use, which goes from yz to zaaa. */
  successors(counter: string): string[] {
    const { alphabet } = this;
    const [zero, last] = [alphabet[0], alphabet.at(-1)!];
    let at = counter.length - 1;
    while (at >= 0 && counter[at] === last) at--;
    const reset = zero.repeat(counter.length - at - 1);
    if (at < 0) return this.isNumeric ? [`1${reset}`] : [];
    const next = counter.slice(0, at) + alphabet[alphabet.indexOf(counter[at]) + 1];
    return next === last.repeat(next.length) && reset ? [next + reset, next + reset + zero + zero] : [next + reset];
  }

  predecessor(counter: string): string | undefined {
    const { alphabet } = this;
    let at = counter.length - 1;
    while (at >= 0 && counter[at] === alphabet[0]) at--;
    if (at < 0) return undefined;
    const rest = alphabet.at(-1)!.repeat(counter.length - at - 1);
    return counter.slice(0, at) + alphabet[alphabet.indexOf(counter[at]) - 1] + rest;
  }

  /** Follows the names from the counter `first`. */
  follow(first: string, certainty: Series["certainty"], locate: Locate): Series {
    const maxGap = certainty === "possible" ? 0 : this.alphabet === DIGITS ? MAX_GAP.digits : MAX_GAP.letters;
    const names: SeriesName[] = [];
    let found = 0;
    let next: string | undefined;
    for (let choices = [first]; choices.length > 0 && names.length - found <= maxGap;) {
      const counter = choices.find((each) => locate(this.nameOf(each))) ?? choices[0];
      const name = this.nameOf(counter);
      names.push({ name, path: locate(name) });
      choices = this.successors(counter);
      if (names.at(-1)!.path) [found, next] = [names.length, choices[0]];
    }
    return { names: names.slice(0, found), certainty, numbering: this, first, next };
  }
}

function* numberingsOf(name: string, end: number): Generator<Numbering> {
  for (const alphabet of ALPHABETS) {
    for (let start = end - 1; start >= Math.max(0, end - MAX_WIDTH); start--) {
      if (!alphabet.includes(name[start].toLowerCase())) break;
      yield new Numbering(name.slice(0, start), name.slice(start, end), name.slice(end), alphabet);
    }
  }
}

/** The series that a name may belong to, if it is read in this way. */
function* candidatesOf(numbering: Numbering, locate: Locate): Generator<Series> {
  const { before, counter, after, alphabet, isNumeric } = numbering;
  const exists = (each: string | undefined): boolean => each !== undefined && Boolean(locate(numbering.nameOf(each)));
  // A counter may have grown wider since its start, from 99 to 100 or from yz to zaaa.
  for (let width = counter.length; width >= 1; width--) {
    const zero = alphabet[0].repeat(width);
    const one = zero.slice(1) + alphabet[1];
    if (width >= 2 && before.endsWith(".") && after === "") {
      // Without its first pieces, only a name that looks like an early piece is taken for one.
      const isEarly = counter.startsWith(zero.slice(0, isNumeric ? 1 : -1));
      const first = isNumeric && !exists(zero) ? one : zero;
      if (isEarly || exists(zero) || exists(one)) yield numbering.follow(first, "usual", locate);
    } else if (exists(zero)) {
      yield numbering.follow(zero, width >= 2 && !(isNumeric && /\d$/.test(before)) ? "likely" : "possible", locate);
    } else if (exists(one)) yield numbering.follow(one, "possible", locate);
  }
  let lowest = counter;
  while (exists(numbering.predecessor(lowest))) lowest = numbering.predecessor(lowest)!;
  yield numbering.follow(lowest, "possible", locate);
}

/** Some imagers leave the first piece unnumbered: disk.dd and disk.002, or disk.dmg and disk.002.dmgpart. */
function withUnnumberedStart(name: string, path: string, locate: Locate): Series | undefined {
  const [, stem, extension] = /^(.*\.)(dd|raw|img|bin|dmg)$/is.exec(name) ?? [];
  const numbering = new Numbering(stem, "002", extension?.toLowerCase() === "dmg" ? ".dmgpart" : "", DIGITS);
  if (!stem || !locate(numbering.nameOf("002")) || locate(numbering.nameOf("001"))) return undefined;
  const rest = numbering.follow("002", "likely", locate);
  return { ...rest, names: [{ name, path }, ...rest.names] };
}

function presentIn({ names }: Series): number {
  return names.filter(({ path }) => path).length;
}

/** Whether the first counter is written with leading zeros, or with the letter a for them. */
export function isPadded({ first, numbering }: Series): boolean {
  return first.length > 1 && first[0] === numbering.alphabet[0];
}

/**
 * The series that the file `name` at `path` most likely belongs to. It has only that one name where the file is called
 * like a first piece and no other is there.
 */
export function findSeries(name: string, path: string, locate: Locate, anywhereInName: boolean): Series | undefined {
  const found: Series[] = [];
  for (let end = name.length; end > (anywhereInName ? 0 : name.length - 1); end--) {
    for (const numbering of numberingsOf(name, end)) found.push(...candidatesOf(numbering, locate));
  }
  const isPlausible = (series: Series): boolean =>
    series.names.some((each) => each.path === path) &&
    (presentIn(series) > 1 ||
      (series.certainty === "usual" && (series.numbering.alphabet === DIGITS || series.names.length === 1)));
  // Read as decimal, a hexadecimal series loses pieces. Read as hexadecimal, a decimal one has gaps.
  const [best] = found.filter(isPlausible).sort((a, b) =>
    Number(a.names.length === 1) - Number(b.names.length === 1) ||
    CERTAINTIES.indexOf(a.certainty) - CERTAINTIES.indexOf(b.certainty) ||
    a.numbering.after.length - b.numbering.after.length || presentIn(b) - presentIn(a) ||
    a.names.length - b.names.length || Number(isPadded(b)) - Number(isPadded(a))
  );
  return best && best.certainty !== "possible" ? best : withUnnumberedStart(name, path, locate) ?? best;
}
