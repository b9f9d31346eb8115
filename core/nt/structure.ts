/** The width of a field in bytes, and its value. */
type Member = readonly [width: 2 | 4 | 8, value: number | bigint];

/** Lays out the members of one of Windows' structures, one after another. Padding is written as a member of 0. */
export function structure(...members: Member[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(members.reduce((size, [width]) => size + width, 0)));
  let at = 0;
  for (const [width, value] of members) {
    if (width === 8) view.setBigInt64(at, BigInt(value), true);
    else if (width === 4) view.setUint32(at, Number(value), true);
    else view.setUint16(at, Number(value), true);
    at += width;
  }
  return new Uint8Array(view.buffer);
}
