import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { decodeText } from "./decode.ts";

const TEXT = "caf\u00e9 \u{1f4be}\nsecond line\n";
const utf32le = (text) => Buffer.from(Uint32Array.from([...text], (each) => each.codePointAt(0)).buffer);

Deno.test("every Unicode encoding gives the same text", () => {
  const marked = "\ufeff" + TEXT;
  for (
    const bytes of [
      Buffer.from(TEXT),
      Buffer.from(marked),
      Buffer.from(TEXT, "utf16le"),
      Buffer.from(marked, "utf16le"),
      Buffer.from(TEXT, "utf16le").swap16(),
      Buffer.from(marked, "utf16le").swap16(),
      utf32le(marked),
      utf32le(marked).swap32(),
    ]
  ) assert.equal(decodeText(bytes, "x"), TEXT);
});

Deno.test("line ends become line feeds", () => {
  assert.equal(decodeText(Buffer.from("a\r\nb\rc\n\r\nd"), "x"), "a\nb\nc\n\nd");
});

Deno.test("short and NUL-padded text is UTF-8", () => {
  for (const text of ["", "a", "ab", "abc\0\0\0\0\0\0\0"]) assert.equal(decodeText(Buffer.from(text), "x"), text);
});

Deno.test("a legacy code page is refused with its line", () => {
  assert.throws(
    () => decodeText(Buffer.from("a\r\ncaf\u00e9\r\n", "latin1"), "list.txt"),
    /line 2 of list.txt .* UTF-8/,
  );
  assert.throws(() => decodeText(Buffer.from([0xff, 0xfe, 0x41]), "list.txt"), /list.txt is not valid UTF-16LE/);
});
