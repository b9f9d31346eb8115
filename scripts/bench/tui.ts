// Times the TUI in a pseudo-terminal: deno run --allow-all scripts/bench/tui.ts FOLDER [COMMAND...]
import { writeHugeDirectory } from "../../fixtures/ntfs/random_tree.ts";
import { GIB, Volume } from "../../fixtures/ntfs/volume.ts";
import { NTREAD, scratch, tool } from "../../fixtures/support.ts";
import { KEY, Pty } from "../../tui/testing/pty.ts";
import { kept, mainImage, millionImage } from "./images.ts";
import { median } from "./measure.ts";

const USUAL = { columns: 120, rows: 40 };
const LARGE = { columns: 200, rows: 50 };
const PRESSES = 100;
const STARTS = 5;
/** No frame for this long after a key, and the last one is taken to be the finished one. */
const QUIET_MILLISECONDS = 60;
/** Faster than any keyboard repeats. */
const REPEAT_MILLISECONDS = 5;

export interface TuiKeys {
  /** Sent once before anything is timed, followed by a wait for `ready`. */
  readonly first?: string;
  readonly ready?: string | RegExp;
  /** The key that is timed. Each press must change the screen. */
  readonly repeated: string;
}

/** In milliseconds. */
export interface TuiFigures {
  /** From starting the process to a frame with the tree and the bytes: the median of several starts. */
  readonly firstScreen: number;
  /** From a key to the last frame that it causes: the 95th percentile. */
  readonly key95: number;
  /** From the last repeat of a held key to the last frame. */
  readonly afterHeldKey: number;
}

function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
}

function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Sends a key and gives the time until the screen stops changing, with nothing on it still to come. */
async function timeKey(pty: Pty, key: string): Promise<number> {
  const sent = performance.now();
  await pty.send(key);
  const isFinished = ({ time, screen }: Pty["frames"][number]): boolean =>
    time > sent && !/owner …|reading…|^.*[0-9a-f]{8}[│├╞]. {8}/m.test(screen);
  for (let count = -1; count !== pty.frames.length; await pause(QUIET_MILLISECONDS)) {
    await pty.until(() => isFinished(pty.frames.at(-1)!), "a finished frame");
    count = pty.frames.length;
  }
  return pty.frames.at(-1)!.time - sent;
}

async function timeFirstScreen(pty: Pty): Promise<number> {
  const hasBytes = ({ screen }: Pty["frames"][number]): boolean => /[0-9a-f]{8}[│├╞].\S\S \S\S | names? ─/.test(screen);
  await pty.until(() => pty.frames.some(hasBytes), "the first screen");
  return pty.frames.find(hasBytes)!.time - pty.startTime;
}

/** With absolute paths, since the program runs in a folder of its own. */
function browseCommand(command: readonly string[], image: string, path?: string): string[] {
  const absolute = command.map((word, i) => i === 0 && word.includes("/") ? Deno.realPathSync(word) : word);
  return [...absolute, "browse", Deno.realPathSync(image), ...path ? [path] : []];
}

async function measureTui(
  command: readonly string[],
  image: string,
  path: string | undefined,
  keys: TuiKeys,
  size = USUAL,
): Promise<TuiFigures> {
  const words = browseCommand(command, image, path);
  const starts: number[] = [];
  while (starts.length < STARTS - 1) {
    await using pty = new Pty(words, size);
    starts.push(await timeFirstScreen(pty));
  }
  await using pty = new Pty(words, size);
  starts.push(await timeFirstScreen(pty));
  await pty.press(keys.first ?? "", keys.ready ?? "", /owner [^…]|row 1 of/);
  const times: number[] = [];
  while (times.length < PRESSES) times.push(await timeKey(pty, keys.repeated));
  for (let i = 0; i < PRESSES; i++) await Promise.all([pty.send(keys.repeated), pause(REPEAT_MILLISECONDS)]);
  const afterHeldKey = await timeKey(pty, keys.repeated);
  return {
    firstScreen: median(starts),
    key95: percentile(times, 0.95),
    afterHeldKey,
  };
}

