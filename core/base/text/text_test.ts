import assert from "node:assert/strict";
import fc from "fast-check";
import { escapeText, safeJson, unescapeText } from "./escape.ts";
import { parseQuantity } from "./number.ts";
import { formatTime, fromDosTime, fromFiletime, toFiletime } from "./time.ts";

const hostile = fc.array(
  fc.constantFrom(
    "\\",
    "x",
    "u{",
    "}",
    "1b",
    "202e",
    "a",
    "\x1b",
    "\x9b",
    "\u202e",
    "\u2066",
    "\ud800",
    "\udc00",
    "\n",
    "é",
  ),
)
  .map((parts) => parts.join(""));
const UNSAFE = /[\p{Cc}\p{Cs}\p{Bidi_Control}]/u;

Deno.test("escaping is reversible and leaves nothing that controls a terminal", () => {
  fc.assert(
    fc.property(hostile, (text) => {
      assert.equal(unescapeText(escapeText(text)), text);
      assert.equal(JSON.parse(safeJson(text)), text);
      assert.doesNotMatch(escapeText(text) + safeJson(text), UNSAFE);
    }),
    { seed: 1, numRuns: 5000 },
  );
  assert.equal(escapeText("C:\\Users\\é😀\x1b\u202e"), "C:\\Users\\é😀\\x1b\\u{202e}");
});

Deno.test("numbers are read in every documented form", () => {
  for (const text of ["4096", "0x1000", "0X1000", "1000h", "4K", "4k", "4KiB", "4_096", " 4096 "]) {
    assert.deepEqual(parseQuantity(text), { count: 4096n, unit: "byte" }, text);
  }
  assert.deepEqual(["8s", "-2c", "0x2c", "1.5M"].map(parseQuantity), [
    { count: 8n, unit: "sector" },
    { count: -2n, unit: "cluster" },
    { count: 44n, unit: "byte" },
    { count: 1572864n, unit: "byte" },
  ]);
});

Deno.test("a bad number gets a suggestion", () => {
  assert.throws(() => parseQuantity("ff00"), /did you mean 0xff00\?/);
  assert.throws(() => parseQuantity("4KB"), /did you mean 4KiB\?/);
  assert.throws(() => parseQuantity("1,024"), /did you mean 1024\?/);
  assert.throws(() => parseQuantity("0.3K"), /not a whole number/);
  assert.throws(() => parseQuantity(""), /write 4096/);
});

Deno.test("every FILETIME converts exactly", () => {
  fc.assert(
    fc.property(
      fc.bigInt(1n, 2n ** 64n - 1n),
      (value) => toFiletime(fromFiletime(Number(value % 2n ** 32n), Number(value >> 32n))) === value,
    ),
    { seed: 1 },
  );
  // 116444736000000000 is the start of 1970.
  assert.equal(formatTime(fromFiletime(0xd53e8001, 0x019db1de)), "1970-01-01T00:00:00.0000001Z");
  assert.equal(formatTime(fromFiletime(1, 0)), "1601-01-01T00:00:00.0000001Z");
});

Deno.test("a DOS time has no zone, and an impossible one is no time", () => {
  assert.equal(
    formatTime(fromDosTime(44 << 9 | 2 << 5 | 29, 23 << 11 | 59 << 5 | 29, 199)),
    "2024-02-29T23:59:59.9900000",
  );
  assert.equal(fromDosTime(43 << 9 | 2 << 5 | 29, 0), undefined);
});
