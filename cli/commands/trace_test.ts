import assert from "node:assert/strict";
import { parseHTML } from "linkedom";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { readAt } from "../../fixtures/ntfs/patch.ts";
import {
  fixture,
  jsonLines,
  NTREAD,
  ntread,
  ROOT,
  scratch,
  scratchFile,
  sha256,
  testNeeding,
  tool,
} from "../../fixtures/support.ts";

const basic = () => fixture("ntfs/basic.img");
const trace = (...args) => jsonLines(ntread("trace", ...args, "--json").stdout);

function ancestors(events, event) {
  const parent = events.find((each) => each.id === event.parent);
  return parent ? [...ancestors(events, parent), parent] : [];
}

Deno.test("the host reads under the call hold the file's bytes, on the caller's thread or a worker's", () => {
  for (const flags of [[], ["--async"]]) {
    const events = trace(basic(), "/fragmented.bin", ...flags);
    assert.equal(new Set(events.map((event) => event.id)).size, events.length);
    for (const event of events) {
      for (const key of ["offset", "length", "thread", "start", "duration"]) {
        assert.equal(typeof event[key], "number");
      }
    }
    const reads = events.filter((event) =>
      event.layer === "host" && ancestors(events, event).some(({ layer }) => layer === "cache")
    );
    const bytes = Uint8Array.from(reads.flatMap(({ file, offset, length }) => [...readAt(file, offset, length)]));
    assert.equal(sha256(bytes), readExpected("ntfs/basic").files.find((row) => row.path === "/fragmented.bin").sha256);
    assert.deepEqual([...new Set(ancestors(events, reads[0]).map(({ layer }) => layer))], [
      "nt",
      "cache",
      "fs",
      "partition",
      "container",
    ]);
    assert.equal(reads[0].thread > 0, flags.length > 0);
    const [call, completion] = ["NtReadFile", "complete"].map((op) => events.find((event) => event.op === op));
    assert.equal(call.status, flags.length > 0 ? "STATUS_PENDING" : "STATUS_SUCCESS");
    assert.deepEqual([completion.parent, completion.status, completion.information], [
      call.id,
      "STATUS_SUCCESS",
      40000,
    ]);
    assert.ok(events.every((event) => event.layer !== "nt" || event.status));
  }
});

Deno.test("the tree says why bytes are zeros, what was decoded, and how the cache did", () => {
  assert.match(
    ntread("trace", basic(), "/contract/valid4.bin").stdout,
    /never written, filled with zeros \(past the valid data length\)/,
  );
  assert.match(ntread("trace", basic(), "/sparse.bin").stdout, /is a hole, filled with zeros/);
  assert.match(ntread("trace", basic(), "/compressed/text.txt").stdout, /decode 64 KiB of LZNT1/);
  const { stdout } = ntread("trace", basic(), "/nonresident.bin", "--block-size", "1K");
  for (
    const phrase of [
      /read-ahead: /,
      /hit: 1 KiB/,
      /cached shortcut/,
      /… \d+ more steps like this/,
      /^Reads +69 calls asked for 70,001 bytes and got 70,001$/m,
    ]
  ) {
    assert.match(stdout, phrase);
  }
  assert.ok(stdout.split("\n").length <= 41);
  assert.equal(
    ntread("trace", basic(), "/nonresident.bin", "--block-size", "1K", "--all").stdout.match(/NtReadFile/g).length,
    69,
  );
});

Deno.test("a call that fails is shown with the check that failed", () => {
  const { code, stdout } = ntread(
    "trace",
    basic(),
    "/nonresident.bin",
    "--no-buffering",
    "--offset",
    3,
    "--length",
    512,
  );
  assert.equal(code, 1);
  assert.match(stdout, /NtReadFile 512 B at 0x3 → STATUS_INVALID_PARAMETER: the offset 3 is not a multiple/);
});

Deno.test("--trace streams from another command, and --open shows it again", () => {
  const file = `${scratch()}/trace.jsonl`;
  assert.equal(ntread("cat", basic(), "/nonresident.bin", "--trace", file).bytes.length, 70001);
  assert.match(ntread("trace", "--open", file).stdout, /^Reads +1 call asked for 70,001 bytes/m);
  const text = Deno.readTextFileSync(file);
  assert.deepEqual(new Set(trace("--open", file)), new Set(jsonLines(text)));
  assert.match(ntread("trace", "--open", scratchFile(text.slice(0, -9))).stderr, /last line is cut short/);
  assert.match(
    ntread("trace", "--open", scratchFile(text.replace('"version":1', '"version":2'))).stderr,
    /line 1 has version 2/,
  );
  assert.match(ntread("trace", "--open", scratchFile("hello\n")).stderr, /is not a trace: line 1/);
});

