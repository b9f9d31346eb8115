// What is said of a hit: its bytes, the text around it, and whose it is.
import type { VolumeId } from "../../base/error/finding.ts";
import { byteCharacter } from "../../base/text/byte_class.ts";
import { escapeText } from "../../base/text/escape.ts";
import { hex } from "../../base/text/size.ts";
import { builtin } from "../../host/builtins.ts";
import type { Reader } from "../../session/reader.ts";
import type { Volume } from "../../volume/volume.ts";
import { describeOwner, type Owner } from "../owner.ts";
import { diskPositionOf } from "../translate.ts";
import type { Hit } from "./literal.ts";

/** Characters shown on each side of a hit, and the most of the hit itself. */
const CONTEXT = 16;
const SHOWN_BYTES = 96;

/** A match and where it lies. In a search of a disk or volume, it has all the fields of an {@linkcode Owner}. */
export interface SearchHit extends Hit, Partial<Owner> {
  /** The bytes of the match, in hexadecimal. */
  readonly data: string;
  /** With the option `excerpts`: the match and what is around it, as text that is safe to print. */
  readonly excerpt?: { readonly before: string; readonly match: string; readonly after: string };
  /** Set where `offset` counts in a further disk, or in an unlocked or rebuilt volume: the id of that. */
  readonly offsetIn?: VolumeId;
  /** Set for a hit in a deleted file. */
  readonly deleted?: boolean;
  /** With `shadows`: the files of older shadow copies that lie in the same blocks, and so have the same hit. */
  readonly alsoIn?: readonly { readonly volume: VolumeId; readonly path: string }[];
}

function bytesAt(reader: Reader, start: number, end: number): Uint8Array {
  const bytes = new Uint8Array(Math.min(reader.size, end) - Math.max(0, start));
  reader.salvageSync(Math.max(0, start), bytes);
  return bytes;
}

export function excerptOf(
  reader: Reader,
  { offset, length, encoding }: Hit,
  context: number = CONTEXT,
): SearchHit["excerpt"] {
  const wide = encoding === "utf-16le";
  const reach = wide ? 2 * context : context;
  const bytes = bytesAt(reader, offset - reach, offset + Math.min(length, SHOWN_BYTES) + reach);
  const start = Math.min(offset, reach);
  const end = start + Math.min(length, SHOWN_BYTES);
  const printable = (from: number, to: number): string => {
    let text = "";
    for (let at = from; at < Math.min(to, bytes.length); at++) {
      if (!wide || bytes[at] !== 0) text += byteCharacter(bytes[at]);
    }
    return text;
  };
  return {
    before: printable(0, start),
    match: encoding === "bytes"
      ? printable(start, end)
      : escapeText(new TextDecoder(encoding).decode(bytes.subarray(start, end))),
    after: length > SHOWN_BYTES ? "…" : printable(end, bytes.length),
  };
}

export function contentOfHit(
  reader: Reader,
  hit: Hit,
  excerpts: boolean | undefined,
): Pick<SearchHit, "data" | "excerpt"> {
  const data = builtin.buffer().Buffer.from(bytesAt(reader, hit.offset, hit.offset + hit.length).buffer).toString(
    "hex",
  );
  return excerpts ? { data, excerpt: excerptOf(reader, hit) } : { data };
}

/** A file that is being searched. */
export interface SearchedFile {
  readonly volume: Volume;
  readonly path: string;
  readonly record: number;
  readonly stream: string;
  readonly deleted: boolean;
}

export function hitInFile(
  reader: Reader,
  file: SearchedFile,
  hit: Hit,
  hasDisks: boolean,
  excerpts?: boolean,
): SearchHit {
  const { volume, path, record, stream, deleted } = file;
  const position = diskPositionOf(reader.mapper, hit.offset);
  return {
    ...hit,
    diskOffset: position?.offset ?? null,
    ...(position && hasDisks && { disk: position.disk }),
    volume: volume.listedAs,
    kind: "file",
    path,
    fileOffset: hit.offset,
    record,
    stream,
    ...(deleted && { deleted }),
    ...contentOfHit(reader, hit, excerpts),
  };
}

/** Whose a hit is, as a phrase for people. It holds text from the image. */
export function describeHit(hit: SearchHit): string {
  const { path, disk, diskOffset, deleted, offsetIn, alsoIn } = hit;
  if (hit.lastHeldBy) {
    const place = offsetIn === undefined ? "" : offsetIn === disk ? `, on ${disk}` : `, in volume ${offsetIn}`;
    return describeOwner(hit as Owner) + place;
  }
  const place = typeof diskOffset === "number" ? `, ${disk ?? "disk"} byte ${hex(diskOffset)}` : "";
  const copies = alsoIn ? `; also in ${alsoIn.map(({ volume }) => volume).join(", ")}` : "";
  return `${path}${deleted ? " (deleted)" : ""}${place}${copies}`;
}
