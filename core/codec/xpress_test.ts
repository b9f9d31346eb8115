// Streams that libwim cannot write, put together as [MS-XCA] section 2.1 describes.
import assert from "node:assert/strict";
import { seededBytes } from "../../fixtures/support.ts";
import { XPRESS_HUFFMAN } from "./decoders.ts";

const END = 256;

/** A block in which every symbol has nine bits. An item is a symbol, or a match as [distance, length]. */
function block(items) {
  const bytes = [...Array(256).fill(0x99), 0, 0, 0, 0];
  const words = [256, 258];
  let used = 0;
  const put = (value, count) => {
    while (count-- > 0) {
      if (used === 16) {
        words.shift();
        words.push(bytes.push(0, 0) - 2);
        used = 0;
      }
      bytes[words[0] + (used < 8 ? 1 : 0)] |= (value >> count & 1) << 7 - used++ % 8;
    }
  };
  for (const item of items) {
    if (typeof item === "number") {
      put(item, 9);
      continue;
    }
    const [distance, length] = [item[0], item[1] - 3];
    const distanceBits = Math.floor(Math.log2(distance));
    put(256 + 16 * distanceBits + Math.min(length, 15), 9);
    if (length >= 65536) bytes.push(255, 0, 0, ...new Uint8Array(Uint32Array.of(length).buffer));
    else if (length >= 270) bytes.push(255, length & 255, length >> 8);
    else if (length >= 15) bytes.push(length - 15);
    put(distance, distanceBits);
  }
  return bytes;
}

function decode(input, size) {
  const output = new Uint8Array(size);
  XPRESS_HUFFMAN.decode(Uint8Array.from(input), output);
  return output;
}

Deno.test("matches reach into earlier blocks and run past the end of their own", () => {
  const blocks = [[...seededBytes(1, 65536)], [[65535, 269], 7, [40_000, 273], [3, 200_000]], [9, [2, 18], [5000, 17]]];
  const content = [];
  for (const item of blocks.flat()) {
    if (typeof item === "number") content.push(item);
    else for (let i = 0; i < item[1]; i++) content.push(content.at(-item[0]));
  }
  blocks[2].push(END);
  assert.deepEqual(decode(blocks.flatMap(block), content.length), Uint8Array.from(content));
});

Deno.test("damage is refused", () => {
  assert.throws(() => decode(block([1, [2, 3], END]), 4), /before the output/);
  assert.throws(() => decode(block([1, [1, 2 ** 32], END]), 400), /past the end of the output/);
  assert.throws(() => decode(block([1, 2, 3]), 2), /end mark/);
  assert.throws(() => decode(block([1, END]).with(0, 0x98), 1), /Huffman code, at byte 0x0 /);
  assert.throws(() => decode(block([1, END]).with(0, 0x90), 1), /Huffman code, at byte 0x0 /);
  assert.throws(() => decode(new Uint8Array(300), 1), /Huffman code, at byte 0x0 /);
});
