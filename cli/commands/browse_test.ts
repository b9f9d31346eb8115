import assert from "node:assert/strict";
import { pattern } from "../../fixtures/ntfs/content.ts";
import {
  corpusImage,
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
import { KEY, Pty, PTY_NEEDS, type PtyOptions } from "../../tui/testing/pty.ts";

const DEMO = `${ROOT}fixtures/demo/demo.qcow2`;
const WIDE = { columns: 160, rows: 50 };

async function start(args: string[], options?: PtyOptions): Promise<Pty> {
  const pty = new Pty([...NTREAD, "browse", ...args], options);
  await pty.press("", "q quit", /owner [^…]|row 1 of/);
  return pty;
}

/** The cell where `text` first appears on the screen. */
function cellOf({ screen, terminal }: Pty, text: string) {
  const y = screen.split("\n").findIndex((line) => line.includes(text));
  return terminal.buffer.active.getLine(y)!.getCell(screen.split("\n")[y].indexOf(text))!;
}

function mouse(button: number, x: number, y: number): string {
  return `\x1b[<${button};${x + 1};${y + 1}M`;
}

async function assertRestored(pty: Pty, status: number): Promise<void> {
  assert.equal(await pty.exit(), status);
  const { buffer, modes } = pty.terminal;
  assert.deepEqual(
    [buffer.active.type, modes.mouseTrackingMode, modes.wraparoundMode, modes.bracketedPasteMode, pty.settingsRestored],
    ["normal", "none", true, false, true],
  );
  assert(pty.output.lastIndexOf("\x1b[?25h") > pty.output.lastIndexOf("\x1b[?25l"));
}

Deno.test("with no terminal, browse says which command to use", () => {
  const { code, stderr, stdout } = ntread(DEMO);
  assert.deepEqual([code, stdout], [2, ""]);
  assert.match(stderr, /needs a terminal.*ntread info /);
});

testNeeding(PTY_NEEDS, "the tree, at 80x24", async () => {
  await using pty = await start([DEMO]);
  assert.match(
    pty.screen,
    /^◆.*1 FAT12 BOOT.*2 NTFS DEMO.*\n.*\n▾ demo.qcow2[^]*▸ 1 FAT12 BOOT[^]*▸ 2 NTFS DEMO/,
  );
  await pty.press("jj\r", "README.txt", "Partition 2", ".R.NTFS");
  await pty.press("jj", "Target", "C:\\Users");
  await pty.press("\r", "▾ Users", "▸ demo");
  await pty.press(`${KEY.down}${KEY.right}`, "▸ Downloads");
  await pty.press("jl", "report.txt");
  assert.doesNotMatch(pty.screen, /secret/);
  await pty.press("d", "✗ secret.txt");
  assert.doesNotMatch(await pty.press("fsec", "Filter: sec", "Note to"), /report\.txt|README/);
  await pty.press("\x15down\r\r", "setup.exe:…Identifier 131 B");
  await pty.press("jj\r", "─ /Users/demo/Downloads/setup.exe:Zone.Identifier ─", "[ZoneTransfer]..");
  await pty.press("?", "Help", "file byte ↔ disk byte");
  await pty.press(KEY.end, "a partition, the disk");
  await pty.press(KEY.escape, "[ZoneTransfer]..");
  // Only lines that changed are written. Erasing the screen is what flickers.
  assert.doesNotMatch(pty.output, /\p{Cc}\[\d*J/u);
  await pty.send("q");
  await assertRestored(pty, 0);
});

testNeeding(PTY_NEEDS, "structures, pointers, history and the trace", async () => {
  const traceFile = `${scratch()}/trace.jsonl`;
  await using pty = await start([DEMO, "--trace", traceFile], WIDE);
  await pty.press(":0x490\r", "GUID de300000-2024-4311-8000-000000000002");
  await pty.press("w", /▸.* 6144 →/, /u32 LE +6144 +BE 1572864/);
  await pty.press("\r", "offset 0x300000", "NTFS boot sector", "sector 6144", /^[^\n]*◆ 2 NTFS/);
  assert.notEqual(cellOf(pty, "4e 54 46 53").getBgColor(), cellOf(pty, "52 90").getBgColor());
  await pty.press(`\t${KEY.end}k`, "↑↓ field");
  await pty.press(":0x300030\r", /▸ +mft cluster +4 →/);
  await pty.press("\r", "00304000╞═46 49 4c 45", "cluster 4 ", "owner /$MFT at byte 0", "00304200├─");
  await pty.press(":+0xb0\r", /▸ +parent record +5 →/);
  await pty.press("\r", "offset 0x305400", "MFT record 5");
  await pty.press("[", "offset 0x3040b0");
  await pty.press("[[", "offset 0x300030");
  await pty.press("]", "offset 0x304000");

  await pty.press(":/Users/demo/Documents/report.txt\r", "HARBOUR TIDE REP", "compressed (LZNT1)");
  await pty.press("t", "NtReadFile 4 KiB at 0x0", /partition +▾/, /host +read .* of demo.qcow2/);
  assert.doesNotMatch(await pty.press("h", "▸ NtReadFile"), /host +read/);
  assert.doesNotMatch(await pty.press("l123", " 3 fs [4", /partition +▾/), /NtReadFile/);
  await pty.press("\r", "─ Partition 2 ─", "owner /Users/demo/Documents/report.txt");
  await pty.send("q");
  assert.equal(await pty.exit(), 0);
  const events = jsonLines<{ id: number; layer: string }>(Deno.readTextFileSync(traceFile));
  assert(events.some(({ layer }) => layer === "host"));
  assert.equal(new Set(events.map(({ id }) => id)).size, events.length);
});

testNeeding(PTY_NEEDS, "bytes: where they lie, searching, selecting, taking out and bookmarks", async () => {
  await using pty = await start([fixture("ntfs/basic.img"), "/fragmented.bin"], { columns: 120, rows: 40 });
  // The recipe puts the file's second piece, from 12 KiB, at cluster 900.
  const where = "cluster 900  sector 7200  disk 0x384001  host basic.img @0x384001";
  await pty.press("/fragmented 24\r", "Found at 0x3001", where);
  await pty.press("o", "─ Disk ─", "owner /fragmented.bin at byte 12,289");
  await pty.press("lo", "─ /fragmented.bin ─", "offset 0x3002");
  await pty.press("/fragmented\r", "Found at 0x3201");
  await pty.press("n", "Found at 0x3401");
  await pty.press("N", "Found at 0x3201");
  await pty.press("mhere\r", "Bookmarked here", "00003200◆");
  await pty.press("vlll", "4 bytes from 0x3201");
  await pty.press("x", "Save selection (4 B) as:", "fragmented.bin-0x3201.bin");
  await pty.press("\r", "Saved 4 bytes");
  assert.equal(Deno.readTextFileSync(`${pty.folder}/fragmented.bin-0x3201.bin`), "frag");
  await pty.press("y", "Copied 4 bytes");
  assert(pty.output.includes(`\x1b]52;c;${btoa("66726167")}\x07`));
  await pty.press("x\x1b[200~whole q\x1b[201~\r", "Saved 40,000 bytes");
  assert.equal(sha256(Deno.readFileSync(`${pty.folder}/whole q`)), sha256(pattern("fragmented", 40_000)));

  await pty.press(":/sparse.bin\r", "00000000╞═-- -- --", "a hole");
  await pty.press("}", "offset 0x10000", "[sparse-1 0]");
  await pty.press(":/contract/valid4.bin\r", "41 42 43 44 ~~ ~~");
  await pty.press("r", "(as stored)", "ABCD[stale 0]");
  await pty.press(":/$AttrDef\r", "$.S.T.A.N.D.A.R.");
  await pty.press("u", "$ S T A N D A R");
  await pty.press(":/empty.txt\r", "It is empty.");
  await pty.press("'", /◆ here +0x3201 +\/fragmented.bin/);
  await pty.press("\r", "─ /fragmented.bin ─", "offset 0x3201");
});

testNeeding(PTY_NEEDS, "keys, the mouse and resizes", async () => {
  await using pty = await start([fixture("ntfs/basic.img"), "/nonresident.bin", "--offset", "1s"]);
  await pty.press("", "offset 0x200");
  await pty.press(`${KEY.end}${KEY.left}`, "offset 0x1116f");
  await pty.press(`${KEY.home}${KEY.pageDown}${KEY.pageDown}${KEY.pageUp}`, "offset 0xd0 ", /─\n000000d0/);
  await pty.press(mouse(65, 20, 5), /─\n00000100/);
  await pty.press(mouse(0, 13, 3), "offset 0x111 ");
  await pty.press(mouse(32, 62, 4), "18 bytes from 0x111");
  // A held key: every repeat counts, though few are drawn.
  const before = pty.frames.length;
  await pty.press(`v${"j".repeat(1000)}`, "offset 0x3fa2");
  assert(pty.frames.length - before < 50);
  pty.resize(230, 60);
  await pty.press("g", /00000000╞═(\S\S +){32}\[nonresident 0\]/, "─ Files", "u64 BE");
  await pty.press(mouse(0, 0, 0), "─ Disk ─");
  await pty.press("Ti", /00000000╞═(\S\S +){32}\.R\.NTFS/, /^[^\n]*\n─ Disk ─+ 4 MiB ─\n/);
  pty.resize(50, 14);
  await pty.press("", /00000000╞═(\S\S ){8} \.R\.NTFS/, "q quit");
  pty.resize(30, 8);
  await pty.press("", "ntread needs 40x12");
});

testNeeding(PTY_NEEDS, "names from the image are inert and line up, without colour too", async () => {
  await using pty = await start([fixture("ntfs/names.img"), "/unicode"], { ...WIDE, env: { NO_COLOR: "1" } });
  await pty.press("", "日本語.txt", "😀");
  await pty.press(":/control\r", "esc\\x1b[31mred", "bidi\\u{202e}txt.exe", "line\\x0abreak");
  const { active } = pty.terminal.buffer;
  const rule = pty.screen.split("\n")[1].indexOf("┬");
  for (let y = 2; y < WIDE.rows - 3; y++) assert.equal(active.getLine(y)!.getCell(rule)!.getChars(), "│", `row ${y}`);
  const codes = [...pty.output.matchAll(/\p{Cc}\[([\d;]*)m/gu)].flatMap(([, list]) => list.split(";"));
  // Bold, faint, underline and reverse video, on and off.
  assert.deepEqual(codes.filter((code) => !/^(0|1|2|4|7|22|24|27)$/.test(code)), []);
});

testNeeding(PTY_NEEDS, "damage and warnings stay in the panes", async () => {
  const bytes = Deno.readFileSync(fixture("ntfs/basic.img")).fill(0, 0, 512);
  const mapfile = scratchFile("0 +\n0 0x384200 +\n0x384200 0x200 -\n0x384400 0x7bc00 +\n", "map");
  await using pty = await start([scratchFile(bytes), "/fragmented.bin", "--mapfile", mapfile]);
  await pty.press(":0x31f0\r", "00003200├─?? ??", /000031f0│ [0-9a-f]{2} /);
  await pty.press("j", /unreadable: /);
  await pty.press(":zz\r", '"zz" is not a number');
  await pty.press(KEY.escape, /! \d (notice|loss)/);
  await pty.press("!", "Findings", /backup/);
  await pty.send("\x03");
  await assertRestored(pty, 130);
  assert.equal(pty.screen.trim(), "");
});

testNeeding(
  [...PTY_NEEDS, "truncate"],
  "a long search shows progress, leaves keys working, and is cancelled by Esc",
  async () => {
    const image = `${scratch()}/large.img`;
    tool("truncate", "--size=1T", image);
    await using pty = await start([image]);
    await pty.press("/absent\r", /Searching for absent .*% of 1 TiB +Esc cancels/);
    await pty.press("\tG", "offset 0xffffffffff", "ffffffff0│ 00", "Searching");
    await pty.press(KEY.escape, "Cancelled");
    Deno.kill(pty.pid, "SIGTERM");
    await assertRestored(pty, 143);
  },
);

testNeeding([...PTY_NEEDS, "bash"], "Ctrl-Z gives the terminal back to the shell, and fg takes it again", async () => {
  // Only a shell with job control can stop a program. This one continues it when a line is typed.
  await using pty = new Pty(["bash", "-mc", '"$@"; echo "stopped with $?"; read; fg', "bash", ...NTREAD, DEMO]);
  await pty.press("", "q quit");
  await pty.send("\x1a");
  await pty.until(() => pty.screen.includes("stopped with 148"));
  const { buffer, modes } = pty.terminal;
  assert.deepEqual([buffer.active.type, modes.mouseTrackingMode], ["normal", "none"]);
  await pty.send("\n");
  await pty.until(() => buffer.active.type === "alternate" && pty.screen.includes("q quit"));
  await pty.press("\x1bOP", "Help");
  assert.equal(pty.terminal.modes.mouseTrackingMode, "drag");
  await pty.send("q");
  await assertRestored(pty, 0);
});

testNeeding(PTY_NEEDS, "a crash restores the terminal and is reported on it", async () => {
  const program = scratchFile(
    `import { runCommandLine } from ${JSON.stringify(new URL("../run.ts", import.meta.url))};
    setInterval(() => Deno.stat("crash").then(() => { throw new Error("a planted fault"); }, () => {}), 20);
    Deno.exit(await runCommandLine(Deno.args));`,
    "crash.ts",
  );
  await using pty = new Pty([Deno.execPath(), "run", "-qA", "--config", `${ROOT}deno.json`, program, DEMO]);
  await pty.press("", "q quit", /owner [^…]/);
  Deno.writeTextFileSync(`${pty.folder}/crash`, "");
  await assertRestored(pty, 1);
  assert.match(pty.screen, /ntread: internal error: a planted fault/);
});

testNeeding([...PTY_NEEDS, "corpus"], "a locked volume is named, and its stored bytes are shown", async () => {
  await using pty = await start([corpusImage("bitlocker-aes-xts")]);
  await pty.press("j", "bitlocker locked", "Enter unlock", "-FVE-");
});
