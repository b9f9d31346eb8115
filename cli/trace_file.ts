import type { TraceEvent } from "../core/base/mod.ts";
import { isTraceFile, storedEvent } from "../core/base/trace/mod.ts";
import { OutputFile } from "./files.ts";
import type { ImageFlags } from "./flags.ts";

/** Streams events to a file as JSON Lines. It is made before `image` is opened, so that the opening is traced too. */
export function createTraceFile(
  path: string,
  image: string,
  { disk = [], parent = [] }: ImageFlags,
): Disposable & { readonly sink: (event: TraceEvent) => void } {
  const file = new OutputFile(path, isTraceFile, [image, ...disk, ...parent]);
  let failure: unknown;
  return {
    // A sink runs in the middle of a read, so a full disk must not be thrown from there.
    sink(event): void {
      try {
        if (!failure) file.json(storedEvent(event));
      } catch (error) {
        failure = error;
      }
    },
    [Symbol.dispose](): void {
      file[Symbol.dispose]();
      if (failure) throw failure;
    },
  };
}
