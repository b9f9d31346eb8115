import { buildCommand } from "@stricli/core";
import { fileURLToPath } from "node:url";
import { messageOf } from "../../core/base/mod.ts";
import { NtError, STATUS } from "../../core/mod.ts";
import { type Context, help, text, toggle } from "../flags.ts";
import { painter } from "../format/style.ts";
import { stdout } from "../output.ts";

interface DemoFlags {
  readonly tour?: boolean;
  readonly save?: string;
  readonly saveLocked?: string;
}

/** In the bundle, every file lies in one folder. */
function bundled(name: string): string {
  const folder = import.meta.url.endsWith(".ts") ? "../../fixtures/demo" : ".";
  return fileURLToPath(new URL(`${folder}/${name}`, import.meta.url));
}

const IMAGE = "demo.qcow2";
const LOCKED_IMAGE = "locked.qcow2";
/** Of the volume on the second disk. */
const PASSWORD = "low-tide-2024";
const KEY_FILE = "key.txt";
const FOLDER = "out";
const REPORT = "/Users/demo/Documents/report.txt";

const TOUR: readonly (readonly string[])[] = [
  ["info", IMAGE],
  ["ls", IMAGE, "-p", "2", "-r", "--deleted", "/Users"],
  ["cat", IMAGE, "-p", "2", "/Users/demo/Downloads/setup.exe:Zone.Identifier"],
  ["hex", IMAGE, "-p", "2", "--length", "64"],
  ["read", IMAGE, "-p", "2", REPORT, "--offset", "0", "--length", "48", "--async"],
  ["trace", IMAGE, "-p", "2", REPORT, "--length", "4K"],
  ["map", IMAGE, "-p", "2", "/Users/demo/sparse.dat"],
  ["cat", IMAGE, "-p", "2.vss1", "/Windows/System32/drivers/etc/hosts"],
  ["cat", LOCKED_IMAGE, "--unlock", KEY_FILE, "/Read me.txt"],
  ["extract", IMAGE, "-p", "2", "/Users", "/Windows", "-o", FOLDER],
  ["verify", FOLDER],
];

/** Runs each command for real, and gives the first exit status that is not 0. */
async function tour(context: Context): Promise<number> {
  const folder = Deno.makeTempDirSync({ prefix: "ntread-demo-" });
  const paint = painter();
  const paths: Record<string, string> = {
    [IMAGE]: bundled(IMAGE),
    [LOCKED_IMAGE]: bundled(LOCKED_IMAGE),
    [KEY_FILE]: `${folder}/${KEY_FILE}`,
    [FOLDER]: `${folder}/${FOLDER}`,
  };
  try {
    Deno.writeTextFileSync(paths[KEY_FILE], PASSWORD);
    for (const [index, words] of TOUR.entries()) {
      if (index > 0) stdout.line("");
      if (words.includes(KEY_FILE)) stdout.line(paint("bold", `$ echo ${PASSWORD} > ${KEY_FILE}`));
      stdout.line(paint("bold", `$ ntread ${words.map((word) => word.includes(" ") ? `'${word}'` : word).join(" ")}`));
      stdout.flush();
      const status = await context.run(words.map((word) => paths[word] ?? word));
      if (status !== 0) return status;
    }
    stdout.line(`\nTo try these yourself: ntread demo --save ${IMAGE} --save-locked ${LOCKED_IMAGE}`);
    return 0;
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

function save(name: string, path: string): void {
  try {
    Deno.writeFileSync(path, Deno.readFileSync(bundled(name)), { createNew: true });
  } catch (error) {
    throw new NtError(STATUS.UNSUCCESSFUL, `cannot write ${path}: ${messageOf(error)}`);
  }
}

export default buildCommand<DemoFlags, [], Context>({
  docs: help(
    ["[--tour]", "[--save FILE] [--save-locked FILE]"],
    "Try ntread on small bundled images",
    "On a terminal it opens the browser. Otherwise it runs the main commands in turn.",
    [
      "demo",
      "demo --tour",
      "demo --save demo.qcow2",
    ],
  ),
  parameters: {
    flags: {
      tour: toggle("Run the main commands in turn, even on a terminal"),
      save: text("FILE", "Write a copy of the image, and stop"),
      saveLocked: text("FILE", `Write a copy of the BitLocker image, whose password is ${PASSWORD}, and stop`),
    },
  },
  async func(flags): Promise<void> {
    if (flags.save !== undefined) save(IMAGE, flags.save);
    if (flags.saveLocked !== undefined) save(LOCKED_IMAGE, flags.saveLocked);
    if ((flags.save ?? flags.saveLocked) !== undefined) return;
    if (flags.tour || !Deno.stdin.isTerminal() || !Deno.stdout.isTerminal()) {
      return void (this.exitCode = await tour(this));
    }
    const { browse } = await import("./browse.ts");
    const greeting = `? lists the keys. K unlocks the second disk, whose password is ${PASSWORD}`;
    await browse(bundled(IMAGE), { disk: [bundled(LOCKED_IMAGE)] }, undefined, greeting);
  },
});
