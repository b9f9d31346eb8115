import { buildCommand } from "@stricli/core";
import { counted, escapeText, hex, humanSize } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import { extentInfo, mapExtents, type MappedExtent, storedPlaces } from "../../core/query/mod.ts";
import { BadRangeLog } from "../../core/session/mod.ts";
import {
  BYTES_FLAGS,
  BYTES_PATH,
  type BytesFlags,
  type Context,
  help,
  imageAndPath,
  toggle,
  VOLUME_ALIASES,
} from "../flags.ts";
import { type Paint, painter, type StyleName } from "../format/style.ts";
import { openTarget, rangeOf, targetOf, withImage } from "../image.ts";
import { stdout, terminalColumns } from "../output.ts";

interface MapFlags extends BytesFlags {
  readonly json?: boolean;
}

const LOOKS: Readonly<Record<MappedExtent["kind"], readonly [glyph: string, style: StyleName]>> = {
  data: ["█", "blue"],
  resident: ["▒", "green"],
  compressed: ["▞", "magenta"],
  hole: ["·", "dim"],
  uninitialized: ["░", "yellow"],
  unreadable: ["?", "red"],
};
/** Every other fragment, so that neighbours can be told apart. */
const OTHER_FRAGMENT = ["▓", "cyan"] as const;

/** A line of cells that shows a range's fragments and holes. */
class Bar {
  readonly #cells: (readonly [string, StyleName])[];
  readonly #bytesByKind = new Map<MappedExtent["kind"], number>();
  #fragments = 0;
  #diskEnd: number | undefined;

  constructor(readonly range: Range, width: number) {
    this.#cells = Array.from({ length: width }, () => LOOKS.hole);
  }

  add({ offset, length, kind, diskOffset }: MappedExtent): void {
    this.#bytesByKind.set(kind, (this.#bytesByKind.get(kind) ?? 0) + length);
    if (kind === "data") {
      if (diskOffset !== this.#diskEnd) this.#fragments++;
      this.#diskEnd = diskOffset! + length;
    }
    // Holes are the background, so that the smallest piece of data still shows.
    if (kind === "hole") return;
    const cell = (position: number): number => (position - this.range.offset) / this.range.length * this.#cells.length;
    const look = kind === "data" && this.#fragments % 2 === 0 ? OTHER_FRAGMENT : LOOKS[kind];
    const first = Math.min(this.#cells.length - 1, Math.round(cell(offset)));
    this.#cells.fill(look, first, Math.max(first + 1, Math.round(cell(offset + length))));
  }

  lines(paint: Paint): string[] {
    const key = Array.from(this.#bytesByKind, ([kind, bytes]) => {
      const [glyph, style] = LOOKS[kind];
      return `${paint(style, glyph)} ${kind} ${humanSize(bytes)}${
        kind === "data" ? ` in ${counted(this.#fragments, "fragment")}` : ""
      }`;
    });
    return ["", this.#cells.map(([glyph, style]) => paint(style, glyph)).join(""), key.join("   ")];
  }
}

/** What a shadow copy has to say of these bytes. */
function originOf(parts: readonly Partial<MappedExtent>[]): string {
  const suppliers = [...new Set(parts.flatMap(({ suppliedBy }) => suppliedBy ?? []))];
  const doubt = parts.find((each) => each.doubt)?.doubt;
  return (suppliers.length > 0 ? `, from the ${suppliers.join(" and the ")}` : "") + (doubt ? `; ${doubt}` : "");
}

function placeOf(extent: MappedExtent, namesDisks: boolean): [disk: string, rest: string] {
  const { decodedBy, container, hostFile, hostOffset, unit, error } = extent;
  const onDisk = ({ disk, diskOffset }: Partial<MappedExtent> = {}): string =>
    diskOffset === undefined ? "-" : `${namesDisks ? `${disk} ` : ""}${hex(diskOffset)}`;
  if (error) return [onDisk(extent), error.message];
  if (unit) {
    const stored = storedPlaces(unit);
    const size = humanSize(stored.reduce((total, each) => total + each.length, 0));
    const place = `${unit.codec.name}, ${size} stored${originOf([extent, ...stored])}`;
    return [onDisk(extent.diskOffset === undefined ? stored[0] : extent), place];
  }
  const held = hostFile ? `${hostFile} at ${hex(hostOffset!)}` : container ? `${container} in the container` : "";
  return [
    onDisk(extent),
    `${held}${decodedBy ? `, through ${decodedBy}` : ""}${originOf([extent])}`.replace(/^[,;] /, ""),
  ];
}

function row(offset: string, length: string, kind: string, disk: string, rest: string): string {
  return `${offset.padStart(12)} ${length.padStart(12)}  ${kind.padEnd(13)} ${disk.padStart(12)}  ${rest}`.trimEnd();
}

export default buildCommand<MapFlags, [string, string | undefined], Context>({
  docs: help(
    ["IMAGE [PATH]"],
    "Show where a file's bytes lie, down to the host file",
    "",
    [
      "map disk.vhdx 'C:\\pagefile.sys'",
      "map disk.img '$Extend/$UsnJrnl:$J' --json",
      "map snapshot.qcow2",
    ],
  ),
  parameters: {
    positional: imageAndPath(BYTES_PATH),
    flags: { json: toggle("Print JSON Lines"), ...BYTES_FLAGS },
    aliases: VOLUME_ALIASES,
  },
  func(flags, image, path): Promise<void> {
    return withImage(image, flags, (session) => {
      const target = targetOf(session, flags, path);
      const reader = openTarget(session, target);
      const range = rangeOf(session, target, reader.size, flags);
      const paint = painter();
      const namesDisks = session.media.disks.length > 1;
      using log = new BadRangeLog(session, target);
      const bar = !flags.json && range.length > 0 && Deno.stdout.isTerminal()
        ? new Bar(range, terminalColumns() - 1)
        : undefined;
      if (!flags.json) stdout.line(paint("bold", row("Offset", "Length", "Kind", "Disk offset", "Stored")));
      for (const extent of mapExtents(reader.mapper, range)) {
        if (extent.error) log.add({ ...extent, error: extent.error });
        bar?.add(extent);
        if (flags.json) stdout.json(extentInfo(extent, reader, namesDisks));
        else {stdout.line(
            escapeText(row(hex(extent.offset), String(extent.length), extent.kind, ...placeOf(extent, namesDisks))),
          );}
      }
      for (const line of bar?.lines(paint) ?? []) stdout.line(line);
    });
  },
});
