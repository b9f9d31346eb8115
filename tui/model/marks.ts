import type { Selection } from "../../core/select/mod.ts";
import type { StreamRef } from "../../core/session/mod.ts";
import type { Stack } from "./stack.ts";

/** A file, stream or folder, under one of its paths. */
export interface Marked {
  readonly ref: StreamRef;
  readonly names: readonly string[];
  readonly deleted?: boolean;
}

function keyOf({ ref: { volume, id, stream }, names }: Marked): string {
  return JSON.stringify([volume, id, stream ?? "", names]);
}

/** These files, and all below these folders. A volume stands for its root. */
export function selectionOf(stack: Stack, files: readonly Marked[], withDeleted: boolean): Selection {
  const records = files.map(({ ref, names }) => {
    const { id: volume, fs } = stack.volumeOf(ref);
    return { volume, record: ref.id ?? fs.rootId, stream: ref.stream, names };
  });
  // All that a deleted folder holds is deleted.
  const hasDeletedFolder = files.some(({ ref, deleted }) =>
    deleted && stack.volumeOf(ref).fs.entry(ref.id!).isDirectory
  );
  return { records, deleted: withDeleted || hasDeletedFolder };
}

/** The files and folders that are marked for extraction, on any volumes. */
export class Marks {
  readonly #marked = new Map<string, Marked>();

  get count(): number {
    return this.#marked.size;
  }

  get all(): Marked[] {
    return [...this.#marked.values()];
  }

  has(file: Marked): boolean {
    return this.count > 0 && this.#marked.has(keyOf(file));
  }

  add({ ref, names, deleted }: Marked): void {
    this.#marked.set(keyOf({ ref, names }), { ref, names, deleted });
  }

  toggle(file: Marked): void {
    if (!this.#marked.delete(keyOf(file))) this.add(file);
  }

  remove(file: Marked): void {
    this.#marked.delete(keyOf(file));
  }

  clear(): void {
    this.#marked.clear();
  }
}
