import assert from "node:assert/strict";
import {
  fixture,
  NTREAD,
  ntread,
  ROOT,
  scratch,
  scratchFile,
  seededBytes,
  testNeeding,
  tool,
} from "../fixtures/support.ts";
import { loadCommands } from "./app.ts";

const COMMANDS = [
  "info",
  "ls",
  "stat",
  "cat",
  "hex",
  "read",
  "trace",
  "diff",
  "find",
  "journal",
  "scan",
  "map",
  "owner",
  "search",
  "extract",
  "verify",
  "browse",
  "devices",
  "demo",
  "completions",
];
const text = (bytes) => new TextDecoder().decode(bytes);

function assertOneLine({ code, stdout, stderr }, expectedCode, pattern) {
  assert.deepEqual([code, stdout, stderr.split("\n").length], [expectedCode, "", 2], stderr);
  assert.match(stderr, pattern);
}

Deno.test("a missing file, a directory and an unknown format each give one line and status 1", () => {
  for (const command of ["info", "ls"]) {
    assertOneLine(ntread(command, `${scratch()}/missing.img`), 1, /missing\.img.*STATUS_OBJECT_NAME_NOT_FOUND/);
    assertOneLine(ntread(command, scratch()), 1, /it is a directory/);
    assertOneLine(ntread(command, scratchFile(seededBytes(1, 100_000))), 1, /format is unknown/);
  }
});

testNeeding(["root", "setpriv"], "a refused permission gives one line with the remedy", () => {
  const image = scratchFile("x");
  Deno.chmodSync(image, 0);
  const drop = "-dac_override,-dac_read_search";
  const { code, stdout, stderr } = new Deno.Command("setpriv", {
    args: ["--bounding-set", drop, "--inh-caps", drop, ...NTREAD, "info", image],
  }).outputSync();
  assertOneLine({ code, stdout: text(stdout), stderr: text(stderr) }, 1, /STATUS_ACCESS_DENIED\); \w/);
});

Deno.test("wrong usage is status 2, with a suggestion", () => {
  assertOneLine(ntread("serach"), 2, /did you mean `?search/);
  assertOneLine(ntread("cat", "x", "--ofset", 1), 2, /did you mean --offset/);
  assertOneLine(ntread("cat", "x", "--offset", "ff"), 2, /did you mean 0xff/);
  assertOneLine(ntread("cat"), 2, /IMAGE/);
  assertOneLine(ntread("cat", "x", "-p", "C:"), 2, /^ntread: --partition: "C:" is not a volume; .*2\.vss1/);
  assertOneLine(ntread("verify", "x", "--recover"), 2, /^ntread: --recover is not a flag of this command$/m);
  assertOneLine(
    ntread("ls", fixture("ntfs/two.img")),
    2,
    /-p 1 \(NTFS, 3 MiB\) or -p 2 \(NTFS, 3 MiB\) or -p 3 \(FAT12/,
  );
});

Deno.test("--version is the package's, and every command has help with examples", () => {
  assert.equal(ntread("--version").stdout, `${JSON.parse(Deno.readTextFileSync(`${ROOT}package.json`)).version}\n`);
  const overview = ntread("--help").stdout;
  assert.match(overview, /^ {2}ntread ls IMAGE \[PATH\]$/m);
  for (const command of COMMANDS) {
    assert.match(overview, new RegExp(`^  ${command} +[A-Z]`, "m"));
    assert.match(ntread(command, "--help").stdout, new RegExp(`EXAMPLES\n  .*ntread `), command);
  }
});

Deno.test("the manual names every command and flag", async () => {
  const manual = ["commands", "extraction", "tui", "search", "journal", "recovery"].map((page) =>
    Deno.readTextFileSync(`${ROOT}docs/${page}.md`)
  )
    .join();
  const commands = await loadCommands();
  assert.deepEqual(Object.keys(commands).sort(), COMMANDS.toSorted());
  for (const [name, { parameters }] of Object.entries(commands)) {
    for (const flag of Object.keys(parameters.flags ?? {})) {
      assert.match(manual, new RegExp(`--${flag.replace(/[A-Z]/g, "-$&").toLowerCase()}\\b`), `${name} ${flag}`);
    }
  }
});

Deno.test("the demo runs the main job", () => {
  const { code, stdout, stderr } = ntread("demo");
  assert.equal(code, 0, stderr);
  assert.match(
    stdout,
    /\$ ntread info[^]*NTFS[^]*ZoneId=3[^]*STATUS_PENDING[^]*LZNT1[^]*echo low-tide-2024[^]*You have unlocked[^]*\$ ntread extract[^]*\$ ntread verify/,
  );
});

const completions = (shell) => scratchFile(ntread("completions", shell).bytes, shell === "zsh" ? "_ntread" : "ntread");

testNeeding(["bash"], "bash completes commands, flags and values", () => {
  const script = 'source "$0"; COMP_WORDS=(ntread "$@"); COMP_CWORD=$#; _ntread; echo "${COMPREPLY[*]}"';
  const complete = (...words) => text(tool("bash", "-c", script, completions("bash"), ...words)).trim();
  assert.deepEqual(
    [complete("se"), complete("hex", "x", "--no"), complete("hex", "--color", "a"), complete("hex", "")],
    ["search", "--no-squeeze", "auto always", ""],
  );
});

testNeeding(["fish"], "fish completes commands and flags", () => {
  const complete = (line) =>
    text(tool("fish", "--no-config", "-c", `source ${completions("fish")}; complete -C '${line}'`));
  assert.match(complete("ntread sear"), /^search\t/);
  assert.match(complete("ntread hex --xx"), /^--xxd\t/);
});

testNeeding(["zsh"], "zsh completes commands and flags", () => {
  const script = `zmodload zsh/zpty; zpty shell zsh -f
    zpty -w shell 'autoload compinit; compinit -D -u; source ${completions("zsh")}; ntread() { echo "got $* end" }'
    zpty -w shell $'ntread sear\\t--unall\\t'; zpty -w shell exit; zpty -r shell`;
  assert.match(text(tool("timeout", "60", "zsh", "-fc", `${script} || true`)), /got search --unallocated end/);
});
