// The journal as a table. `assembly/` lays out the lines, and asks here for the parts that need words or escapes.
import { escapeText, formatTime, WasmModule } from "../../core/base/mod.ts";
import { type Change, type Changes, nameInPath, reasonNames } from "../../core/query/journal/mod.ts";
import { stdout } from "../output.ts";
import { WASM } from "./assembly_wasm.ts";
import type { Paint } from "./style.ts";

export const TABLE_HEADING = `${"USN".padStart(12)}  ${"Time".padEnd(28)}  ${
  "Record".padStart(8)
}      Path and reasons`;

/** Lines go out before they would overfill a pipe, so that its reader works while the next are made. */
const FLUSH_BYTES = 60 << 10;
/** The longest path, with every unit escaped, takes about half of this. */
const LINE_ROOM = 512 << 10;
/** The module reads and writes whole vectors past an end. */
const MARGIN = 64;

/** See `assembly/index.ts`. */
interface Exports {
  readonly done: WebAssembly.Global;
  putLines(...parameters: number[]): number;
}

function endOfLine({ record }: Change, paint: Paint): string {
  const ranges = record.version === 4
    ? record.extents.map(({ offset, length }) => `  ${length} bytes at ${offset}`)
    : [];
  return `  ${paint("dim", `(${reasonNames(record.reasons).join(", ")})`)}${ranges.join("")}\n`;
}

export function tablePrinter(paint: Paint): (changes: Changes) => void {
  const encoder = new TextEncoder();
  let batch: Changes;
  const putting = (textOf: (change: Change) => string) => (to: number, index: number): number =>
    to + encoder.encodeInto(textOf(batch.at(index)), module.bytes.subarray(to)).written;
  const module: WasmModule<Exports> = new WasmModule(WASM, {
    index: {
      putSecond: putting(({ record }) => formatTime(record.time!).replace(/\d+Z$/, "")),
      putFolder: putting(({ folder }) => escapeText(folder)),
      putName: putting((change) => escapeText(nameInPath(change))),
      putEnd: putting((change) => endOfLine(change, paint)),
    },
  });
  const { exports, start: lines } = module;
  return (changes) => {
    batch = changes;
    const { bytes, start, starts, paths, spans } = changes.run;
    let end = lines + FLUSH_BYTES + LINE_ROOM;
    const copy = ({ buffer, byteOffset, byteLength }: Uint8Array | Int32Array): number => {
      module.reserve(end + byteLength + MARGIN).set(new Uint8Array(buffer, byteOffset, byteLength), end);
      return (end += byteLength) - byteLength;
    };
    const firstPath = spans.at(-2) ?? 0;
    const inputs = [copy(bytes) - start, copy(starts), copy(paths.subarray(firstPath)) - firstPath, copy(spans)];
    for (let done = 0; done < starts.length; done = exports.done.value) {
      const written = exports.putLines(lines, lines + FLUSH_BYTES, done, starts.length, ...inputs);
      stdout.bytes(module.bytes.subarray(lines, written));
    }
  };
}
