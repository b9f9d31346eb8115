import assert from "node:assert/strict";
import { ROOT, tool } from "../fixtures/support.ts";
import * as library from "./mod.ts";

const VALUES = `ACCESS DISPOSITION DUPLICATE EVENT_TYPE FILE_OPENED FILE_USE_FILE_POINTER_POSITION FSCTL FS_INFO_CLASS
  INFO_CLASS NOTIFICATION
  NT_SUCCESS NtError NtProcess NtSystem NtThread OPTION SHARE STATUS WAIT_TYPE openImage statusName`.split(/\s+/);
const QUERY_TYPES =
  `Encoding ExtentInfo ExtractOptions ExtractSummary FileDetails FileSelection FindOptions FindResult HashName
  Change Difference
  Hit Holder ImageQueries JournalOptions JournalRecord Owner Period Progress Query RecordLocator SearchHit SearchOptions
  StoredBytes TraceDetails TraceEvent TraceLayer WorkOptions`.split(/\s+/);
const ADDED_TYPES = "DerivedVolumeInfo DiskInfo Finding FoundVolume ScanOptions ScanProgress VolumeContent VolumeId"
  .split(" ");
const TYPES = `ApcRoutine AttachedDisk CompletionPacket Detail FileInfo FileLocator Handle Image ImageInfo ImageOptions
  ImageVolume IoStatusBlock ListingOptions NtStatus ObjectAttributes OpenFile Out Range SystemOptions Timeout View
  VolumeInfo`.split(/\s+/);

Deno.test("the library exports exactly what it has promised", () => {
  assert.deepEqual(Object.keys(library), VALUES);
  const lists = Deno.readTextFileSync(`${ROOT}core/mod.ts`).matchAll(/^export (?:type )?(?:\{([^}]*)\}|(.*))/gm);
  const names = [...lists].flatMap(([, list, other]) => (list ?? other).replaceAll("type ", "").match(/\w+/g)!);
  assert.deepEqual(names.sort(), [...VALUES, ...TYPES, ...ADDED_TYPES, ...QUERY_TYPES].sort());
});

Deno.test("every export is documented", () => {
  tool(Deno.execPath(), "doc", "--lint", `${ROOT}core/mod.ts`);
});

Deno.test("each of the 90 cases has one test and one row in the manual", () => {
  const ids = Array.from({ length: 90 }, (_, i) => `R${String(i + 1).padStart(2, "0")}`);
  const tests = [...Deno.readDirSync(`${ROOT}core/nt`)].filter(({ name }) => name.endsWith("_test.ts"))
    .map(({ name }) => Deno.readTextFileSync(`${ROOT}core/nt/${name}`)).join("");
  assert.deepEqual(tests.match(/(?<=test\(\s*")R\d\d/g)?.sort(), ids);
  assert.deepEqual(Deno.readTextFileSync(`${ROOT}docs/read-contract.md`).match(/(?<=^\| )R\d\d/gm), ids);
});
