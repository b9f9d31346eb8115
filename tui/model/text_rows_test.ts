import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { detectEncoding, splitRows } from "./text_rows.ts";

const TEXT = "Grüße\t日本語 😀\r\n\r\nend";
const utf16 = (text) => Buffer.from(text, "utf16le");
const FORMS = [
  ["UTF-8", Buffer.from(TEXT)],
  ["UTF-8", Buffer.from(`\ufeff${TEXT}`)],
  ["UTF-16LE", utf16(TEXT)],
  ["UTF-16LE", utf16(`\ufeff${TEXT}`)],
  ["UTF-16BE", utf16(TEXT).swap16()],
  ["UTF-16BE", utf16(`\ufeff${TEXT}`).swap16()],
];

function linesOf(bytes, width, bad = []) {
  return splitRows(bytes, 0, bad, detectEncoding(bytes), width).map(({ cells }) =>
    cells.map(({ text }) => text).join("")
  );
}

Deno.test("text is recognised in each encoding, and wrapped by the columns that it takes", () => {
  for (const [encoding, bytes] of FORMS) {
    assert.equal(detectEncoding(bytes), encoding);
    assert.deepEqual(linesOf(bytes, 80), ["Grüße   日本語 😀", "", "end"]);
    assert.deepEqual(linesOf(bytes, 11), ["Grüße   日", "本語 😀", "", "end"]);
  }
  assert.deepEqual(linesOf(Buffer.from("Gr\xfc\xdfe \x80", "latin1"), 80), ["Grüße €"]);
});

Deno.test("rows know their bytes, and nothing in them can act on a terminal", () => {
  const rows = splitRows(Buffer.from("é\r\nab"), 4096, [], "UTF-8", 80);
  assert.deepEqual(rows.map(({ offset, length }) => [offset, length]), [[4096, 4], [4100, 2]]);
  assert.deepEqual(linesOf(Buffer.from("é\x1b[2J\u009b\u202eé"), 80), ["é·[2J··é"]);
  assert.deepEqual(linesOf(Buffer.concat([Buffer.from("éé"), Buffer.of(0xe2, 0x41)]), 80), ["éé·A"]);
  assert.deepEqual(linesOf(Buffer.from("ab\0\0c"), 80, [{ offset: 2, length: 2 }]), ["ab??c"]);
});
