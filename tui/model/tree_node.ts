import { ENTRY_FLAG, type FolderListing } from "../../core/query/mod.ts";
import type { StreamRef } from "../../core/session/mod.ts";

export type NodeKind = "disk" | "volume" | "snapshots" | "folder" | "file" | "stream" | "link";

/** What a row of the tree stands for. */
export interface NodeFacts {
  readonly kind: NodeKind;
  readonly label: string;
  readonly ref: StreamRef;
  readonly size: number;
  /** The path from the volume's root. */
  readonly names: readonly string[];
  /** Whether it is a folder, or a volume whose root can be listed. */
  readonly hasEntries?: boolean;
  readonly deleted?: boolean;
  readonly metafile?: boolean;
}

export function kindOf(flags: number): NodeKind {
  if (flags & ENTRY_FLAG.folder) return "folder";
  return flags & ENTRY_FLAG.link ? "link" : flags & ENTRY_FLAG.stream ? "stream" : "file";
}

/** A row of the tree. A folder's children stay columns of its listing until one is drawn or chosen. */
export class TreeNode {
  readonly depth: number;
  open = false;
  /** The children that have been made, by index. */
  children: Map<number, TreeNode> = new Map();
  /** How many of the children are volumes built on this one. They come before the entries of the listing. */
  added = 0;
  listing: FolderListing | undefined;
  /** Whether deleted entries were asked for when it was last listed. */
  listedDeleted: boolean | undefined;
  loading: Promise<void> | undefined;
  problem: string | undefined;

  constructor(public facts: NodeFacts, readonly parent: TreeNode | undefined, public index: number) {
    this.depth = parent ? parent.depth + 1 : -1;
  }

  get canOpen(): boolean {
    return this.facts.hasEntries || this.count > 0;
  }

  get count(): number {
    return this.added + (this.listing?.ids.length ?? 0);
  }

  add(facts: NodeFacts): TreeNode {
    const child = new TreeNode(facts, this, this.added++);
    this.children.set(child.index, child);
    return child;
  }

  /** Takes new facts. A volume whose files another now gives loses its entries. */
  update(facts: NodeFacts): void {
    this.facts = facts;
    if (facts.hasEntries) return;
    this.listing = this.problem = undefined;
    for (const index of this.children.keys()) if (index >= this.added) this.children.delete(index);
  }

  #labelAt(index: number): string {
    const { text, starts } = this.listing!;
    return text.slice(starts[index], starts[index + 1] - 1);
  }

  child(index: number): TreeNode {
    let child = this.children.get(index);
    if (child) return child;
    const { ids, sizes, flags, nameLengths } = this.listing!;
    const entry = index - this.added;
    const label = this.#labelAt(entry);
    const name = label.slice(0, nameLengths[entry]);
    const kind = kindOf(flags[entry]);
    const facts = {
      kind,
      label,
      ref: { volume: this.facts.ref.volume, id: ids[entry], stream: label.slice(name.length + 1) },
      size: sizes[entry],
      names: name === "" ? this.facts.names : [...this.facts.names, name],
      hasEntries: kind === "folder",
      deleted: (flags[entry] & ENTRY_FLAG.deleted) !== 0,
      metafile: (flags[entry] & ENTRY_FLAG.metafile) !== 0,
    };
    this.children.set(index, child = new TreeNode(facts, this, index));
    return child;
  }

  /** The child with this label, and with this id if one is given. A live one comes before a deleted one. */
  indexOf(label: string, id?: number): number {
    if (!this.listing) return -1;
    const { ids, starts } = this.listing;
    const entry = ids.findIndex((each, i) =>
      (id ?? each) === each && starts[i + 1] - starts[i] === label.length + 1 && this.#labelAt(i) === label
    );
    return entry < 0 ? -1 : this.added + entry;
  }

  /** Takes a new listing, keeping those of the children that are still in it and are open or `kept`. */
  relist(listing: FolderListing, kept: TreeNode): void {
    const old = this.children;
    this.listing = listing;
    this.children = new Map();
    for (const child of old.values()) {
      if (child.index >= this.added) {
        if (!child.open && child !== kept) continue;
        child.index = this.indexOf(child.facts.label, child.facts.ref.id);
      }
      if (child.index >= 0) this.children.set(child.index, child);
    }
  }

  /** Marks the children whose labels match. One pass over all the names is far quicker than a test of each. */
  matches(pattern: RegExp): Uint8Array {
    const matched = new Uint8Array(this.count);
    for (let i = 0; i < this.added; i++) matched[i] = Number(this.child(i).facts.label.search(pattern) >= 0);
    if (!this.listing) return matched;
    const { text, starts } = this.listing;
    pattern.lastIndex = 0;
    for (let index = 0; pattern.test(text); pattern.lastIndex = starts[++index]) {
      while (starts[index + 1] < pattern.lastIndex) index++;
      matched[this.added + index] = 1;
    }
    return matched;
  }
}
