let table: Int32Array | undefined;

function makeTable(): Int32Array {
  return new Int32Array(256).map((_, value) => {
    for (let bit = 0; bit < 8; bit++) value = value & 1 ? value >>> 1 ^ 0xedb88320 : value >>> 1;
    return value;
  });
}

/** The CRC-32 of zlib and GPT, continued from `previous`. For small inputs: loading `node:zlib` would cost far more. */
export function crc32(bytes: Uint8Array, previous = 0): number {
  table ??= makeTable();
  let crc = ~previous;
  for (let i = 0; i < bytes.length; i++) crc = table[(crc ^ bytes[i]) & 0xff] ^ crc >>> 8;
  return ~crc >>> 0;
}
