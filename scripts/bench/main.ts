// deno task bench [WORD...]: compares dist/ntread with its peers, in the rows or tables that hold one of the words.
// With --images it only makes the images, which takes root.
import { messageOf } from "../../core/base/error/error.ts";
import { ROOT } from "../../fixtures/support.ts";
import { codecRows } from "./codecs.ts";
import { extractionRows, streamRows } from "./copies.ts";
import { libraryRows } from "./library_rows.ts";
import { processorTicks, shell, timeCommands } from "./measure.ts";
import { listingRows, searchRows } from "./queries.ts";
import { recoveryRows } from "./recovery.ts";
import type { Places, Row } from "./row.ts";
import { scaleRows } from "./scale.ts";
import { tuiImages, tuiRows } from "./tui.ts";
import { bitLockerRows } from "./volumes.ts";

const USUAL_MEGABYTES = 200;
const MAX_MESSAGE = 1000;

const TABLES: Readonly<Record<string, readonly ((places: Places) => Row[])[]>> = {
  "Extraction": [extractionRows],
  "Streams and whole images": [streamRows, bitLockerRows, recoveryRows],
  "Listing and lookup": [listingRows],
  "Search": [searchRows],
  "Within one process": [codecRows, libraryRows],
  "Scale": [scaleRows],
};

const onlyImages = Deno.args.includes("--images");
const words = Deno.args.filter((word) => word !== "--images").map((word) => word.toLowerCase());
const wanted = (text: string): boolean => words.length === 0 || words.some((word) => text.toLowerCase().includes(word));

const line = (...cells: (string | number)[]): void => console.log(`| ${cells.join(" | ")} |`);
const time = (seconds: number): string => `${seconds.toFixed(seconds < 0.1 ? 3 : 2)} s`;

function heading(title: string, ...columns: string[]): void {
  console.log(`\n### ${title}\n`);
  line(...columns);
  line(...columns.map(() => "---"));
}

/** One row that fails must not cost the others their figures. */
async function attempt(work: string, measure: () => void | Promise<void>): Promise<void> {
  try {
    await measure();
  } catch (error) {
    console.error(`${work}: ${messageOf(error).trim().slice(0, MAX_MESSAGE)}`);
    Deno.exitCode = 1;
    line(work, "failed");
  }
}

function runRow({ work, peer, target, megabytes: limit = USUAL_MEGABYTES, prepare }: Row, places: Places): void {
  const plan = prepare();
  if (onlyImages) return;
  const { theirs, ours, runs, megabytes } = typeof plan === "function" ? plan() : timeCommands(plan, places);
  const ratio = (ours / theirs).toFixed(2);
  const verdict = target === undefined ? "" : `${target}${Number(ratio) > target ? " (missed)" : ""}`;
  const memory = megabytes === undefined
    ? ""
    : `${Math.round(megabytes)} MB${megabytes > limit ? ` (over ${limit})` : ""}`;
  line(work, peer, time(theirs), time(ours), ratio, verdict, memory, runs);
}

async function runTables(places: Places): Promise<void> {
  for (const [title, makers] of Object.entries(TABLES)) {
    const rows = makers.flatMap((make) => make(places)).filter(({ work }) => wanted(`${title}: ${work}`));
    if (rows.length > 0 && !onlyImages) {
      heading(title, "Work", "Peer", "Theirs", "Ours", "Ratio", "Target", "Our peak memory", "Runs");
    }
    for (const row of rows) await attempt(row.work, () => runRow(row, places));
  }
  if (!wanted("TUI")) return;
  await attempt("TUI", async () => {
    if (onlyImages) return void tuiImages(places.folder);
    heading("TUI", "Work", "Ours", "Target");
    for (const { work, figure, target } of await tuiRows([places.ntread], places.folder)) line(work, figure, target);
  });
}

const named = Deno.env.get("NTREAD_BENCH_DIR") ?? `${ROOT}dist/bench`;
Deno.mkdirSync(named, { recursive: true });
const folder = Deno.realPathSync(named);
const [inMemory, onDisk] = ["/dev/shm", folder].map((dir) => Deno.makeTempDirSync({ dir, prefix: "ntread-bench-" }));
try {
  if (!onlyImages) console.log(shell(`cd ${ROOT} && ${Deno.execPath()} task --quiet compile`));
  const processor = shell("sed -n '/^model name/ { s/.*: //p; q }' /proc/cpuinfo");
  const fileSystem = shell(`findmnt -n -o FSTYPE -T ${folder}`);
  console.log(`${processor}, ${navigator.hardwareConcurrency} cores, Deno ${Deno.version.deno}, ${fileSystem}`);
  const before = processorTicks();
  await runTables({ ntread: `${ROOT}dist/ntread`, folder, out: `${inMemory}/out`, outOnDisk: `${onDisk}/out` });
  const after = processorTicks();
  const share = (100 * (after.stolen - before.stolen) / (after.busy - before.busy)).toFixed(1);
  const minutes = (performance.now() / 60_000).toFixed(1);
  console.log(`\nIt took ${minutes} minutes. The host withheld the processors for ${share}% of their busy time.`);
} finally {
  for (const each of [inMemory, onDisk]) Deno.removeSync(each, { recursive: true });
}
