import type { TraceEvent } from "../core/base/mod.ts";
import { isTraceFile, storedEvent } from "../core/base/trace/mod.ts";
import { OutputFile } from "./files.ts";

/** Streams events to a file as JSON Lines. */
export function createTraceFile(path: string): Disposable & { readonly sink: (event: TraceEvent) => void } {
  const file = new OutputFile(path, isTraceFile);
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
