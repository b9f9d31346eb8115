import { buildCommand } from "@stricli/core";
import { type Annotation, roundDown, roundUp } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import { type ContentSpan, spansOf, structuresIn } from "../../core/query/mod.ts";
import { BadRangeLog, type Chunk, chunksSync, type Reader, type Session, type Target } from "../../core/session/mod.ts";
import { refuseIgnored } from "../arguments.ts";
import { UsageError } from "../exit.ts";
import {
  BYTES_FLAGS,
  BYTES_PATH,
  type BytesFlags,
  choice,
  type Context,
  count,
  help,
  imageAndPath,
  type RangeFlags,
  toggle,
  VOLUME_ALIASES,
} from "../flags.ts";
import { HexPrinter, ROW } from "../format/hex.ts";
import { COLOR_CHOICES, type ColorChoice, painter, wantsColor } from "../format/style.ts";
import { XxdFormatter } from "../format/xxd.ts";
import { openTarget, rangeOf, targetOf, unitsOf, withImage } from "../image.ts";
import { stdout } from "../output.ts";

interface HexFlags extends BytesFlags {
  readonly sector?: number;
  readonly xxd?: boolean;
  readonly annotate?: boolean;
  readonly noSqueeze?: boolean;
  readonly color?: ColorChoice;
  readonly json?: boolean;
}

/** Small, so that a piece of output is still in the processor's cache when it is written. */
const CHUNK = 64 << 10;
/** Labelling costs by the square of the fields in a chunk. */
const ANNOTATED_CHUNK = 4096;

const SKIPPED: Readonly<Record<Exclude<ContentSpan["kind"], "data">, string>> = {
  hole: "of zeros: a hole, with nothing stored",
  uninitialized: "of zeros: allocated, but never written",
  unreadable: "more that cannot be read",
};

/** The range in rows to read and rows that need no reading. The first row of damage is read, to show its `??`. */
function* planRows(reader: Reader, range: Range): Generator<ContentSpan> {
  let planned = range.offset;
  const rangeEnd = range.offset + range.length;
  for (const span of spansOf(reader.mapper, range)) {
    const end = roundDown(span.offset + span.length, ROW);
    const start = span.kind === "data" ? end : roundUp(span.offset, ROW) + (span.kind === "unreadable" ? ROW : 0);
    if (end - start < 2 * ROW && span.kind !== "data") continue;
    if (start > planned) yield { kind: "data", offset: planned, length: start - planned };
    if (end > start) yield { ...span, offset: start, length: end - start };
    planned = Math.max(planned, end);
  }
  if (rangeEnd > planned) yield { kind: "data", offset: planned, length: rangeEnd - planned };
}

/** Chunks that meet at multiples of a row. */
function* rowChunks(reader: Reader, { offset, length }: Range, buffer: Uint8Array): Generator<Chunk> {
  const head = Math.min(length, roundUp(offset, ROW) - offset);
  yield* chunksSync(reader, { offset, length: head }, buffer);
  yield* chunksSync(reader, { offset: offset + head, length: length - head }, buffer);
}

/** One sector, and more for as long as a structure that has begun goes on. */
function lengthOfStructures(session: Session, reader: Reader, offset: number): number {
  const { sectorSize } = session.media;
  let end = offset + sectorSize;
  for (const each of structuresIn(session.media, reader.mapper, { offset, length: ANNOTATED_CHUNK })) {
    if (each.offset < end) end = Math.max(end, roundUp(each.offset + each.length, sectorSize));
  }
  return Math.min(end, reader.size) - offset;
}

function printJson({ offset, bytes, bad }: Chunk, structures: readonly Annotation[] = []): void {
  let at = offset;
  for (const range of [...bad, { offset: offset + bytes.length, length: 0 }]) {
    const data = bytes.slice(at - offset, range.offset - offset);
    if (data.length > 0) stdout.json({ offset: at, length: data.length, kind: "data", data: data.toHex() });
    if (range.length > 0) stdout.json({ offset: range.offset, length: range.length, kind: "unreadable" });
    at = range.offset + range.length;
  }
  for (const each of structures) if (each.offset >= offset) stdout.json({ ...each, kind: "structure" });
}

