// Reads the stores' block lists into tables.
import type { Mapper } from "../../base/extent/source.ts";
import { u32, u64 } from "../../base/layout/bytes.ts";
import { chainOf } from "./blocks.ts";
import { BLOCK, DESCRIPTOR, DESCRIPTOR_FLAG, HEADER_SIZE, RECORD } from "./layout.ts";
import { type Table, TableBuilder } from "./table.ts";

/** The marks of {@linkcode Tables.blocks}. */
export const MARK = { copied: 0, forwarded: 1, forwardedAndBack: 2 } as const;

export interface Tables {
  /** Each block that a store has copied, with its offset there, or has forwarded, with the offset that it moved to. */
  readonly blocks: Table;
  /** Sectors that Windows changed in a snapshot just after making it. The mark has a bit for each. */
  readonly overlays: Table;
  /** The blocks that others have moved to. */
  readonly destinations: Table;
}

/** Takes the lists of a volume's stores one by one. */
export class BlockLists {
  readonly #blocks = new TableBuilder();
  readonly #overlays = new TableBuilder();
  readonly #destinations = new TableBuilder();
  readonly #sound = new Set<number>();

  /** Throws if the list is damaged. None of it is then used, since a later descriptor may replace any earlier one. */
  read(store: number, volume: Mapper, first: number): void {
    /** From where a block has moved to, to where it was when the snapshot was made. */
    const moved = new Map<number, number>();
    const overlays = new Map<number, { readonly stored: number; readonly sectors: number }>();
    const bytes = new Uint8Array(BLOCK);
    const { at: fields } = DESCRIPTOR;
    // Even a store that has copied nothing has a list.
    for (const offset of chainOf(volume, first || -1, RECORD.blockList, bytes)) {
      const checked = (at: number, name: "original" | "relative" | "stored", least = 0): number => {
        const value = u64(bytes, at + fields[name]);
        if (value % BLOCK === 0 && value >= least && Number.isSafeInteger(value)) return value;
        throw DESCRIPTOR.error({ source: volume, offset: offset + at }, name, "cannot be the offset of a block");
      };
      for (let at = HEADER_SIZE; at < BLOCK; at += DESCRIPTOR.size) {
        const flags = u32(bytes, at + fields.flags);
        const isEmpty = flags === 0 && u64(bytes, at + fields.original) + u64(bytes, at + fields.stored) === 0;
        if (isEmpty || flags & DESCRIPTOR_FLAG.unused) continue;
        const place = checked(at, "original");
        if (flags & DESCRIPTOR_FLAG.overlay) {
          // A second overlay of a block only adds sectors to the first.
          const { stored, sectors } = overlays.get(place) ?? { stored: checked(at, "stored", 1), sectors: 0 };
          overlays.set(place, { stored, sectors: sectors | u32(bytes, at + fields.sectors) });
          continue;
        }
        const original = moved.get(place) ?? place;
        moved.delete(place);
        if (!(flags & DESCRIPTOR_FLAG.forwarder)) {
          this.#blocks.add(original / BLOCK, store, checked(at, "stored", 1), MARK.copied);
          continue;
        }
        const destination = checked(at, "relative");
        if (destination !== original) {
          moved.set(destination, original);
          this.#blocks.add(original / BLOCK, store, destination, MARK.forwarded);
        } else if (place !== original) this.#blocks.add(original / BLOCK, store, place, MARK.forwardedAndBack);
      }
    }
    for (const [place, { stored, sectors }] of overlays) this.#overlays.add(place / BLOCK, store, stored, sectors);
    for (const destination of moved.keys()) this.#destinations.add(destination / BLOCK, store, 0, 0);
    this.#sound.add(store);
  }

  tables(): Tables {
    const build = (builder: TableBuilder): Table => builder.build((store) => this.#sound.has(store));
    return { blocks: build(this.#blocks), overlays: build(this.#overlays), destinations: build(this.#destinations) };
  }
}
