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
}

// In the bundle, every file lies in one folder.
const IMAGE = fileURLToPath(
  new URL(import.meta.url.endsWith(".ts") ? "../../fixtures/demo/demo.qcow2" : "./demo.qcow2", import.meta.url),
);
const SHOWN_IMAGE = "demo.qcow2";
const SHOWN_FOLDER = "out";
const REPORT = "/Users/demo/Documents/report.txt";

const TOUR: readonly (readonly string[])[] = [
  ["info", SHOWN_IMAGE],
  ["ls", SHOWN_IMAGE, "-p", "2", "-r", "--deleted", "/Users"],
  ["cat", SHOWN_IMAGE, "-p", "2", "/Users/demo/Downloads/setup.exe:Zone.Identifier"],
  ["hex", SHOWN_IMAGE, "-p", "2", "--length", "64"],
  ["read", SHOWN_IMAGE, "-p", "2", REPORT, "--offset", "0", "--length", "48", "--async"],
  ["trace", SHOWN_IMAGE, "-p", "2", REPORT, "--length", "4K"],
  ["map", SHOWN_IMAGE, "-p", "2", "/Users/demo/sparse.dat"],
  ["extract", SHOWN_IMAGE, "-p", "2", "/Users", "/Windows", "-o", SHOWN_FOLDER],
  ["verify", SHOWN_FOLDER],
];

/** Runs each command for real, and gives the first exit status that is not 0. */
async function tour(context: Context): Promise<number> {
  const folder = Deno.makeTempDirSync({ prefix: "ntread-demo-" });
  const paint = painter();
  try {
    for (const [index, words] of TOUR.entries()) {
      stdout.line(paint("bold", `${index > 0 ? "\n" : ""}$ ntread ${words.join(" ")}`));
      stdout.flush();
      const status = await context.run(
        words.map((word) => word === SHOWN_IMAGE ? IMAGE : word === SHOWN_FOLDER ? folder : word),
      );
      if (status !== 0) return status;
    }
    stdout.line(`\nTo try these yourself: ntread demo --save ${SHOWN_IMAGE}`);
    return 0;
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

function save(path: string): void {
  try {
    Deno.writeFileSync(path, Deno.readFileSync(IMAGE), { createNew: true });
  } catch (error) {
    throw new NtError(STATUS.UNSUCCESSFUL, `cannot write ${path}: ${messageOf(error)}`);
  }
}

export default buildCommand<DemoFlags, [], Context>({
  docs: help(
    ["[--tour | --save FILE]"],
    "Try ntread on a small bundled image",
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
    },
  },
  async func(flags): Promise<void> {
    if (flags.save !== undefined) return save(flags.save);
    const interactive = !flags.tour && Deno.stdin.isTerminal() && Deno.stdout.isTerminal();
    this.exitCode = await (interactive ? this.run(["browse", IMAGE]) : tour(this));
  },
});
