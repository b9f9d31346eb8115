import { tool } from "../../fixtures/support.ts";
import { type Commands, HASH, type Places, type Side, type Times } from "./row.ts";

const FIXED_RUNS = Number(Deno.env.get("NTREAD_BENCH_RUNS")) || undefined;
/** A row is run again for as long as it has taken less than its seconds, within these bounds. */
const RUNS = { least: 3, most: 41, seconds: 4 } as const;

export function shell(line: string): string {
  return new TextDecoder().decode(tool("env", "LC_ALL=C.UTF-8", "bash", "-o", "pipefail", "-c", line)).trim();
}

/** Ticks since boot in which the processors worked, and in which a virtual machine's host kept them from it. */
export function processorTicks(): { busy: number; stolen: number } {
  const [, user, nice, system, , , , , stolen] = Deno.readTextFileSync("/proc/stat").split(/\s+/, 9).map(Number);
  return { busy: user + nice + system, stolen };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[values.length - 1 >> 1] + sorted[values.length >> 1]) / 2;
}

/** `round` times the peer and then us. They take turns, so that a machine whose speed drifts is as slow for both. */
export function inTurns(round: () => number[], runs?: number): Times {
  const rounds: number[][] = [];
  const deadline = performance.now() + 1000 * RUNS.seconds;
  const [least, most] = [FIXED_RUNS ?? runs ?? RUNS.least, FIXED_RUNS ?? runs ?? RUNS.most];
  while (rounds.length < least || (rounds.length < most && performance.now() < deadline)) rounds.push(round());
  const [theirs, ours] = [0, 1].map((side) => median(rounds.map((each) => each[side])));
  return { theirs, ours, runs: rounds.length };
}

/** Checks our output, and then times both commands with their output going to a pipe. */
export function timeCommands({ ours, peer, expected, cold, runs }: Commands, { out, outOnDisk }: Places): Times {
  const report = `${out}.report`;
  // Pages that an earlier run left to be written would slow this one, and cannot be dropped.
  const clear = `rm -rf ${out} ${outOnDisk}; sync -f $(dirname ${outOnDisk})`;
  const digestOf = ({ command, digest }: Side): string =>
    shell(`${clear}; /usr/bin/time -f %M -o ${report} ${command} | { ${digest}; }`);
  // These runs also warm the cache.
  const right = expected ?? digestOf(peer);
  const got = digestOf(ours);
  if (got !== right) throw new Error(`our output comes to "${got}", and should to "${right}"`);
  if (got === "" || got === shell(`true | ${HASH}`)) throw new Error("there is no output to compare");
  const megabytes = Number(Deno.readTextFileSync(report)) * 1024 / 1e6;

  const drop = cold ? `; dd if=${cold} iflag=nocache count=0` : "";
  const flags = ["--shell=none", "--output=pipe", "--style=none", "--runs=1", `--prepare=sh -c '${clear}${drop}'`];
  const times = inTurns(() => {
    tool("hyperfine", ...flags, `--export-json=${report}`, peer.command, ours.command);
    return JSON.parse(Deno.readTextFileSync(report)).results.map((result: { median: number }) => result.median);
  }, runs);
  return { ...times, megabytes };
}
