import { ENTRY_FLAG, type FolderListing } from "../../core/query/mod.ts";
import type { StreamRef } from "../../core/session/mod.ts";

export type NodeKind = "disk" | "volume" | "folder" | "file" | "stream" | "link";

/** What a row of the tree stands for. */
export interface NodeFacts {
  readonly kind: NodeKind;
  readonly label: string;
  readonly ref: StreamRef;
  readonly size: number;
  /** The path from the volume's root. */
  readonly names: readonly string[];
  /** The folder whose entries are its children: itself, or a volume's root. */
  readonly folderId?: number;
  readonly deleted?: boolean;
  readonly metafile?: boolean;
}

function kindOf(flags: number): NodeKind {
  if (flags & ENTRY_FLAG.folder) return "folder";
  return flags & ENTRY_FLAG.link ? "link" : flags & ENTRY_FLAG.stream ? "stream" : "file";
}

/** A row of the tree. A folder's children stay columns of its listing until one is drawn or chosen. */
export class TreeNode {
  readonly depth: number;
  open = false;
  /** The children that have been made, by index. */
  children: Map<number, TreeNode> = new Map();
  listing: FolderListing | undefined;
  /** Whether deleted entries were asked for when it was last listed. */
  listedDeleted: boolean | undefined;
  loading: Promise<void> | undefined;
  problem: string | undefined;

  constructor(readonly facts: NodeFacts, readonly parent: TreeNode | undefined, public index: number) {
    this.depth = parent ? parent.depth + 1 : -1;
  }

  get canOpen(): boolean {
    return this.facts.folderId !== undefined || this.count > 0;
  }

  get count(): number {
    return this.listing?.ids.length ?? this.children.size;
  }

  add(facts: NodeFacts): TreeNode {
    const child = new TreeNode(facts, this, this.children.size);
    this.children.set(child.index, child);
    return child;
  }

  #labelAt(index: number): string {
    const { text, starts } = this.listing!;
    return text.slice(starts[index], starts[index + 1] - 1);
  }

  child(index: number): TreeNode {
    let child = this.children.get(index);
    if (child) return child;
    const { ids, sizes, flags, nameLengths } = this.listing!;
    const label = this.#labelAt(index);
    const name = label.slice(0, nameLengths[index]);
    const kind = kindOf(flags[index]);
    const facts = {
      kind,
      label,
      ref: { volume: this.facts.ref.volume, id: ids[index], stream: label.slice(name.length + 1) },
      size: sizes[index],
      names: name === "" ? this.facts.names : [...this.facts.names, name],
      folderId: kind === "folder" ? ids[index] : undefined,
      deleted: (flags[index] & ENTRY_FLAG.deleted) !== 0,
      metafile: (flags[index] & ENTRY_FLAG.metafile) !== 0,
    };
    this.children.set(index, child = new TreeNode(facts, this, index));
    return child;
  }

  /** The child with this label, and with this id if one is given. A live one comes before a deleted one. */
  indexOf(label: string, id?: number): number {
    if (!this.listing) return -1;
    const { ids, starts } = this.listing;
    return ids.findIndex((each, i) =>
      (id ?? each) === each && starts[i + 1] - starts[i] === label.length + 1 && this.#labelAt(i) === label
    );
  }

  /** Takes a new listing, keeping those of the children that are still in it and are open or `kept`. */
  relist(listing: FolderListing, kept: TreeNode): void {
    const old = this.children;
    this.listing = listing;
    this.children = new Map();
    for (const child of old.values()) {
      if (!child.open && child !== kept) continue;
      child.index = this.indexOf(child.facts.label, child.facts.ref.id);
      if (child.index >= 0) this.children.set(child.index, child);
    }
  }

  /** Marks the children whose labels match. One pass over all the names is far quicker than a test of each. */
  matches(pattern: RegExp): Uint8Array {
    const matched = new Uint8Array(this.count);
    if (!this.listing) {
      for (const [index, child] of this.children) matched[index] = Number(child.facts.label.search(pattern) >= 0);
      return matched;
    }
    const { text, starts } = this.listing;
    pattern.lastIndex = 0;
    for (let index = 0; pattern.test(text); pattern.lastIndex = starts[++index]) {
      while (starts[index + 1] < pattern.lastIndex) index++;
      matched[index] = 1;
    }
    return matched;
  }
}
