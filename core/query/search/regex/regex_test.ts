import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { seededRandom, testNeeding } from "../../../../fixtures/support.ts";
import { Scanner } from "../literal.ts";
import { finderOf, prepareQuery } from "../query.ts";

const scanner = new Scanner(1 << 20, 1 << 16);

async function matches(pattern, bytes, options = {}, giveUp = assert.fail) {
  const finder = finderOf(await prepareQuery({ kind: "regex", pattern, ...options }));
  scanner.bytes.set(bytes);
  return finder.find(scanner, 0, bytes.length, bytes.length, giveUp).map(({ offset, length }) => [offset, length]);
}

/** The runtime's own engine, with a match that is too long matched again in a text that ends at the limit. */
function nativeMatches(pattern, text, flags = "", maxLength = 1024) {
  const [regex, anchored] = [new RegExp(pattern, `gm${flags}`), new RegExp(pattern, `ym${flags}`)];
  const found = [];
  for (let match; (match = regex.exec(text));) {
    anchored.lastIndex = match.index;
    const { length } = match[0].length <= maxLength
      ? match[0]
      : anchored.exec(text.slice(0, match.index + maxLength))?.[0] ?? "";
    if (length > 0) found.push([match.index, length]);
    regex.lastIndex = match.index + Math.max(1, length);
  }
  return found;
}

function randomPattern(random, depth, extras) {
  const pick = (list) => list[random(list.length)];
  const inner = () => randomPattern(random, depth - 1, extras);
  const atom = () => {
    const kind = random(depth > 0 ? 12 : 8);
    if (kind < 7) {
      return pick(["a", "b", "c", "ab", "B", " ", "\\n", ".", "[ab]", "[^a]", "\\w", "\\s", "\\xe9", "\\0"]);
    }
    if (kind === 7) return `(?:${pick(["^", "$", "\\b", "\\B", "", ...extras ? ["\\1", "\\2"] : []])})`;
    return `(${pick(["", "?:", "?i:", "?s:", ...extras ? ["?=", "?!"] : []])}${inner()})`;
  };
  const piece = () =>
    extras && depth > 0 && random(8) === 0
      ? `(${pick(["?<=", "?<!"])}${inner()})`
      : atom() + pick(["", "", "", "", "*", "+", "?", "*?", "+?", "??", "{2}", "{0,2}", "{1,3}?"]);
  const sequence = () => Array.from({ length: 1 + random(3) }, piece).join("");
  return Array.from({ length: random(4) === 0 ? 2 : 1 }, sequence).join("|");
}

async function compareWithRuntime(firstSeed, rounds) {
  let hits = 0;
  const givenUp = new Set();
  for (let seed = firstSeed; seed < firstSeed + rounds; seed++) {
    const random = seededRandom(seed);
    const [pattern, ignoreCase] = [randomPattern(random, 2, seed % 2), random(4) === 0];
    // Filler after a short text makes the literals rare enough to be looked for, and keeps the runtime's engine quick.
    const filler = seed % 3 === 0 && !/[.^]/.test(pattern) ? "-".repeat(400) : "";
    const text = Array.from({ length: 14 }, () => "aaabbcB \n\0\xe9\xc9"[random(12)]).join("") + filler;
    const found = await matches(pattern, Buffer.from(text, "latin1"), { ignoreCase }, () => givenUp.add(seed));
    if (givenUp.has(seed)) continue;
    const expected = nativeMatches(pattern, text, ignoreCase ? "i" : "");
    assert.deepEqual(found, expected, `seed ${seed}: /${pattern}/ in ${JSON.stringify(text.slice(0, 15))}`);
    hits += found.length;
  }
  assert.ok(hits > rounds && givenUp.size <= rounds / 1000, `${hits} hits; gave up on ${[...givenUp]}`);
}

Deno.test("random expressions match what the runtime's engine matches", () => compareWithRuntime(0, 600));
testNeeding(["$CI_LONG"], "many more random expressions do", () => compareWithRuntime(600, 10_000));

Deno.test("a match that is too long is cut, or starts later", async () => {
  const text = `${"a".repeat(300)}@x.com ${"7".repeat(150)}\npassword ${"z".repeat(200)}\nfood`;
  for (
    const pattern of ["[\\w.]+@[\\w.]+\\.com", "\\b\\d+\\b", "^.*password.*$", "a+", "(a)\\1+@", "a{280}@", "foo\\b|f"]
  ) {
    for (const maxLength of [3, 100, 290]) {
      const expected = nativeMatches(pattern, text, "", maxLength);
      assert.deepEqual(await matches(pattern, Buffer.from(text), { maxLength }), expected, `${pattern} ${maxLength}`);
    }
  }
});

// A backtracking engine would take hours over each of these.
Deno.test("filler does not hold an expression up", async () => {
  const size = 1 << 18;
  const ending = (filler, end) => Buffer.concat([Buffer.alloc(size, filler), Buffer.from(end)]);
  assert.deepEqual(await matches("[\\w.]+@[\\w.]+\\.com", ending("A", "@x.com")), [[size + 6 - 1024, 1024]]);
  assert.deepEqual(await matches("\\x00+[^\\0]", ending(0, "\x01")), [[size + 1 - 1024, 1024]]);
  assert.deepEqual(await matches("(A*)*(A|AA)+[B-Z]", ending("A", "!")), []);
  assert.deepEqual(await matches("(?<!@)A+(?=@)", ending("A", "!")), []);
});

Deno.test("where backtracking explodes, the range is given up and the search goes on", async () => {
  const bytes = Buffer.from(`${"a".repeat(60)}!b${" ".repeat(8000)}aab`);
  const givenUp = [];
  assert.deepEqual(await matches("(a+)+\\1b", bytes, {}, (range) => givenUp.push(range)), [[8062, 3]]);
  assert.deepEqual(givenUp, [{ offset: 0, length: 4096 }]);
  // Here no one start is costly, but all of them together are.
  assert.deepEqual(await matches("(.)\\1{2000}", Buffer.alloc(1 << 16), {}, (range) => givenUp.push(range)), []);
  assert.ok(givenUp.length > 10);
});

Deno.test("UTF-16 is matched at both alignments when asked for", async () => {
  const wide = (text) => Buffer.from(text, "utf16le");
  const bytes = Buffer.concat([wide(" bob@example.com "), Buffer.from("!al@x.com !"), wide(" файл-17 eve@y.com")]);
  const pattern = "\\b\\w+@\\w+\\.com|файл-\\d+";
  assert.deepEqual(await matches(pattern, bytes), [[35, 8]]);
  assert.deepEqual(await matches(pattern, bytes, { utf16: true }), [[2, 30], [35, 8], [47, 14], [63, 18]]);
});

Deno.test("an automaton that outgrows its memory still matches", async () => {
  const random = seededRandom(1);
  const text = Array.from({ length: 50_000 }, () => "ab"[random(2)]).join("");
  assert.deepEqual(await matches("[ab]{40}a", Buffer.from(text)), nativeMatches("[ab]{40}a", text));
  await assert.rejects(matches("((a{0,100}){100}){100}", Buffer.from("a")), /too large/);
});
