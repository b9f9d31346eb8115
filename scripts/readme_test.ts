import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { dirname, join } from "node:path";
import { hashOfFile, manifestOf } from "../fixtures/extract/support.ts";
import { readExpected } from "../fixtures/ntfs/expected.ts";
import { NTREAD, ROOT, scratch, testNeeding } from "../fixtures/support.ts";

/** Runs the shell blocks of a page in a new folder, and gives that folder and what they printed. */
function runExamples(text) {
  const examples = Array.from(text.matchAll(/```sh\n([^]*?)```/g), ([, block]) => block).join("");
  const script = `set -eo pipefail; program=("$@"); ntread() { "\${program[@]}" "$@"; }\n${examples}`;
  const cwd = scratch();
  const { code, stdout, stderr } = new Deno.Command("bash", { args: ["-c", script, "-", ...NTREAD], cwd }).outputSync();
  assert.equal(code, 0, new TextDecoder().decode(stderr));
  return { cwd, shown: new TextDecoder().decode(stdout) };
}

const hashOf = (name) => readExpected("demo/demo").files.find((row) => row.path.endsWith(name)).sha256;

testNeeding(["bash", "sha256sum"], "the README's examples run, and do what it says", () => {
  const { shown } = runExamples(Deno.readTextFileSync(`${ROOT}README.md`).split("## Examples")[1]);
  assert.ok(shown.includes(hashOf("/compact.dll")));
  for (const part of [/2\.vss1/, /secret\.txt {2}\(deleted\)/, /decode 64 KiB of LZNT1/]) assert.match(shown, part);
});

testNeeding(["bash", "mactime", "mkfs.fat"], "the guide's jobs run, and give what it says", () => {
  const { cwd, shown } = runExamples(Deno.readTextFileSync(`${ROOT}docs/guide.md`));
  for (
    const part of [
      /^verified/m,
      /^changed .*hosts/m,
      /^Owner +\/Users\/demo\/Documents\/report\.txt/m,
      /utf-16le/,
      /FILE record/,
    ]
  ) {
    assert.match(shown, part);
  }
  const hashIn = (folder, name) =>
    hashOfFile(
      `${cwd}/${folder}/${manifestOf(`${cwd}/${folder}`).files.find(({ path }) => path.endsWith(name)).output}`,
    );
  assert.equal(hashIn("triage", "/NTUSER.DAT"), hashOf("/NTUSER.DAT"));
  assert.equal(hashIn("recovered", "/report.txt"), hashOf("/report.txt"));
  assert.ok(manifestOf(`${cwd}/unlocked`).files.length > 0);
  assert.match(Deno.readTextFileSync(`${cwd}/timeline.csv`), /^2024-03-12T14:26:54Z,.*secret\.txt \(deleted\)/m);
});

Deno.test("every link in the manual leads to a file, and the README names every page", () => {
  const pages = globSync("docs/*.md", { cwd: ROOT });
  const links = (page) =>
    Array.from(
      Deno.readTextFileSync(ROOT + page).matchAll(/\]\((?!https?:)([^)#]+)/g),
      ([, to]) => join(dirname(page), to),
    );
  for (const target of ["README.md", ...pages].flatMap(links)) Deno.statSync(ROOT + target);
  assert.deepEqual(pages.filter((page) => !links("README.md").includes(page)), []);
});

Deno.test("every link to a section of the manual names one of its headings", () => {
  const anchorsOf = (page) =>
    Array.from(
      Deno.readTextFileSync(ROOT + page).matchAll(/^#+ (.*)/gm),
      ([, heading]) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"),
    );
  for (const page of ["README.md", ...globSync("docs/*.md", { cwd: ROOT })]) {
    for (const [link, to, anchor] of Deno.readTextFileSync(ROOT + page).matchAll(/\]\(([\w./-]*)#([^)]+)\)/g)) {
      assert.ok(anchorsOf(to ? join(dirname(page), to) : page).includes(anchor), `${page}: ${link}`);
    }
  }
});
