import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { rescueMap } from "../../../fixtures/ntfs/damage.ts";
import { scratchFile, seededBytes, seededRandom } from "../../../fixtures/support.ts";
import { Session } from "../../session/session.ts";
import { checkQuery, keywordLines, search } from "./mod.ts";

const [KIB, MIB] = [1 << 10, 1 << 20];

async function hitsIn(bytes, query, { useCaller = true, mapfile = undefined, onUnreadable = assert.fail } = {}) {
  const session = Session.open(scratchFile(bytes), { mapfile });
  try {
    const hits = search(session, {}, [{ offset: 0, length: bytes.length }], query, { useCaller, onUnreadable });
    return (await Array.fromAsync(hits)).map(({ offset, length, encoding }) => [offset, length, encoding]);
  } finally {
    await session.close();
  }
}

Deno.test("text is found in both encodings, across the borders of windows and of jobs, on the pool too", async () => {
  const bytes = Buffer.alloc(33 * MIB, seededBytes(1, 4099));
  const expected = [0, 256 * KIB - 1, 512 * KIB - 8, 16 * MIB - 3, 32 * MIB - 9, bytes.length - 16].map(
    (offset, index) => {
      const [ours, nodes] = index % 2 ? ["utf-16le", "utf16le"] : ["utf-8", "utf8"];
      return [offset, bytes.write("Needle-é", offset, nodes), ours];
    },
  );
  for (const useCaller of [true, false]) {
    assert.deepEqual(await hitsIn(bytes, { kind: "text", pattern: "Needle-é" }, { useCaller }), expected);
  }
  assert.deepEqual(await hitsIn(bytes, { kind: "text", pattern: "nEEDLE-É" }), []);
  assert.deepEqual(await hitsIn(bytes, { kind: "text", pattern: "nEEDLE-É", ignoreCase: true }), expected);
});

Deno.test("hex with wildcards gives every place, however many, that a plain loop gives", async () => {
  const bytes = seededBytes(2, MIB).map((byte) => byte & 1);
  const expected = [...bytes.keys()].filter((at) => bytes[at] === 0 && bytes[at + 2] === 1 && at + 4 <= bytes.length);
  const hits = await hitsIn(bytes, { kind: "hex", pattern: "00 ?? 0x01??" });
  assert.equal(hits.map(([offset]) => offset).join(), expected.join());
});

Deno.test("an expression matches as it would over the whole input at once", async () => {
  const random = seededRandom(3);
  const bytes = Buffer.alloc(17 * MIB, ".");
  for (const border of [256 * KIB, 512 * KIB, 16 * MIB]) {
    for (let at = border - 500; at < border + 500; at++) bytes[at] = random(40) ? 0x30 + random(10) : 0x20;
    bytes.fill("7", border - 10, border + 10);
  }
  for (const pattern of ["\\d{7}", "\\b\\d+\\b", "(?<= )\\d\\d"]) {
    const expected = Array.from(
      bytes.toString("latin1").matchAll(new RegExp(pattern, "g")),
      (match) => [match.index, match[0].length, "bytes"],
    );
    assert.deepEqual(await hitsIn(bytes, { kind: "regex", pattern }), expected, pattern);
  }
});

Deno.test("an expression runs over bytes, and no match is longer than stated", async () => {
  const bytes = Buffer.concat([Buffer.from("aaaaaaa файл "), Buffer.of(0x80, 0x9f)]);
  assert.deepEqual(await hitsIn(bytes, { kind: "regex", pattern: "a+", maxLength: 3 }), [[0, 3, "bytes"], [
    3,
    3,
    "bytes",
  ], [6, 1, "bytes"]]);
  assert.deepEqual(await hitsIn(bytes, { kind: "regex", pattern: "фа?й|\\x80\\x9f" }), [[8, 6, "bytes"], [
    17,
    2,
    "bytes",
  ]]);
});

Deno.test("unreadable bytes are reported, and never match", async () => {
  const bytes = Buffer.alloc(4096, "x");
  bytes.write("A\0", 100);
  bytes.write("A", 1023);
  const bad = [];
  const options = {
    mapfile: rescueMap(4096, [1024, 512]),
    onUnreadable: ({ offset, length }) => bad.push([offset, length]),
  };
  assert.deepEqual(await hitsIn(bytes, { kind: "hex", pattern: "4100" }, options), [[100, 2, "bytes"]]);
  assert.deepEqual(bad, [[1024, 512]]);
});

Deno.test("a bad pattern says what is wrong", () => {
  assert.throws(() => checkQuery({ kind: "hex", pattern: "4d 5" }), /"5" is not pairs/);
  assert.throws(() => checkQuery({ kind: "hex", pattern: "????" }), /one fixed byte/);
  assert.throws(() => checkQuery({ kind: "regex", pattern: "(" }), /Unterminated group/);
  assert.throws(() => checkQuery({ kind: "regex", pattern: "[é]" }), /outside ASCII/);
  assert.throws(() => checkQuery({ kind: "text", pattern: "" }), /empty/);
});

Deno.test("a long list of keywords gives the hits that each gives alone", async () => {
  const random = seededRandom(4);
  const word = (length) => Array.from({ length }, () => "abcабв"[random(6)]).join("");
  const keywords = [...new Set(Array.from({ length: 400 }, () => word(1 + random(7))))];
  const text = word(3000);
  const bytes = Buffer.concat([Buffer.from(text.toUpperCase()), Buffer.from(text, "utf16le")]);
  const lower = Buffer.concat([Buffer.from(text), Buffer.from(text, "utf16le")]);
  const expected = (haystack) =>
    keywords.flatMap((keyword) =>
      [["utf-8", Buffer.from(keyword)], ["utf-16le", Buffer.from(keyword, "utf16le")]].flatMap(([encoding, needle]) => {
        const found = [];
        for (let at = -1; (at = haystack.indexOf(needle, at + 1)) >= 0;) {
          found.push(`${at},${needle.length},${encoding}`);
        }
        return found;
      })
    ).sort();
  const pattern = keywordLines(Buffer.from(`\ufeff"${keywords.join('"\r\n\r\n "')}" `, "utf16le"), "list");
  assert.deepEqual((await hitsIn(bytes, { kind: "keywords", pattern })).map(String).sort(), expected(bytes));
  assert.deepEqual(
    (await hitsIn(bytes, { kind: "keywords", pattern, ignoreCase: true })).map(String).sort(),
    expected(lower),
  );
  assert.throws(() => checkQuery({ kind: "keywords", pattern: " \n" }), /no keyword/);
});

Deno.test("what an expression gives up is one loss, with its range", async () => {
  const session = Session.open(scratchFile(Buffer.from(`${"a".repeat(20_000)}!b`)), { onFinding: () => {} });
  const query = { kind: "regex", pattern: "(a+)+\\1b" };
  assert.deepEqual(await Array.fromAsync(search(session, {}, [{ offset: 0, length: 20_002 }], query, {})), []);
  assert.deepEqual(session.media.findings.map(({ kind }) => kind), ["loss"]);
  assert.match(
    session.media.findings[0].message,
    /^cannot search [\d,]+ bytes of .*: the expression backtracks too much/,
  );
  await Array.fromAsync(
    search(session, {}, [{ offset: 0, length: 20_002 }], { kind: "regex", pattern: "a{2000}" }, {}),
  );
  assert.match(session.media.findings[1].message, /every match of the expression is longer than 1,024 bytes/);
  await session.close();
});
