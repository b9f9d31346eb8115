// The lines of the journal's table, in AssemblyScript. `../journal_table.ts` calls it, and words what is rare or repeats.
import * as usn from "../../../core/query/journal/assembly/mod.ts";
import { putByte, putBytes, putNumber, putPlain, putRepeated, SPACE, ZERO } from "./text";

const TICKS_PER_SECOND: u64 = 10_000_000;
const TIME_WIDTH = 28;

/** Each writes a part of the line of the record with this index, and gives where that ends. */
declare function putSecond(to: usize, index: i32): usize;
declare function putFolder(to: usize, index: i32): usize;
declare function putName(to: usize, index: i32): usize;
declare function putEnd(to: usize, index: i32): usize;

/** Texts that have been asked for, each in the slot that its key hashes to: the key, the length, and the text. */
const SLOT_BITS = 10;
const SLOT_SIZE: usize = 512;
const SLOT_HEADER: usize = 16;
const ENDS = __heap_base + 15 & ~15;
const SECOND = ENDS + (SLOT_SIZE << SLOT_BITS);
export const FREE_MEMORY: usize = SECOND + SLOT_SIZE;

function holds(slot: usize, key: u64): bool {
  return load<u64>(slot) === key && load<u32>(slot, 8) > 0;
}

function putKept(to: usize, slot: usize): usize {
  return putBytes(to, slot + SLOT_HEADER, load<u32>(slot, 8));
}

function keep(slot: usize, key: u64, start: usize, end: usize): usize {
  if (end - start > SLOT_SIZE - SLOT_HEADER) return end;
  store<u64>(slot, key);
  store<u32>(slot, end - start, 8);
  memory.copy(slot + SLOT_HEADER, start, end - start);
  return end;
}

function putTime(to: usize, record: usize, index: i32): usize {
  const time = usn.timeOf(record);
  if (time === 0) return putRepeated(putRepeated(putByte(to, 0x2d), SPACE, 16), SPACE, TIME_WIDTH - 17);
  const second = time / TICKS_PER_SECOND;
  to = holds(SECOND, second) ? putKept(to, SECOND) : keep(SECOND, second, to, putSecond(to, index));
  return putByte(putNumber(to, time % TICKS_PER_SECOND, 7, ZERO), 0x5a);
}

function putReference(to: usize, id: u64): usize {
  const sequenceAt = putByte(putNumber(to, usn.recordNumberOf(id), 8, SPACE), 0x2d);
  to = putNumber(sequenceAt, usn.sequenceOf(id), 0, SPACE);
  return putRepeated(to, SPACE, i32(sequenceAt + 3 - to));
}

function putGap(to: usize): usize {
  return putRepeated(to, SPACE, 2);
}

function putLine(to: usize, record: usize, index: i32, folder: usize, folderEnd: usize): usize {
  to = putGap(putNumber(to, usn.usnOf(record), 12, SPACE));
  to = putGap(putTime(to, record, index));
  to = putGap(putReference(to, load<u64>(usn.idAt(record))));
  to = putByte(putPlain(to, folder, folderEnd) || putFolder(to, index), 0x2f);
  if (usn.listsRanges(record)) return putEnd(putName(to, index), index);
  const name = usn.nameAt(record), length = usn.nameLengthOf(record);
  // The root's own name is a dot, which its path leaves out.
  const isDot = length === 2 && load<u16>(name) === 0x2e;
  to = (isDot ? 0 : putPlain(to, name, name + length)) || putName(to, index);
  const reasons = usn.reasonsOf(record);
  const slot = ENDS + (reasons * 0x9e3779b1 >> 32 - SLOT_BITS) * SLOT_SIZE;
  return holds(slot, reasons) ? putKept(to, slot) : keep(slot, reasons, to, putEnd(to, index));
}

/** How many records {@linkcode putLines} has come through. */
export let done: i32 = 0;

/** Writes the lines of the records from `first` on, until they pass `limit`. The rest is as in `PlacedRun`. */
// deno-fmt-ignore
export function putLines(
  to: usize, limit: usize, first: i32, count: i32, chunk: usize, starts: usize, paths: usize, spans: usize,
): usize {
  for (done = first; done < count && to < limit; done++) {
    const span = spans + 8 * done;
    to = putLine(to, chunk + load<u32>(starts + 4 * done), done, paths + load<u32>(span), paths + load<u32>(span, 4));
  }
  return to;
}
