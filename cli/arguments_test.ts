import assert from "node:assert/strict";
import { fixture, ntread, ROOT, scratchFile } from "../fixtures/support.ts";
import { isCommand, loadCommands } from "./app.ts";
import { withCommandFirst, withPlainFlags } from "./arguments.ts";

const DEMO = `${ROOT}fixtures/demo/demo.qcow2`;
const commands = await loadCommands(["ls", "extract", "search", "cat"]);
const plain = (name, line) => withPlainFlags(line.split(" "), commands[name]).join(" ");

Deno.test("the command may stand after flags or after the image", () => {
  const first = (...args) => withCommandFirst(args, isCommand);
  assert.deepEqual(first("help"), ["--help"]);
  assert.deepEqual(first("help", "ls"), ["ls", "--help"]);
  assert.deepEqual(first("-p", "2", "ls", DEMO), ["ls", "-p", "2", DEMO]);
  assert.deepEqual(first(DEMO, "info"), ["info", DEMO]);
  assert.deepEqual(first("-p", "2", DEMO), ["browse", "-p", "2", DEMO]);
  assert.deepEqual(first("--text", "cat", "search", DEMO), ["search", "--text", "cat", DEMO]);
  assert.deepEqual(first("--version"), ["--version"]);
});

Deno.test("short flags may be joined to each other and to their values", () => {
  assert.equal(plain("extract", "x -p1 -n"), "x -p 1 -n");
  assert.equal(plain("search", "x -im1 --text -p1"), "x -i -m 1 --text -p1");
  assert.equal(plain("ls", "-Rp=2 x"), "-r -p 2 x");
  assert.equal(plain("cat", "x --offset -4K -- -1.txt"), "x --offset -4K -- -1.txt");
  assert.equal(plain("extract", "x -o 2024 --from -"), "x -o 2024 --from -");
});

Deno.test("an unknown flag is refused, and The Sleuth Kit's -o gets its counterpart", () => {
  for (const word of ["-z1", "-1", "-n7", "--1st", "---dry-run"]) {
    assert.throws(() => plain("extract", `x ${word}`), /is not a flag of this command/, word);
  }
  assert.throws(() => plain("ls", "-o 2048 x"), /--volume-offset 2048s/);
  assert.throws(() => plain("extract", "-o 2048 x -o out"), /--volume-offset 2048s/);
});

Deno.test("flags that a mode would ignore are refused", () => {
  const list = scratchFile("0 1 a");
  for (
    const [flag, ...args] of [
      ["--slack", "cat", DEMO],
      ["--raw", "extract", DEMO, "-n", "--ranges", "--from", list],
      ["--async", "trace", "--open", list],
    ]
  ) {
    const { code, stderr } = ntread(...args, flag);
    assert.equal(code, 2);
    assert.match(stderr, new RegExp(`${flag} has no effect`));
  }
});

Deno.test("a path that only one volume has needs no -p", () => {
  const report = "/Users/demo/Documents/report.txt";
  const { code, bytes } = ntread("cat", DEMO, report);
  assert.deepEqual([code, bytes.length], [0, 211339]);
  const missing = ntread("stat", DEMO, "/Users/demo/Documents/reprot.txt");
  assert.equal(missing.code, 1);
  assert.match(missing.stderr, /on volume 2: there is no "reprot.txt" in \/Users\/demo\/Documents/);
  const both = ntread("ls", fixture("ntfs/two.img"), "$MFT");
  assert.equal(both.code, 2);
  assert.match(both.stderr, /2 volumes have this path; choose -p 1 \(NTFS, 3 MiB\) or -p 2 \(NTFS, 3 MiB\)\n/);
  assert.match(ntread("cat", DEMO, "C:Usersdemo").stderr, /put the path in single quotes/);
});
