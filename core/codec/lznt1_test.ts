import assert from "node:assert/strict";
import { LZNT1 } from "./decoders.ts";

const chunk = (kind, body) => [body.length - 1 & 255, kind | body.length - 1 >> 8, ...body];
const compressed = (...body) => chunk(0xb0, body);
const stored = (...body) => chunk(0x30, body);

function decode(input, size = 8192) {
  const output = new Uint8Array(size).fill(0xaa);
  LZNT1.decode(Uint8Array.from(input), output);
  return output;
}

function unit(first, second = []) {
  const bytes = new Uint8Array(8192);
  bytes.set(first);
  bytes.set(second, 4096);
  return bytes;
}

Deno.test("short chunks are padded to 4 KiB with zeros", () => {
  assert.deepEqual(
    decode([...compressed(0b100, 1, 2, 0x02, 0x10), ...stored(8, 9)]),
    unit([1, 2, 1, 2, 1, 2, 1], [8, 9]),
  );
});

Deno.test("a zero header, a lone byte or a full output ends the unit, whatever follows", () => {
  assert.deepEqual(decode([...stored(7), 0, 0, ...stored(9)]), unit([7]));
  assert.deepEqual(decode([...stored(7), 0xff]), unit([7]));
  assert.deepEqual(decode([...stored(7), ...stored(8), 0xff, 0xff]), unit([7], [8]));
});

Deno.test("flags past the end of a chunk are ignored", () => {
  assert.deepEqual(decode([...compressed(0b11111100, 1, 2), ...compressed(0b10000000, 3)]), unit([1, 2], [3]));
});

Deno.test("damage is refused with its position", () => {
  const cases = [
    [[0x01, 0x80, 0, 1], /signature, at byte 0x0 /],
    [[...stored(1), ...stored(1, 2, 3).slice(0, -1)], /end of the input, at byte 0x3 /],
    [compressed(0b1, 0, 0), /before its chunk, at byte 0x3 /],
    [[...stored(1), ...compressed(0b10, 1, 0x00, 0x10)], /before its chunk, at byte 0x7 /],
    [compressed(0b10, 1, 0xfd, 0x0f), /match runs past the end of its chunk, at byte 0x4 /],
    [compressed(0b10, 1, 0xfc, 0x0f, 2), /literals run past the end of their chunk, at byte 0x6 /],
    [compressed(0b10, 1, 0x00), /within a match, at byte 0x4 /],
  ];
  for (const [input, message] of cases) assert.throws(() => decode(input), message);
  assert.throws(() => decode(stored(1, 2, 3), 2), /end of the output, at byte 0x0 /);
});