/** Times `F`: until all names are read, and then each letter of some names until its matches are on screen. */
async function measureFinding(command: readonly string[], image: string): Promise<{ reading: number; key95: number }> {
  await using pty = new Pty(browseCommand(command, image), USUAL);
  await pty.press("", /owner [^…]/);
  const timed = async (keys: string, wanted: RegExp): Promise<number> => {
    const sent = performance.now();
    await pty.press(keys, wanted);
    return pty.frames.at(-1)!.time - sent;
  };
  const reading = await timed("F", /1,0\d\d,\d+ names ─/);
  const times: number[] = [];
  for (const name of ["file-987654", "folder-1234", "e-55555.txt"]) {
    for (let length = 1; length <= name.length; length++) {
      times.push(await timed(name[length - 1], new RegExp(`─ Find: ${name.slice(0, length)} ─+ [\\d,]+ of [\\d,]+ ─`)));
    }
    await pty.press("\x15", /names ─/);
  }
  return { reading, key95: percentile(times, 0.95) };
}

export function tuiImages(folder: string): Record<"large" | "crowded" | "huge", string> {
  const large = kept(`${folder}/tui-128g.img`, () => new Volume({ size: 128 * GIB, realTime: true }).image);
  const crowded = kept(`${folder}/tui-100k.img`, () => writeHugeDirectory(100_000));
  const huge = kept(`${folder}/tui-16t.qcow2`, () => {
    const path = `${scratch()}/huge.qcow2`;
    tool("qemu-img", "create", "-q", "-f", "qcow2", path, "16T");
    tool("qemu-io", "-f", "qcow2", "-c", `write -P 0x5a ${2 ** 44 - 2 ** 20} 1M`, path);
    return path;
  });
  return { large, crowded, huge };
}

export async function tuiRows(
  command: readonly string[],
  folder: string,
): Promise<{ work: string; figure: string; target: string }[]> {
  const { large, crowded, huge } = tuiImages(folder);
  const inMft = { first: "\t:cluster 4\r", ready: "FILE record", repeated: KEY.pageDown };
  const random = { ready: "Enter follow", repeated: KEY.pageDown };
  const atEnd = { first: `\t${KEY.end}`, ready: "0xfffffffffff", repeated: KEY.pageUp };
  const cases: [string, TuiFigures][] = [
    ["paging the MFT of a 128 GiB image", await measureTui(command, large, undefined, inMft)],
    ["paging random bytes", await measureTui(command, mainImage(folder), "/big.bin", random)],
    ["paging random bytes at 200x50", await measureTui(command, mainImage(folder), "/big.bin", random, LARGE)],
    [
      "paging the table of a folder of 100,000",
      await measureTui(command, crowded, "/big", { first: "\t", ready: "100,000 names ─", repeated: KEY.pageDown }),
    ],
    ["paging the end of a 16 TiB disk", await measureTui(command, huge, undefined, atEnd)],
  ];
  const finding = await measureFinding(command, millionImage(folder));
  const ms = (value: number): string => `${value.toFixed(value < 100 ? 1 : 0)} ms`;
  return [
    { work: "First screen of a 128 GiB image", figure: ms(cases[0][1].firstScreen), target: "500 ms" },
    ...cases.map(([what, { key95, afterHeldKey }]) => ({
      work: `Key to finished frame, 95th percentile, ${what}`,
      figure: `${ms(key95)}; ${ms(afterHeldKey)} after a held key`,
      target: "50 ms; no backlog",
    })),
    {
      work: "Finding among 1,000,000 names: reading them; key to matches, 95th percentile",
      figure: `${ms(finding.reading)}; ${ms(finding.key95)}`,
      target: "",
    },
  ];
}

if (import.meta.main) console.table(await tuiRows(Deno.args.length > 1 ? Deno.args.slice(1) : NTREAD, Deno.args[0]));
