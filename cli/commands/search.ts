import { buildCommand } from "@stricli/core";
import { byteCharacter, escapeText, hex, messageOf } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import { describeOwner, freeRanges, mapExtents, Owners } from "../../core/query/mod.ts";
import { checkQuery, DEFAULT_MAX_LENGTH, type Hit, type Query, search } from "../../core/query/search/mod.ts";
import { describeTarget, type Reader, refOf, type Target } from "../../core/session/mod.ts";
import { BadRangeLog } from "../damage.ts";
import { UsageError } from "../exit.ts";
import {
  BYTES_FLAGS,
  BYTES_PATH,
  type BytesFlags,
  type Context,
  count,
  help,
  imageAndPath,
  text,
  toggle,
  VOLUME_ALIASES,
} from "../flags.ts";
import { painter } from "../format/style.ts";
import { openTarget, rangeOf, targetOf, withImage } from "../image.ts";
import { stdout } from "../output.ts";
import { Progress } from "../progress.ts";

interface SearchFlags extends BytesFlags {
  readonly text?: string;
  readonly hex?: string;
  readonly regex?: string;
  readonly ignoreCase?: boolean;
  readonly maxLength?: number;
  readonly maxCount?: number;
  readonly unallocated?: boolean;
  readonly json?: boolean;
}

/** Characters shown on each side of a hit, and the most of the hit itself. */
const CONTEXT = 16;
const SHOWN_BYTES = 96;

function queryOf(flags: SearchFlags): Query {
  const kinds = (["text", "hex", "regex"] as const).filter((kind) => flags[kind] !== undefined);
  if (kinds.length !== 1) throw new UsageError("give one of --text, --hex and --regex");
  const query = { kind: kinds[0], pattern: flags[kinds[0]]!, ignoreCase: flags.ignoreCase, maxLength: flags.maxLength };
  try {
    checkQuery(query);
  } catch (error) {
    throw new UsageError(`--${query.kind}: ${messageOf(error)}`);
  }
  return query;
}

function bytesAt(reader: Reader, start: number, end: number): Uint8Array {
  const bytes = new Uint8Array(Math.min(reader.size, end) - Math.max(0, start));
  reader.salvageSync(Math.max(0, start), bytes);
  return bytes;
}

/** What lies before a hit, the hit, and what lies after it, as printable text. */
function excerpt(reader: Reader, { offset, length, encoding }: Hit): [string, string, string] {
  const wide = encoding === "utf-16le";
  const around = (start: number, end: number): string =>
    Array.from(bytesAt(reader, start, end).filter((byte) => !wide || byte !== 0), byteCharacter).join("");
  const end = offset + Math.min(length, SHOWN_BYTES);
  const match = encoding === "bytes"
    ? around(offset, end)
    : escapeText(new TextDecoder(encoding).decode(bytesAt(reader, offset, end)));
  const reach = wide ? 2 * CONTEXT : CONTEXT;
  return [around(offset - reach, offset), match, length > SHOWN_BYTES ? "…" : around(end, end + reach)];
}

/** A hit's place and owner: its fields for JSON, and a phrase for people. */
function locate(target: Target, reader: Reader, owners: Owners, { offset }: Hit): [object, string] {
  const { volume, file } = target;
  if (file) {
    const [{ diskOffset = null }] = mapExtents(reader.mapper, { offset, length: 1 });
    const path = describeTarget(target);
    const fields = {
      diskOffset,
      volume: volume!.listedAs,
      kind: "file",
      path,
      fileOffset: offset,
      record: file.entry.id,
    };
    return [fields, diskOffset === null ? path : `${path}, disk byte ${hex(diskOffset)}`];
  }
  const owner = owners.at(volume ?? owners.media.disks[0], offset);
  return [owner, describeOwner(owner)];
}

export default buildCommand<SearchFlags, [string, string | undefined], Context>({
  docs: help(
    ["IMAGE [PATH] (--text S | --hex H | --regex R)"],
    "Find text, bytes or a regular expression, and say whose each hit is",
    "A disk or partition is searched as it is stored, so look into a compressed file by giving its PATH.\nHoles are skipped. Finding nothing is exit status 0.",
    [
      "search disk.E01 --text password -i",
      "search disk.img -p 2 --hex '4d 5a ?? 00' --unallocated",
      "search disk.img /pagefile.sys --regex '[\\w.]+@[\\w.]+' --max-length 128 --json",
    ],
  ),
  parameters: {
    positional: imageAndPath(BYTES_PATH),
    flags: {
      text: text("S", "Text, in UTF-8 and UTF-16LE at once"),
      hex: text("H", "Bytes in hexadecimal; ?? is any byte"),
      regex: text("R", "A JavaScript regular expression over bytes"),
      ignoreCase: toggle("Ignore letter case"),
      maxLength: count(`The longest match of --regex, in bytes (default ${DEFAULT_MAX_LENGTH})`),
      maxCount: count("Stop after this many hits"),
      unallocated: toggle("Search only the free clusters"),
      json: toggle("Print JSON Lines"),
      ...BYTES_FLAGS,
    },
    aliases: { i: "ignoreCase", m: "maxCount", ...VOLUME_ALIASES },
  },
  func(flags, image, path): Promise<void> {
    const query = queryOf(flags);
    if (flags.unallocated && (path !== undefined || flags.record)) {
      throw new UsageError("--unallocated is for a disk or partition, not a file");
    }
    return withImage(image, flags, async (session) => {
      const { media } = session;
      const target = targetOf(session, flags, path);
      const reader = openTarget(session, target);
      const range = rangeOf(session, target, reader.size, flags);
      const ranges = (): Iterable<Range> =>
        flags.unallocated ? freeRanges(media, target.volume ?? media.disks[0], range) : [range];
      const owners = new Owners(session.media);
      const paint = painter();
      using log = new BadRangeLog(session, target);
      using progress = new Progress(Iterator.from(ranges()).reduce((total, each) => total + each.length, 0));
      const onProgress = (done: number): void => {
        stdout.flush();
        progress.update(done);
      };
      let left = flags.maxCount ?? Infinity;
      if (left === 0) return;
      for await (
        const hit of search(session, refOf(target), ranges(), query, {
          useCaller: true,
          onProgress,
          onUnreadable: (bad) => log.add(bad),
        })
      ) {
        const [fields, phrase] = locate(target, reader, owners, hit);
        progress.clear();
        if (flags.json) {
          stdout.json({ ...hit, ...fields, data: bytesAt(reader, hit.offset, hit.offset + hit.length).toHex() });
        } else {
          const [before, match, after] = excerpt(reader, hit);
          const shown = paint("dim", before) + paint("red", match) + paint("dim", after);
          stdout.line(
            `${paint("green", hex(hit.offset).padStart(12))}  ${hit.encoding.padEnd(8)}  ${shown}  ${
              paint("cyan", escapeText(phrase))
            }`,
          );
        }
        if (--left === 0) break;
      }
    });
  },
});