Deno.test("a trace stored in version 1 opens", () => {
  const { stdout } = ntread("trace", "--open", `${ROOT}fixtures/stored/trace-v1.jsonl`);
  assert.match(
    stdout,
    /NtReadFile 1\.3 KiB at 0x0 → STATUS_PENDING[^]*worker 1 reads[^]*completed: STATUS_SUCCESS, 1,300 bytes/,
  );
});

Deno.test("a report replaces an earlier one, but never the image or another file", () => {
  const image = scratchFile(Deno.readFileSync(basic()));
  for (const flag of ["--trace", "--html", "--chrome"]) {
    const report = `${scratch()}/report`;
    assert.deepEqual([report, report, image].map((path) => ntread("trace", image, flag, path).code), [0, 0, 1]);
  }
  assert.equal(sha256(Deno.readFileSync(image)), sha256(Deno.readFileSync(basic())));
});

Deno.test("--chrome has a named track for each thread, and --html keeps a hostile name as text", () => {
  const [html, chrome] = ["trace.html", "trace.json"].map((name) => `${scratch()}/${name}`);
  const events = trace(fixture("ntfs/names.img"), "/markup/<img src=x>", "--async", "--html", html, "--chrome", chrome);
  const { traceEvents } = JSON.parse(Deno.readTextFileSync(chrome));
  assert.deepEqual(
    traceEvents.filter((each) => each.name === "thread_name").map((each) => [each.tid, each.args.name]),
    [[0, "caller"], [1, "worker 1"]],
  );
  assert.deepEqual(
    traceEvents.filter((each) => each.ph === "X").map(({ ts, dur, tid }) => [ts, dur, tid]),
    events.map(({ start, duration, thread }) => [start, duration, thread]),
  );

  const { document } = parseHTML(Deno.readTextFileSync(html));
  assert.match(document.querySelector("h1").textContent, /^Reading \/markup\/<img src=x> of /);
  assert.match(document.querySelector("#tree").textContent, /lookup \/markup\/<img src=x>/);
  assert.equal(document.querySelectorAll("img, script, link, [src], [href]").length, 0);
  assert.equal(document.querySelectorAll("#timeline .thread").length, 2);
  // The first timeline leaves out all opening and waiting, so the call, the request and the completion fill it.
  const bars = (id) => Array.from(document.querySelectorAll(`#${id} rect`), (bar) => [bar.textContent, bar]);
  assert.deepEqual(bars("timeline").filter(([title]) => /^(open|lookup|mount) /.test(title)), []);
  assert.ok(bars("whole-run").some(([title]) => title.startsWith("open names.img")));
  const filled = bars("timeline").filter(([, bar]) => bar.getAttribute("class") === "nt")
    .reduce((sum, [, bar]) => sum + parseFloat(bar.getAttribute("width")), 0);
  assert.ok(filled > 99, `${filled}%`);
  // Text inside a picture would shrink with the window.
  assert.equal(document.querySelectorAll("svg text, [viewBox]").length, 0);
  assert.equal(document.querySelectorAll("#tree summary, #tree .leaf").length, events.length);
  assert.ok(document.querySelectorAll("#disk rect title").length > 0);
});

testNeeding(["strace"], "the host events are the reads that the system saw", () => {
  const log = `${scratch()}/strace.log`;
  const image = `${ROOT}fixtures/demo/demo.qcow2`;
  const args = ["trace", image, "-p", "2", "/Users/demo/Documents/report.txt", "--async", "--json"];
  const events = jsonLines(
    new TextDecoder().decode(
      tool("strace", "-f", "-o", log, "-e", "trace=read,pread64", "-P", image, ...NTREAD, ...args),
    ),
  );
  const seen = Array.from(Deno.readTextFileSync(log).matchAll(/ = (\d+)$/gm), (match) => Number(match[1]));
  assert.ok(seen.length > 10);
  assert.deepEqual(events.filter((event) => event.layer === "host").map((event) => event.length).sort(), seen.sort());
});