function dump(session: Session, target: Target, reader: Reader, range: Range, flags: HexFlags, log: BadRangeLog): void {
  const { media } = session;
  const sectorSize = unitsOf(session, target).sector();
  const layout = { end: range.offset + range.length, sectorSize, squeeze: !flags.noSqueeze };
  const printer = new HexPrinter({ ...layout, paint: painter(wantsColor(flags.color)) }, (line) => stdout.line(line));
  const buffer = new Uint8Array(flags.annotate ? ANNOTATED_CHUNK : CHUNK);
  for (const span of flags.noSqueeze ? [{ ...range, kind: "data" } as ContentSpan] : planRows(reader, range)) {
    const { offset, length, kind, error } = span;
    if (error) log.add({ offset, length, error });
    if (kind !== "data") {
      if (flags.json) stdout.json({ offset, length, kind });
      else printer.skip(span, SKIPPED[kind]);
      continue;
    }
    for (const chunk of rowChunks(reader, span, buffer)) {
      const { offset, bytes, bad } = chunk;
      for (const each of bad) log.add(each);
      const structures = flags.annotate
        ? structuresIn(media, reader.mapper, { offset, length: bytes.length })
        : undefined;
      if (flags.json) printJson(chunk, structures);
      else printer.print(offset, bytes, bad, structures);
    }
  }
  if (!flags.json) printer.finish();
}

function dumpAsXxd(reader: Reader, range: Range, log: BadRangeLog): void {
  const formatter = new XxdFormatter();
  for (const { offset, bytes, bad } of chunksSync(reader, range, new Uint8Array(CHUNK))) {
    for (const each of bad) log.add(each);
    stdout.bytes(formatter.format(offset, bytes, bad));
  }
}

export default buildCommand<HexFlags, [string, string | undefined], Context>({
  docs: help(
    ["IMAGE [PATH]"],
    "Dump bytes in hexadecimal, at their true addresses",
    "Bytes that cannot be read show as ??, and the exit status is then 3.",
    [
      "hex disk.img --sector 0 --annotate",
      "hex disk.E01 -p 2 '$MFT' --offset 5K --annotate",
      "hex disk.img /pagefile.sys --offset -4K",
      "hex disk.img --length 1M --xxd",
    ],
  ),
  parameters: {
    positional: imageAndPath(BYTES_PATH),
    flags: {
      sector: count("Start at this sector, and dump one unless --length is given"),
      annotate: toggle("Label the fields of the structures there; without --length, dump the one at the start"),
      xxd: toggle("Print exactly what xxd prints"),
      noSqueeze: toggle("Print every row, repeats and holes too"),
      color: choice(COLOR_CHOICES, "When to use colour"),
      json: toggle("Print JSON Lines"),
      ...BYTES_FLAGS,
    },
    aliases: VOLUME_ALIASES,
  },
  func(flags, image, path): Promise<void> {
    if (flags.sector !== undefined && flags.offset) throw new UsageError("give --sector or --offset, not both");
    if (flags.xxd && (flags.annotate || flags.json)) {
      throw new UsageError("--xxd cannot be joined with --annotate or --json");
    }
    if ((flags.xxd || flags.json) && flags.color === "always") refuseIgnored(flags, ["color"], "with --xxd or --json");
    return withImage(image, flags, (session) => {
      const target = targetOf(session, flags, path);
      const reader = openTarget(session, target);
      const asked: RangeFlags = flags.sector === undefined ? flags : {
        offset: { count: BigInt(flags.sector), unit: "sector" },
        length: flags.length ?? { count: 1n, unit: "sector" },
      };
      let range = rangeOf(session, target, reader.size, asked);
      if (flags.annotate && !flags.length) {
        range = { ...range, length: lengthOfStructures(session, reader, range.offset) };
      }
      using log = new BadRangeLog(session, target);
      if (flags.xxd) dumpAsXxd(reader, range, log);
      else dump(session, target, reader, range, flags, log);
    });
  },
});
