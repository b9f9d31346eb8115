import assert from "node:assert/strict";
import { parsePathList, parseRangeList } from "./lists.ts";

const bytesOf = (text) => new TextEncoder().encode(text);
const ranges = (text) => parseRangeList(bytesOf(text), "list", { sector: () => 512, cluster: () => 4096 });

Deno.test("lists of paths", () => {
  for (
    const text of [
      "/a,b\n/c d",
      '"/a,b",,\r\n/c d,,\r\n,,\r\n',
      "'/a,b'\n\u202a“/c d”\n\x1a",
      '#TYPE System.IO.FileInfo\n"Name","FullName"\n"x","/a,b"\n"y","/c d"',
      "sep=;\npath;note\n/a,b;x\n/c d",
    ]
  ) assert.deepEqual(parsePathList(bytesOf(text), "list").map((each) => each.text), ["/a,b", "/c d"], text);
  assert.equal(parsePathList(bytesOf("#recycle/x"), "list")[0].text, "#recycle/x");
});

Deno.test("lists of ranges", () => {
  for (
    const text of [
      "1024 4096 a b",
      "offset length name\n2s  1c  'a b'",
      '"1024 4096 a b"',
      "1 KiB; 4K; a b;;",
      '"1024","0x1000","a b"',
      "Name,Note,Length,Offset\na b,x,4096,400h",
    ]
  ) assert.deepEqual(ranges(text), [{ offset: 1024, length: 4096, name: "a b" }], text);
});

Deno.test("a number that a spreadsheet has spoilt is refused with its line", () => {
  for (const line of ["1,024 512 a", "1,024,512,a", "1 024 512 a", "1.07E+09,512,a", "#VALUE!,512,a", "-1 5 a", "7"]) {
    assert.throws(() => ranges(`0 1 fine\n\n${line}`), /line 3 of list/, line);
  }
  assert.throws(() => ranges("offset,length,name\n1,024,512,a"), /line 2 of list: it has more cells/);
});
