// What the three LZ77 decoders share. They work in a private buffer with spare room after the input and the output, so
// that their loops can move whole words past an end, and check the ends once for each symbol and not for each byte.
import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { hex } from "../base/text/size.ts";

/** More than any decoder reads or writes past an end before it notices. */
export const MARGIN = 64;

/** Holds any NTFS unit or WOF chunk beside its stored bytes. Larger work gets a buffer that is not kept. */
const KEPT_SIZE = 2 * (65536 + MARGIN);

/** One buffer, seen in two ways. */
export interface Workspace {
  readonly bytes: Uint8Array;
  readonly view: DataView;
}

let kept: Workspace | undefined;

function allocate(size: number): Workspace {
  const bytes = new Uint8Array(size);
  return { bytes, view: new DataView(bytes.buffer) };
}

/** Where output starts in a workspace. Aligned, since copies to shared memory are slow otherwise. */
export function outputStart(input: Uint8Array): number {
  return (input.length + MARGIN) & ~7;
}

/** A workspace with `input` at 0, zeros up to {@linkcode outputStart}, and room for `outputSize` bytes from there. */
export function workspaceFor(input: Uint8Array, outputSize: number): Workspace {
  const start = outputStart(input);
  const size = start + outputSize + MARGIN;
  const workspace = size <= KEPT_SIZE ? kept ??= allocate(KEPT_SIZE) : allocate(size);
  workspace.bytes.set(input);
  workspace.bytes.fill(0, input.length, start);
  return workspace;
}

/** Repeats `length` bytes from `distance` back. It may write up to 15 bytes too many. */
export function copyMatch(view: DataView, to: number, distance: number, length: number): void {
  if (distance < 4) return repeatShortPattern(view, to, distance, length);
  const end = to + length | 0;
  let from = to - distance | 0;
  do {
    view.setInt32(to, view.getInt32(from, true), true);
    view.setInt32(to + 4 | 0, view.getInt32(from + 4 | 0, true), true);
    view.setInt32(to + 8 | 0, view.getInt32(from + 8 | 0, true), true);
    view.setInt32(to + 12 | 0, view.getInt32(from + 12 | 0, true), true);
    from = from + 16 | 0;
    to = to + 16 | 0;
  } while (to < end);
}

function repeatShortPattern(view: DataView, to: number, distance: number, length: number): void {
  const pattern = view.getInt32(to - distance, true) & (1 << 8 * distance) - 1;
  const word = distance === 1 ? Math.imul(pattern, 0x01010101) : pattern | pattern << 8 * distance;
  const step = distance === 3 ? 3 : 4;
  for (const end = to + length; to < end; to += step) view.setInt32(to, word, true);
}

/** The error for input that no compressor writes. `at` counts from the start of the input. */
export function damaged(what: string, at: number): NtError {
  return new NtError(STATUS.BAD_COMPRESSION_BUFFER, `${what}, at byte ${hex(at)} of the compressed data`);
}
