import { buildCommand } from "@stricli/core";
import {
  decodeText,
  inContext,
  type Quantity,
  roundUp,
  setTracer,
  type TraceEvent,
  Tracer,
} from "../../core/base/mod.ts";
import {
  chromeTrace,
  htmlReport,
  inOrder,
  isChromeTrace,
  isHtmlReport,
  parseTrace,
  storedEvent,
} from "../../core/base/trace/mod.ts";
import { readSmallFile } from "../../core/host/mod.ts";
import { NtError, STATUS } from "../../core/mod.ts";
import { CHUNK_SIZE, describeTarget, type Session, type Target } from "../../core/session/mod.ts";
import { refuseIgnored } from "../arguments.ts";
import { CALL_FLAGS, type CallFlags, LiteralHandle, type Outcome } from "../call.ts";
import { UsageError } from "../exit.ts";
import { OutputFile } from "../files.ts";
import { showFinding } from "../findings.ts";
import {
  amount,
  BYTES_FLAGS,
  BYTES_PATH,
  type BytesFlags,
  type Context,
  count,
  help,
  IMAGE_ARGUMENT,
  imageAndPath,
  text,
  toggle,
  VOLUME_ALIASES,
} from "../flags.ts";
import { painter } from "../format/style.ts";
import { traceLines } from "../format/trace.ts";
import { openSession, rangeOf, reportDoubt, targetOf, toBytes, unitsOf } from "../image.ts";
import { stdout } from "../output.ts";
import { createTraceFile } from "../trace_file.ts";

interface TraceFlags extends BytesFlags, CallFlags {
  readonly blockSize?: Quantity;
  readonly repeat?: number;
  readonly all?: boolean;
  readonly json?: boolean;
  readonly html?: string;
  readonly chrome?: string;
  readonly open?: string;
}

/** A view holds its events in memory. `--trace` on other commands streams any number. */
const MAX_EVENTS = 1_000_000;
const MAX_FILE_SIZE = 400 << 20;
const MAX_BLOCK_SIZE = 256 << 20;
const CALLS_IN_FLIGHT = 4;
const USUAL_HEIGHT = 40;

/** The offset and length of each call. */
function* callsOf(session: Session, target: Target, size: number, flags: TraceFlags): Generator<[number, number]> {
  const units = unitsOf(session, target);
  // What is given is passed on, also past the end, to show what a call then does.
  const given = flags.offset && toBytes(flags.offset, units);
  const offset = given !== undefined && given >= 0 ? given : rangeOf(session, target, size, flags).offset;
  const rest = target.file ? Math.max(0, size - offset) : units.sector();
  const length = flags.length ? toBytes(flags.length, units) : flags.noBuffering ? roundUp(rest, units.sector()) : rest;
  const block = flags.blockSize ? toBytes(flags.blockSize, units) : CHUNK_SIZE;
  if (block < 1 || block > MAX_BLOCK_SIZE) throw new UsageError("--block-size must be from 1 byte to 256M");
  for (let round = 0; round < (flags.repeat ?? 1); round++) {
    let done = 0;
    do yield [offset + done, Math.min(block, length - done)]; while ((done += block) < length && offset + done < size);
  }
}

async function makeCalls(
  session: Session,
  target: Target,
  flags: TraceFlags,
  events: TraceEvent[],
): Promise<void> {
  const handle = new LiteralHandle(session, target, flags, !flags.noBuffering);
  reportDoubt(session, target);
  const inFlight: Promise<Outcome>[] = [];
  let failure: NtError | undefined;
  const settle = async (): Promise<void> => {
    const { error } = await inFlight.shift()!;
    failure ??= error && inContext("NtReadFile failed", error);
  };
  for (const [offset, length] of callsOf(session, target, handle.size, flags)) {
    inFlight.push(handle.read(new Uint8Array(length), BigInt(offset)));
    if (inFlight.length >= (flags.async ? CALLS_IN_FLIGHT : 1)) await settle();
    if (events.length > MAX_EVENTS) {
      failure ??= new NtError(
        STATUS.INSUFFICIENT_RESOURCES,
        "the trace stops at a million steps",
        "give --length, or use cat --trace FILE",
      );
    }
    if (failure) break;
  }
  while (inFlight.length > 0) await settle();
  if (failure) throw failure;
}

