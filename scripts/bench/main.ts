// deno task bench [WORD]: compares dist/ntread with its peers, in the rows that hold WORD. It needs root to make its images.
import { ROOT } from "../../fixtures/support.ts";
import { timeCodec } from "./codecs.ts";
import { mainImage, millionImage } from "./images.ts";
import { measure, type Measurement, processorTicks, shell } from "./measure.ts";
import { queryRows } from "./queries.ts";
import { HASH, rows, type Side } from "./rows.ts";
import { tuiRows } from "./tui.ts";
import { recoveryRows } from "./recovery.ts";
import { bitLockerRows, shadowImage } from "./volumes.ts";

const NTREAD = `${ROOT}dist/ntread`;
const RUNS = Number(Deno.env.get("NTREAD_BENCH_RUNS") ?? 5);
const [only = ""] = Deno.args;
const folder = Deno.env.get("NTREAD_BENCH_DIR") ?? `${ROOT}dist/bench`;
Deno.mkdirSync(folder, { recursive: true });
const memory = Deno.makeTempDirSync({ dir: "/dev/shm", prefix: "ntread-bench-" });
const out = `${memory}/out`;

const wanted = (work: string): boolean => work.toLowerCase().includes(only.toLowerCase());
const line = (...cells: (string | number)[]): void => console.log(`| ${cells.join(" | ")} |`);
const time = ({ seconds }: Pick<Measurement, "seconds">): string => `${seconds.toFixed(seconds < 0.1 ? 3 : 2)} s`;
const peak = ({ megabytes }: Measurement): string => `${Math.round(megabytes)} MB`;

function heading(...cells: string[]): void {
  console.log();
  line(...cells);
  line(...cells.map(() => "---"));
}

function ratio(value: number, target: number | undefined): string[] {
  return [value.toFixed(2), target === undefined ? "" : `${target}${value > target ? " (missed)" : ""}`];
}

function digestOf({ command, digest }: Side): string {
  return shell(`rm -rf ${out}; ${command} 2>/dev/null | { ${digest}; }`);
}

function againstPeers(): void {
  const all = [
    ...rows(NTREAD, folder, out, shell),
    ...queryRows(NTREAD, folder, shell),
    ...wanted("`scan` of every sector") ? recoveryRows(NTREAD, folder) : [],
    ...wanted("BitLocker") ? bitLockerRows(NTREAD, folder, out) : [],
  ];
  heading("Work", "Peer", "Theirs", "Ours", "Ratio", "Target", "Our peak memory");
  for (
    const { work, ours, peer, target, expected, runs = RUNS } of all.filter((row) => wanted(row.work))
  ) {
    const [got, right] = [digestOf(ours), expected ?? digestOf(peer)];
    if (got !== right || got === "" || got === shell(`${HASH} </dev/null`)) {
      throw new Error(`${work}: we give "${got}", and the peer "${right}"`);
    }
    const [theirs, mine] = measure([peer.command, ours.command], out, runs);
    line(work, peer.name!, time(theirs), time(mine), ...ratio(mine.seconds / theirs.seconds, target), peak(mine));
  }
}

function inProcess(): void {
  for (const algorithm of ["xpress4k", "xpress16k", "lzx"] as const) {
    const work = `WOF: decode 32 MiB of ${algorithm.toUpperCase()}`;
    if (!wanted(work)) continue;
    const { theirs, ours } = timeCodec(algorithm, RUNS);
    line(work, "libwim", time({ seconds: theirs }), time({ seconds: ours }), ...ratio(ours / theirs, undefined), "");
  }
  if (!wanted("library")) return;
  const { bareSeconds, syncSeconds, asyncSeconds } = JSON.parse(
    shell(`${Deno.execPath()} run --allow-all ${ROOT}scripts/bench/library.ts ${mainImage(folder)} /big.bin`),
  );
  for (const [way, seconds, target] of [["synchronous", syncSeconds, 1.5], ["64 in flight", asyncSeconds, 2]]) {
    line(
      `Library: random 4 KiB reads, ${way}`,
      "a bare loop",
      time({ seconds: bareSeconds }),
      time({ seconds }),
      ...ratio(seconds / bareSeconds, target),
      "",
    );
  }
}

function atScale(): void {
  heading("At ten times the files", "100,000", "1,000,000", "Ratio", "Target", "Our peak memory");
  for (
    const [work, words] of [["`ls -r --bodyfile`", "ls IMAGE -r --bodyfile"], [
      "Extract, `--hash none`",
      `extract IMAGE /many -o ${out} --hash none`,
    ]]
  ) {
    const lines = [mainImage(folder), millionImage(folder)].map((image) =>
      `${NTREAD} ${words.replace("IMAGE", image)}`
    );
    const [few, many] = measure(lines, out, 3);
    line(work, time(few), time(many), ...ratio(many.seconds / few.seconds, 12), peak(many));
  }
}

function shadowCopies(): void {
  heading(
    "At four times the descriptors",
    "250,000",
    "1,000,000",
    "Ratio",
    "Target",
    "Our peak memory (target 300 MB)",
  );
  const lines = [250_000, 1_000_000].map((count) => `${NTREAD} ls ${shadowImage(folder, count)} -p 0.vss1`);
  const [few, many] = measure(lines, out, RUNS);
  line(
    "Open the oldest of 64 shadow copies",
    time(few),
    time(many),
    ...ratio(many.seconds / few.seconds, 4),
    peak(many),
  );
}

try {
  console.log(shell(`cd ${ROOT} && ${Deno.execPath()} task --quiet compile`));
  console.log(
    `${
      shell("sed -n 's/^model name.*: //p' /proc/cpuinfo | head -n 1")
    }, ${navigator.hardwareConcurrency} cores, Deno ${Deno.version.deno}`,
  );
  const before = processorTicks();
  againstPeers();
  inProcess();
  if (wanted("scale")) atScale();
  if (wanted("shadow")) shadowCopies();
  if (wanted("tui")) {
    heading("Work", "Ours", "Target");
    for (const { work, figure, target } of await tuiRows([NTREAD], folder)) line(work, figure, target);
  }
  const after = processorTicks();
  const share = (after.stolen - before.stolen) / (after.busy - before.busy);
  console.log(`\nThe host withheld the processors for ${(100 * share).toFixed(1)}% of their busy time.`);
} finally {
  Deno.removeSync(memory, { recursive: true });
}
