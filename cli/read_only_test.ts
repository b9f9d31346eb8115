import assert from "node:assert/strict";
import { sample } from "../fixtures/containers/samples.ts";
import { rescueMap } from "../fixtures/ntfs/damage.ts";
import { buildJournal, REASON } from "../fixtures/ntfs/journal.ts";
import { NTREAD, ROOT, scratch, scratchFile, sha256, testNeeding } from "../fixtures/support.ts";
import { Pty, PTY_NEEDS } from "../tui/testing/pty.ts";
import { loadCommands } from "./app.ts";

const CHANGES =
  "creat,truncate,rename,renameat,renameat2,unlink,unlinkat,link,linkat,chmod,fchmodat,utimensat,chown,fchownat";

/** Deno adds O_NOFOLLOW when its permissions are limited. */
const OPEN_TO_READ = / open\w*\(.*", O_RDONLY(\|O_(CLOEXEC|NONBLOCK|LARGEFILE|NOFOLLOW))*[) ]/;

/** The system calls of one run on a terminal that name a file or make a socket. */
async function systemCalls(args) {
  const log = `${scratch()}/strace.log`;
  const strace = [
    "strace",
    "-f",
    "-qq",
    "--seccomp-bpf",
    "-s",
    "4096",
    "-o",
    log,
    "-e",
    `trace=open,openat,openat2,socket,${CHANGES}`,
  ];
  await using terminal = new Pty([...strace, ...NTREAD, ...args]);
  if (args[0] === "browse") await terminal.press("", /2 NTFS/, /00000010.* 00 00 00/).then(() => terminal.send("q"));
  return { code: await terminal.exit(), calls: Deno.readTextFileSync(log).split("\n") };
}

testNeeding(
  ["strace", ...PTY_NEEDS],
  "no command opens an image for writing, changes it, or makes a network socket",
  async (t) => {
    const image = scratchFile(Deno.readFileSync(`${ROOT}fixtures/demo/demo.qcow2`), "evidence.qcow2");
    const before = sha256(Deno.readFileSync(image));
    const [file, out] = [["-p", "2", "/README.txt"], scratch()];
    const change = { file: [64, 2], parent: [5, 5], name: "a", reasons: REASON.create };
    const runs = [
      ["info", image],
      ["info", sample("vmdk-snapshot")],
      ["ls", image, "-p", "2", "-r", "--deleted"],
      ["stat", image, ...file],
      ["cat", image, ...file, "--trace", `${out}/trace.jsonl`],
      ["hex", image, "--annotate"],
      ["read", image, ...file, "--async", "--offset", "0", "--length", "10"],
      ["trace", image, ...file, "--html", `${out}/trace.html`],
      ["scan", image, "--scan-file", `${out}/disk.scan`],
      ["map", image, ...file],
      ["owner", image, "--mapfile", rescueMap(Deno.statSync(image).size)],
      ["search", image, "--text", "demo"],
      ["find", image, "--shadows", "--hash", "md5"],
      ["diff", image, "2.vss1", "2"],
      ["journal", scratchFile(buildJournal([change]).bytes, "evidence.usn")],
      ["extract", image, "-o", `${out}/files`],
      ["verify", `${out}/files`],
      ["verify", sample("e01-encase6")],
      ["browse", image],
      ["devices"],
      ["demo", "--tour"],
      ["completions", "bash"],
    ];
    assert.deepEqual(new Set(runs.map(([command]) => command)), new Set(Object.keys(await loadCommands())));
    for (const args of runs) {
      await t.step(args[0], async () => {
        const { code, calls } = await systemCalls(args);
        assert.equal(code, 0);
        const onImages = calls.filter((call) =>
          /\.(qcow2|vmdk|E01|usn)"|"\/dev\/(?!null|tty|u?random|shm|pts)/.test(call)
        );
        assert.equal(onImages.length > 0, args[0] === "demo" || /\.\w+$/.test(args[1] ?? ""));
        assert.deepEqual(
          onImages.filter((call) => !OPEN_TO_READ.test(call)),
          [],
        );
        assert.deepEqual(calls.filter((call) => / socket\((?!AF_UNIX)/.test(call)), []);
      });
    }
    assert.equal(sha256(Deno.readFileSync(image)), before);
  },
);