function show(title: string, events: readonly TraceEvent[], flags: TraceFlags, inputs: readonly string[] = []): void {
  const save = (path: string | undefined, isOurs: (start: string) => boolean, pieces: Iterable<string>): void => {
    if (path === undefined) return;
    using file = new OutputFile(path, isOurs, inputs);
    for (const piece of pieces) file.write(piece);
  };
  save(flags.html, isHtmlReport, htmlReport(title, events));
  save(flags.chrome, isChromeTrace, chromeTrace(events));
  if (flags.json) return inOrder(events).forEach((event) => stdout.json(storedEvent(event)));
  const height = Deno.stdout.isTerminal() ? Math.max(24, Deno.consoleSize().rows) - 2 : USUAL_HEIGHT;
  for (const line of traceLines(events, flags.all ? undefined : height, painter())) stdout.line(line);
}

async function record(image: string, path: string | undefined, flags: TraceFlags): Promise<void> {
  const events: TraceEvent[] = [];
  using file = flags.trace === undefined ? undefined : createTraceFile(flags.trace, image, flags);
  setTracer(new Tracer((event) => (events.push(event), file?.sink(event))));
  const session = openSession(image, flags);
  const target = targetOf(session, flags, path);
  try {
    await makeCalls(session, target, flags, events);
  } finally {
    // The trace of a read that failed is the one most wanted.
    if (events.some((event) => event.layer === "nt")) {
      show(`Reading ${describeTarget(target)} of ${image}`, events, flags, session.media.hostFiles);
    }
  }
}

export default buildCommand<TraceFlags, [string | undefined, string | undefined], Context>({
  docs: help(
    ["IMAGE [PATH]", "--open FILE"],
    "Show the way of a read through every layer",
    "Without --length it reads a whole file, or one sector of a disk or partition.",
    [
      "trace disk.E01 'C:\\Windows\\notepad.exe' --length 4K",
      "trace disk.img /big.dat --block-size 4K --length 64K",
      "trace disk.vhdx /big.dat --async --html trace.html --chrome trace.json",
      "trace --open saved.jsonl",
    ],
  ),
  parameters: {
    positional: {
      kind: "tuple",
      parameters: [{ ...IMAGE_ARGUMENT, optional: true }, imageAndPath(BYTES_PATH).parameters[1]],
    },
    flags: {
      blockSize: amount("The most that one call reads (default 1M)"),
      repeat: count("Read the range this many times, to see the cache at work"),
      ...CALL_FLAGS,
      all: toggle("Show every step, with nothing folded"),
      json: toggle("Print the steps as JSON Lines"),
      html: text("FILE", "Write a self-contained page"),
      chrome: text("FILE", "Write the Trace Event format, for Perfetto"),
      open: text("FILE", "Show a trace that --trace or --json wrote, in place of reading"),
      ...BYTES_FLAGS,
    },
    aliases: VOLUME_ALIASES,
  },
  async func(flags, image, path): Promise<void> {
    if ((image === undefined) === (flags.open === undefined)) throw new UsageError("give either IMAGE or --open FILE");
    if (image !== undefined) return await record(image, path, flags);
    const reading = Object.keys({ ...BYTES_FLAGS, ...CALL_FLAGS }) as (keyof TraceFlags)[];
    refuseIgnored(flags, [...reading, "blockSize", "repeat"], "with --open");
    const name = flags.open!;
    show(`Trace ${name}`, parseTrace(decodeText(readSmallFile(name, MAX_FILE_SIZE), name), name, showFinding), flags);
  },
});
