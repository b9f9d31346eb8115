import type { Range } from "../../base/error/error.ts";
import type { BadRange } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import type { Target } from "../../session/target.ts";
import { StagedFile } from "./staged_file.ts";
import { cancelled, Layout, SparseWriter, Transfer } from "./transfer.ts";

export interface SaveOptions {
  /** Aborting it fails the save with STATUS_CANCELLED. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (doneBytes: number) => void;
}

/**
 * Writes a range of a target, cut at its end, to a new host file, reading on the pool. Holes stay holes, and what cannot
 * be read is zeros, listed in `bad` by offset in the target. It never replaces a file, and leaves none if it fails.
 */
export async function saveRange(
  session: Session,
  target: Target,
  { offset, length }: Range,
  path: string,
  { signal, onProgress }: SaveOptions = {},
): Promise<{ bad: BadRange[] }> {
  using reader = session.open(target);
  using staged = new StagedFile(session.media, path, false);
  const layout = new Layout(reader, [{ offset, length: Math.max(0, Math.min(length, reader.size - offset)) }]);
  let done = 0;
  const transfer = new Transfer(layout, [], (bytes) => onProgress?.(done += bytes));
  const writer = staged.with((file) => new SparseWriter(file));
  await transfer.run((...piece) => staged.with(() => writer.write(...piece)), session, { signal, useCaller: false });
  if (signal?.aborted) throw cancelled();
  staged.with(() => writer.endAt(layout.size));
  staged.publish();
  return { bad: transfer.bad };
}
