import { NtError } from "../error/error.ts";
import { type NtStatus, STATUS } from "../error/status.ts";
import { describePosition, type Position } from "../extent/position.ts";
import { type Field, label } from "./field.ts";

type Fields = Readonly<Record<string, Field<unknown>>>;

/** The values of a structure, by field name. */
export type Parsed<Table extends Fields> = { readonly [Name in keyof Table]: ReturnType<Table[Name]["read"]> };

/** One field of a structure found on a disk. `value` may hold text from the image. */
export interface AnnotatedField {
  readonly name: string;
  readonly offset: number;
  readonly length: number;
  readonly value: string;
  /** Where the field points, counted from the same origin as `offset`. */
  readonly target?: number;
}

/** A structure found on a disk, with its fields in order, for hex views. */
export interface Annotation {
  readonly name: string;
  readonly offset: number;
  readonly length: number;
  readonly fields: readonly AnnotatedField[];
}

/** An on-disk structure, declared once. The table drives parsing, the labels in hex views and positions in errors. */
export class Struct<Table extends Fields> {
  /** Each field's offset, for hot loops that read with `bytes.ts` and allocate nothing. */
  readonly at: { readonly [Name in keyof Table]: number };
  /** The end of the last field. */
  readonly size: number;
  #madeRows: [string, Field<unknown>][] | undefined;

  constructor(readonly name: string, readonly fields: Table, readonly status: NtStatus = STATUS.DISK_CORRUPT_ERROR) {
    // Every start of the program builds about a hundred of these, so this loop makes no arrays of its own.
    const at: Record<string, number> = {};
    let size = 0;
    for (const key in fields) {
      at[key] = fields[key].offset;
      size = Math.max(size, at[key] + fields[key].length);
    }
    this.at = at as typeof this.at;
    this.size = size;
  }

  get #rows(): readonly (readonly [string, Field<unknown>])[] {
    return this.#madeRows ??= Object.entries(this.fields);
  }

  /** Reads every field of the structure that starts at `bytes[at]`. */
  parse(bytes: Uint8Array, at = 0): Parsed<Table> {
    if (at < 0 || at + this.size > bytes.length) {
      throw new NtError(this.status, `${this.name} is cut short: ${bytes.length - at} of ${this.size} bytes`);
    }
    const values: Record<string, unknown> = {};
    for (const [key, row] of this.#rows) values[key] = row.read(bytes, at + row.offset);
    return values as Parsed<Table>;
  }

  /** The error for a bad field of the structure that starts at `place`. `problem` reads like "is 3, expected 1 or 2". */
  error(place: Position, name: keyof Table & string, problem: string, remedy?: string): NtError {
    const where = describePosition({ source: place.source, offset: place.offset + this.at[name] });
    return new NtError(this.status, `${this.name}: ${label(name)} at ${where} ${problem}`, remedy);
  }

  /** Labels the structure at `bytes[at]`, which lies at `position`. Fields past the end of `bytes` are left out. */
  annotate(
    bytes: Uint8Array,
    at: number,
    position: number,
    targets: { readonly [Name in keyof Table]?: number } = {},
  ): Annotation {
    const fields = this.#rows.filter(([, row]) => at + row.offset + row.length <= bytes.length).map(([key, row]) => ({
      name: label(key),
      offset: position + row.offset,
      length: row.length,
      value: row.show(row.read(bytes, at + row.offset)),
      target: targets[key],
    }));
    return { name: this.name, offset: position, length: this.size, fields };
  }
}
