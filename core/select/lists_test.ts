import assert from "node:assert/strict";
import { parsePathList, parseRangeList } from "./lists.ts";

const bytesOf = (text) => new TextEncoder().encode(text);
const ranges = (text) => parseRangeList(bytesOf(text), "list", { sector: () => 512, cluster: () => 4096 }, assert.fail);

Deno.test("lists of paths", () => {
  for (
    const text of [
      "/a,b\n/c d",
      '"/a,b",,\r\n/c d,,\r\n,,\r\n',
      "'/a,b'\n\u202a“/c d”\n\x1a",
      '#TYPE System.IO.FileInfo\n"Name","FullName"\n"x","/a,b"\n"y","/c d"',
      'Evidence list, 2024\nExported by hand\n\nSize,Path\n1,"/a,b"\n2,/c d',
      '{"type":"start"}\n{"path":"/a,b"}\n{"path":"/c d"}',
      "sep=;\npath;note\n/a,b;x\n/c d",
    ]
  ) {
    assert.deepEqual(
      parsePathList(bytesOf(text), "list", assert.fail).map((each) => each.text),
      ["/a,b", "/c d"],
      text,
    );
  }
  assert.equal(parsePathList(bytesOf("#recycle/x"), "list", assert.fail)[0].text, "#recycle/x");
});

Deno.test("lists of ranges", () => {
  for (
    const text of [
      "1024 4096 a b",
      "offset length name\n2s  1c  'a b'",
      '"1024 4096 a b"',
      "1 KiB; 4K; a b;;",
      '"1024","0x1000","a b"',
      "Carved ranges\nOffset,Length,Name\n1024,4096,a b",
      "Carved ranges\noffset length name\n1024 4096 a b",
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

Deno.test("a list in Excel's Windows-1252 is read, with a notice", () => {
  const findings = [];
  const bytes = Uint8Array.of(...bytesOf("Path;Size\r\n/caf"), 0xe9, 0x80, ...bytesOf(";1\r\n"));
  assert.deepEqual(parsePathList(bytes, "list", (each) => findings.push(each)).map(({ text }) => text), ["/café€"]);
  assert.deepEqual(findings.map(({ kind }) => kind), ["notice"]);
  assert.match(findings[0].message, /line 2 of list .* Windows-1252/);
});

Deno.test("MFTECmd's rows give a path, a record and whether it is deleted", () => {
  const text = "\ufeffEntryNumber,InUse,ParentPath,FileName\n78,True,.\\Users,a.txt:ads\n80,False,.,b.txt\n";
  assert.deepEqual(parsePathList(bytesOf(text), "list", assert.fail), [
    { text: "\\Users\\a.txt:ads", volume: undefined, record: 78, deleted: false },
    { text: "\\b.txt", volume: undefined, record: 80, deleted: true },
  ]);
});
