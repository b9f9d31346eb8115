import assert from "node:assert/strict";
import { readExpected } from "../../../fixtures/ntfs/expected.ts";
import { fixture } from "../../../fixtures/support.ts";
import { formatPath } from "../../fs/path.ts";
import { Session } from "../../session/session.ts";
import { fileRows } from "./file_rows.ts";

function rowsOf(session, pattern, sort?) {
  const query = { scope: { folders: [{ volume: 0 }], recursive: true, deleted: false }, pattern, sort };
  let answer;
  do answer = fileRows(session, { query, first: 0, count: 10_000 }); while (!answer.isComplete);
  return answer.rows;
}

const pathOf = ({ names, ref }) => formatPath(names, ref.stream);

Deno.test("a flattened table has every file that was written, with its size, in the order asked for", async () => {
  const session = Session.open(fixture("ntfs/basic.img"));
  const rows = rowsOf(session, "", { key: "size", descending: true });
  const sizes = new Map(rows.map((row) => [pathOf(row), row.size]));
  for (const { path, size } of readExpected("ntfs/basic").files) assert.equal(sizes.get(path), size, path);
  assert.deepEqual(rows.map(({ size }) => size), rows.map(({ size }) => size).sort((a, b) => b - a));
  await session.close();
});

Deno.test("a pattern is part of a name, a whole name with wildcards, or a folder and a name", async () => {
  const session = Session.open(fixture("ntfs/basic.img"));
  const cases = {
    "RESIDENT-": ["/resident-600.txt"],
    "res*.txt": ["/compressed/resident.txt", "/resident-600.txt", "/resident.txt"],
    "?esident.txt": ["/compressed/resident.txt", "/resident.txt"],
    "*d*6*t": ["/resident-600.txt"],
    "esident.*": [],
    "C:\\compr\\text.t": ["/compressed/text.txt"],
    "co*ed/text.txt": ["/compressed/text.txt"],
    "folder:n": ["/folder:note"],
    "(": [],
  };
  for (const [pattern, paths] of Object.entries(cases)) {
    assert.deepEqual(rowsOf(session, pattern).map(pathOf).sort(), paths, pattern);
  }
  await session.close();
  // This volume has names of 255 units, on which a backtracking match would not end.
  const names = Session.open(fixture("ntfs/names.img"));
  assert.deepEqual(rowsOf(names, `${"*?".repeat(30)}*absent`), []);
  await names.close();
});
