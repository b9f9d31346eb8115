// The fields of a journal record at an address, in AssemblyScript. `core/fs/ntfs/usn_record.ts` declares the layouts, and
// has checked each record before it gets here.

/** Versions 3 and 4 have ids of 16 bytes, which moves all that follows the two of them. */
export function hasWideIds(record: usize): bool {
  return load<u16>(record, 0x04) !== 2;
}

/** Version 4 lists written ranges, and has no time, attributes or name. */
export function listsRanges(record: usize): bool {
  return load<u16>(record, 0x04) === 4;
}

export function idAt(record: usize): usize {
  return record + 0x08;
}

export function parentIdAt(record: usize): usize {
  return record + (hasWideIds(record) ? 0x18 : 0x10);
}

function usnAt(record: usize): usize {
  return record + (hasWideIds(record) ? 0x28 : 0x18);
}

export function usnOf(record: usize): u64 {
  return load<u64>(usnAt(record));
}

/** A FILETIME, or 0. */
export function timeOf(record: usize): u64 {
  return listsRanges(record) ? 0 : load<u64>(usnAt(record), 0x08);
}

/** Not for version 4, and nor are those below. */
export function reasonsOf(record: usize): u32 {
  return load<u32>(usnAt(record), 0x10);
}

export function attributesOf(record: usize): u32 {
  return load<u32>(usnAt(record), 0x1c);
}

/** In bytes. */
export function nameLengthOf(record: usize): usize {
  return load<u16>(usnAt(record), 0x20);
}

export function nameAt(record: usize): usize {
  return usnAt(record) + 0x24;
}

/** The two parts of an NTFS file reference. */
export function recordNumberOf(id: u64): u64 {
  return id & 0xffffffffffff;
}

export function sequenceOf(id: u64): u32 {
  return u32(id >> 48);
}
