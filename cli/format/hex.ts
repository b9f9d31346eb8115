import { viewOf } from "../../core/base/mod.ts";
import {
  type AnnotatedField,
  type Annotation,
  byteCharacter,
  type ByteClass,
  byteClass,
  escapeText,
  grouped,
  hex,
  overlaps,
} from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import type { Paint, StyleName } from "./style.ts";

export const ROW = 16;

const CLASS_STYLES: Readonly<Record<ByteClass, StyleName>> = {
  zero: "dim",
  printable: "cyan",
  whitespace: "green",
  control: "magenta",
  high: "yellow",
};
const FIELD_STYLES: readonly StyleName[] = ["cyan", "yellow", "green", "magenta", "blue"];
const DIGITS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

export interface HexLayout {
  /** The end of the dump, which sets the width of the addresses. */
  readonly end: number;
  /** Marks each boundary of this size, unless undefined. */
  readonly sectorSize: number | undefined;
  readonly squeeze: boolean;
  readonly paint: Paint;
}

interface StyledField extends AnnotatedField {
  readonly style: StyleName;
}

/** Prints rows of sixteen bytes at their true addresses. It knows nothing of files or options. */
export class HexPrinter {
  readonly #width: number;
  /** The last row printed, as four words, if the next may be squeezed against it. */
  #previous: Int32Array | undefined;
  #previousBad = false;
  #squeezed = 0;

  constructor(readonly layout: HexLayout, readonly line: (text: string) => void) {
    this.#width = Math.max(8, layout.end.toString(16).length);
  }

  /** Calls follow one another, and meet at multiples of sixteen. */
  print(offset: number, bytes: Uint8Array, bad: readonly Range[] = [], structures?: readonly Annotation[]): void {
    const view = viewOf(bytes);
    const fields = structures?.flatMap(({ fields }) =>
      fields.map((each, i) => ({ ...each, style: FIELD_STYLES[i % FIELD_STYLES.length] }))
    );
    const end = offset + bytes.length;
    const plain = bad.length === 0 && !fields;
    for (let address = offset - offset % ROW; address < end; address += ROW) {
      const at = address - offset;
      const rowBad = plain ? bad : bad.filter((each) => overlaps(each, address, ROW));
      const allBad = !plain &&
        rowBad.some((each) => each.offset <= address && each.offset + each.length >= address + ROW);
      const rowFields = fields?.filter((each) => overlaps(each, address, ROW));
      const squeezable = this.layout.squeeze && at >= 0 && address + ROW <= end && (rowBad.length === 0 || allBad) &&
        !rowFields?.some((each) => each.offset >= address || each.offset + each.length <= address + ROW);
      if (squeezable && allBad === this.#previousBad && this.#repeats(view, at)) {
        this.#squeezed += ROW;
        continue;
      }
      this.#markPlace(address, at >= 0);
      const starts = (each: Range): boolean =>
        overlaps({ offset: Math.max(address, offset), length: ROW + Math.min(0, at) }, each.offset, 1);
      this.#row(address, (i) => bytes[at + i], rowBad, rowFields);
      if (structures && rowFields) this.#labels(structures.filter(starts), rowFields.filter(starts));
      this.#previous = squeezable ? Int32Array.from([0, 4, 8, 12], (i) => view.getInt32(at + i)) : undefined;
      this.#previousBad = allBad;
    }
  }

  #repeats(view: DataView, at: number): boolean {
    const previous = this.#previous;
    return previous !== undefined && view.getInt32(at) === previous[0] && view.getInt32(at + 4) === previous[1] &&
      view.getInt32(at + 8) === previous[2] && view.getInt32(at + 12) === previous[3];
  }

  /** Stands for whole rows that are not read at all. */
  skip({ offset, length }: Range, what: string): void {
    this.#endSqueeze();
    this.#previous = undefined;
    this.line(this.layout.paint("dim", `${this.#address(offset)}  * ${grouped(length)} bytes ${what}`));
  }

  finish(): void {
    this.#endSqueeze();
    this.line(this.layout.paint("dim", this.#address(this.layout.end)));
  }

  #address(address: number): string {
    return address.toString(16).padStart(this.#width, "0");
  }

  #endSqueeze(): void {
    if (this.#squeezed === 0) return;
    this.line(
      this.layout.paint("dim", `${"*".padEnd(this.#width)}  the same for ${grouped(this.#squeezed)} more bytes`),
    );
    this.#squeezed = 0;
  }

  #markPlace(address: number, startsRow: boolean): void {
    const { sectorSize, paint } = this.layout;
    this.#endSqueeze();
    if (!sectorSize || address % sectorSize !== 0 || !startsRow) return;
    this.line(
      paint("dim", `${"-".repeat(this.#width)}  sector ${address / sectorSize} `.padEnd(this.#width + 70, "-")),
    );
  }

  /** With `fields`, bytes take the colour of their field in place of their class. */
  #row(
    address: number,
    byteAt: (column: number) => number | undefined,
    bad: readonly Range[],
    fields?: readonly StyledField[],
  ): void {
    const { paint } = this.layout;
    let digits = "", text = "";
    for (let column = 0; column < ROW; column++) {
      const byte = byteAt(column);
      digits += column === ROW / 2 ? "  " : " ";
      if (byte === undefined) {
        digits += "  ";
        text += " ";
        continue;
      }
      const lost = bad.length > 0 && bad.some((each) => overlaps(each, address + column, 1));
      const style = lost
        ? "red"
        : fields
        ? fields.findLast((each) => overlaps(each, address + column, 1))?.style ?? "dim"
        : CLASS_STYLES[byteClass(byte)];
      digits += paint(style, lost ? "??" : DIGITS[byte]);
      text += paint(style, lost ? "?" : byteCharacter(byte));
    }
    this.line(`${paint("dim", this.#address(address))} ${digits}  |${text}|`);
  }

  #labels(structures: readonly Annotation[], fields: readonly StyledField[]): void {
    const { paint } = this.layout;
    const margin = " ".repeat(this.#width + 2);
    const lines = [
      ...structures.map(({ offset, name }) => ({ offset, text: margin + paint("bold", escapeText(name)) })),
      ...fields.map(({ offset, name, value, target, style }) => {
        const pointer = target === undefined ? "" : paint("dim", ` -> disk byte ${hex(target)}`);
        return {
          offset,
          text: `${margin}  ${paint("dim", hex(offset))}  ${paint(style, name.padEnd(24))} ${
            escapeText(value)
          }${pointer}`,
        };
      }),
    ];
    for (const { text } of lines.sort((a, b) => a.offset - b.offset)) this.line(text);
  }
}
