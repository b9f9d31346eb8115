import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { loadTargets } from "../../core/select/kape.ts";
import { chosen, extract, FAT_TOOLS, fatVolume, filesUnder } from "../../fixtures/extract/support.ts";
import {
  corpusArchive,
  corpusImage,
  fixture,
  ntread,
  scratch,
  scratchFile,
  testNeeding,
} from "../../fixtures/support.ts";

const basic = fixture("ntfs/basic.img");
const HIVES = ["/Users/alice/NTUSER.DAT", "/Users/bob/NTUSER.DAT"];

function target(...entries: string[][]): string {
  return `Description: test\nTargets:\n${
    entries.map((lines) => `    -\n${lines.map((line) => `        ${line}\n`).join("")}`).join("")
  }`;
}

Deno.test("the fields of a target", () => {
  const text = target(
    [String.raw`Path: C:\U*s\%USER%\ `, "FileMask: ntuser.dat"],
    [String.raw`Path: c:\windows`, "FileMask: 'SYSTEM.*'", "Recursive: True"],
    [String.raw`Path: C:\contract`, String.raw`FileMask: Regex:*.+\.(TXT|bi)`],
    [String.raw`Path: C:\contract`, "FileMask: '*.bin'", "Recursive: true", "MinSize: 1301", "MaxSize: 3000"],
    [String.raw`Path: C:\links`],
    ["Path: C:\\", "FileMask: streams.txt:large", "SaveAsFileName: ../big"],
    [String.raw`Path: C:\Nowhere`],
  );
  const file = scratchFile(Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"), "a.tkape");
  const { code, out, files } = extract(basic, "--targets", file);
  assert.equal(code, 0);
  const rest = [
    "/Windows/System32/config/SYSTEM",
    "/contract/readonly.txt",
    "/contract/valid4.bin",
    "/links/first.txt",
  ];
  assert.deepEqual(filesUnder(`${out}/p0`, "/"), ["/..%2Fbig", ...HIVES, ...rest, "/links/second.txt"]);
  assert.equal(files.find((line) => line.output === "p0/..%2Fbig")?.path, "/streams.txt:large");
});

Deno.test("compound targets are found across the collection, and may form a ring", () => {
  const top = `${scratch()}/Targets`;
  for (const folder of ["Compound", "Windows/Deep"]) Deno.mkdirSync(`${top}/${folder}`, { recursive: true });
  Deno.writeTextFileSync(`${top}/Compound/All.tkape`, target(["Path: hives.TKAPE"]));
  Deno.writeTextFileSync(
    `${top}/Windows/Deep/Hives.tkape`,
    target(["Path: All.tkape"], ["Path: C:\\Users", "Recursive: true"]),
  );
  assert.deepEqual(chosen(basic, "--targets", `${top}/Compound/All.tkape`), HIVES);
});

Deno.test("a bad target is refused with its cause, and a hostile expression does not hang", () => {
  for (
    const [lines, cause] of [
      [["Path: Gone.tkape"], /entry 1: it names Gone.tkape, which is not there/],
      [["Path: C:\\", "FileMask: *.log"], /single quotes/],
      [["Path: C:\\", "FileMask: regex:(a"], /entry 1: FileMask: .*missing closing \)/],
      [["Path: C:\\", "MaxSize: 1,000"], /MaxSize is "1,000"/],
      [["Path: C:\\long", "FileMask: regex:(x+x+)+y"], /nothing matches/],
    ] as const
  ) {
    const file = scratchFile(target([...lines]), "bad.tkape");
    const { code, stderr } = ntread("extract", fixture("ntfs/names.img"), "-n", "--targets", file);
    assert.equal(code, 1);
    assert.match(stderr, cause);
  }
});

testNeeding(FAT_TOOLS, "the triage target takes hives, event logs and prefetch files", () => {
  const wanted = [
    "/Users/a/AppData/Local/Microsoft/Windows/UsrClass.dat",
    "/Users/a/ntuser.dat.LOG1",
    "/Windows/Prefetch/CMD.EXE-0BD30981.pf",
    "/Windows/System32/config/SAM",
    "/Windows/System32/winevt/Logs/Security.evtx",
  ];
  const { image } = fatVolume(
    Object.fromEntries([...wanted, "/Users/a/ntuser.ini", "/SAM"].map((path) => [path, path])),
  );
  assert.deepEqual(chosen(image, "--targets", "triage"), wanted);
});

testNeeding(["corpus"], "all of KAPE's targets load", async () => {
  const top = `${corpusArchive("kape-targets.tar.xz")}/Targets`;
  const files = filesUnder(top).map((name) => `${top}/${name}`);
  assert.equal(files.length, 377);
  for (const file of files) assert.ok((await loadTargets([file], assert.fail)).length > 0, file);
  const all = ntread("extract", basic, "-n", ...files.flatMap((file) => ["--targets", file]));
  assert.equal(all.code, 3, "some of them match nothing here");
  const triage = chosen(basic, "--targets", `${top}/Compound/KapeTriage.tkape`);
  for (const path of [...HIVES, "/$MFT", "/$Secure:$SDS", "/Windows/System32/config/SYSTEM"]) {
    assert.ok(triage.includes(path), path);
  }
  assert.ok(!triage.includes("/resident.txt"));
  const windows = corpusImage("ntfs-win10-vss-usnjrnl-64g");
  assert.deepEqual(
    filesUnder(extract(windows, "--targets", `${top}/Windows/$J.tkape`).out).map((name) => name.replace(/^p\d/, "")),
    [
      "manifest.jsonl",
      "/$Extend/$J",
      "/$Extend/$Max",
    ],
  );
  const own = chosen(windows, "--targets", "triage");
  for (const path of ["/$MFT", "/$LogFile", "/$Extend/$UsnJrnl:$J"]) assert.ok(own.includes(path), path);
});
