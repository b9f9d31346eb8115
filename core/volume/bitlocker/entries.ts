// The lists of entries that make up the metadata, each protector, and a .BEK file.
import { ENTRY } from "./layout.ts";

export interface Entry {
  /** Where it starts in its list. */
  readonly at: number;
  readonly type: number;
  readonly valueType: number;
  readonly value: Uint8Array;
}

/** The entries up to the first that does not fit. Each new Windows adds kinds and versions, so none is refused. */
export function entriesOf(list: Uint8Array): Entry[] {
  const entries: Entry[] = [];
  for (let at = 0; at + ENTRY.size <= list.length;) {
    const { size, type, valueType } = ENTRY.parse(list, at);
    if (size < ENTRY.size || at + size > list.length) break;
    entries.push({ at, type, valueType, value: list.subarray(at + ENTRY.size, at + size) });
    at += size;
  }
  return entries;
}

/** The values of one type that have at least `size` bytes. */
export function valuesOf(entries: readonly Entry[], valueType: number, size: number): Uint8Array[] {
  return entries.filter((entry) => entry.valueType === valueType && entry.value.length >= size)
    .map((entry) => entry.value);
}
