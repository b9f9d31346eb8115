import type { VolumeId } from "../../core/mod.ts";
import type { StreamRef, Volume } from "../../core/session/mod.ts";
import type { Place } from "./byte_view.ts";
import { explain, type Host } from "./host.ts";
import { ListCursor } from "./list_cursor.ts";
import type { Stack } from "./stack.ts";
import { TreeNode } from "./tree_node.ts";

/** Rows that are neighbours in one folder. A folder of any size is a single run until it is filtered. */
interface Run {
  readonly parent: TreeNode;
  /** The index of each child, or else the first of `count` in a row. */
  readonly indexes: Uint32Array | number;
  readonly count: number;
}

/** The disks, the volumes built on them, and the folders that have been opened. */
export class Tree {
  readonly cursor: ListCursor = new ListCursor();
  /** It is not shown. Its children are the disks, and the volumes that span several. */
  readonly root: TreeNode = new TreeNode({ kind: "disk", label: "", ref: {}, size: 0, names: [] }, undefined, 0);
  selected: TreeNode;
  showDeleted = false;
  filter = "";
  count = 0;
  readonly #volumeNodes = new Map<Volume, TreeNode>();
  #runs: Run[] = [];
  #moves = 0;

  /** `onChosen` is called when another row becomes the chosen one, other than by {@linkcode Tree.reveal}. */
  constructor(readonly host: Host, readonly stack: Stack, readonly onChosen: () => void) {
    this.#addVolumes();
    const [only, ...others] = stack.media.fileVolumes();
    if (only && others.length === 0) this.#volumeNodes.get(only)!.open = stack.hasFiles(only);
    this.selected = this.root.child(0);
    this.#rebuild();
  }

  /** Gives each volume of the stack a row, and brings the rows that exist up to date. */
  #addVolumes(): void {
    const { stack } = this;
    for (const volume of stack.volumes) {
      const facts = {
        kind: volume.isDisk() ? "disk" : "volume",
        label: stack.labelOf(volume),
        ref: stack.refOf(volume),
        size: volume.layer.historic ? volume.parents[0].size : volume.size,
        names: [],
        hasEntries: stack.hasFiles(volume),
      } as const;
      const known = this.#volumeNodes.get(volume);
      if (known) known.update(facts);
      else this.#volumeNodes.set(volume, this.#parentFor(volume).add(facts));
    }
  }

  #parentFor(volume: Volume): TreeNode {
    const parent = this.#volumeNodes.get(this.stack.shownUnder(volume)!) ?? this.root;
    parent.open ||= !parent.facts.hasEntries;
    if (!volume.layer.historic) return parent;
    // There may be 64 of them, which would push the volume's own files off the screen.
    return parent.children.values().find(({ facts }) => facts.kind === "snapshots") ??
      parent.add({ ...parent.facts, kind: "snapshots", label: "Snapshots", hasEntries: false });
  }

  /** For when a volume has been unlocked, found or recovered. */
  refreshVolumes(): void {
    this.#addVolumes();
    this.#rebuild();
  }

  nodeAt(row: number): TreeNode | undefined {
    for (const { parent, indexes, count } of this.#runs) {
      if (row < count) return parent.child(typeof indexes === "number" ? indexes + row : indexes[row]);
      row -= count;
    }
    return undefined;
  }

  #rowOf(node: TreeNode): number {
    let row = 0;
    for (const { parent, indexes, count } of this.#runs) {
      if (parent === node.parent && node.index >= 0) {
        const at = typeof indexes === "number" ? node.index - indexes : indexes.indexOf(node.index);
        if (at >= 0 && at < count) return row + at;
      }
      row += count;
    }
    return -1;
  }

  /** The rows under a node. With a pattern, only those that match or lead to one that does. */
  #runsUnder(parent: TreeNode, pattern: RegExp | undefined): Run[] {
    const matched = pattern && parent.matches(pattern);
    const runs: Run[] = [];
    let from = 0;
    const takeUpTo = (end: number): void => {
      let count = end - from;
      const indexes = matched ? new Uint32Array(count) : from;
      if (typeof indexes !== "number") {
        count = 0;
        for (let index = from; index < end; index++) if (matched![index]) indexes[count++] = index;
      }
      if (count > 0) runs.push({ parent, indexes, count });
      from = end;
    };
    for (
      const child of parent.children.values().filter(({ open }) => open).toArray().sort((a, b) => a.index - b.index)
    ) {
      this.#list(child);
      const inside = this.#runsUnder(child, pattern);
      if (matched && inside.length > 0) matched[child.index] = 1;
      takeUpTo(child.index + 1);
      runs.push(...inside);
    }
    takeUpTo(parent.count);
    return runs;
  }

  #pattern(): RegExp | undefined {
    return this.filter === "" ? undefined : new RegExp(RegExp.escape(this.filter), "gi");
  }

  #rebuild(): void {
    this.#runs = this.#runsUnder(this.root, this.#pattern());
    this.count = this.#runs.reduce((sum, run) => sum + run.count, 0);
    // What is no longer shown passes the choice to its folder.
    let row = -1;
    for (let node: TreeNode | undefined = this.selected; node && row < 0; node = node.parent) row = this.#rowOf(node);
    this.#choose(row);
    this.host.changed();
  }

  #choose(row: number): void {
    const before = this.selected;
    this.cursor.moveTo(row, this.count);
    this.selected = this.nodeAt(this.cursor.index) ?? before;
    if (this.selected !== before) this.onChosen();
  }

  /** Lists a folder, unless its listing is up to date or on the way. */
  #list(node: TreeNode): void {
    const { ref: { volume, id }, hasEntries } = node.facts;
    const deleted = this.showDeleted;
    if (!hasEntries || node.loading || node.listedDeleted === deleted) return;
    node.loading = this.host.backend.run("listFolder", { volume: volume!, id, deleted }).then(
      (listing) => {
        if (!node.facts.hasEntries) return;
        node.relist(listing, this.selected);
        node.problem = listing.damage > 0 ? "some of its entries are damaged; ! says which" : undefined;
      },
      (error) => void (node.problem = explain(error)),
    ).then(() => {
      node.loading = undefined;
      node.listedDeleted = deleted;
      this.#rebuild();
    });
    this.host.track(node.loading);
  }

  moveTo(row: number): void {
    this.#moves++;
    this.#choose(row);
  }

  setOpen(node: TreeNode, open: boolean): void {
    node.open = open && node.canOpen;
    this.#rebuild();
  }

  /** Closes the chosen folder, or else goes to the one that it is in. */
  leave(): void {
    const { selected, root } = this;
    if (selected.open && selected.facts.kind !== "disk") this.setOpen(selected, false);
    else if (selected.parent !== root) this.moveTo(this.#rowOf(selected.parent!));
  }

  toggleDeleted(): void {
    this.showDeleted = !this.showDeleted;
    this.#rebuild();
  }

  /** Narrows the rows, and chooses the first match unless the chosen row is one. */
  setFilter(filter: string): void {
    this.filter = filter;
    this.#rebuild();
    const pattern = this.#pattern();
    const isMatch = (node: TreeNode): boolean => node.facts.label.search(pattern!) >= 0;
    if (!pattern || isMatch(this.selected)) return;
    let row = 0;
    while (row < this.count && !isMatch(this.nodeAt(row)!)) row++;
    this.moveTo(row);
  }

  /** The folder with this path, if it has been listed. Unlike a lookup by name, this also reaches deleted folders. */
  folderRef(volume: VolumeId, names: readonly string[]): StreamRef | undefined {
    let node = this.#volumeNodes.get(this.stack.volumeOf({ volume }));
    for (const name of names) node = node && node.indexOf(name) >= 0 ? node.child(node.indexOf(name)) : undefined;
    return node?.facts.ref;
  }

  /** Opens the folders down to a place and chooses it, unless the user has chosen something else meanwhile. */
  async reveal({ ref, names = [] }: Place, { deleted = false, open = false } = {}): Promise<void> {
    const moves = ++this.#moves;
    let node = this.#volumeNodes.get(this.stack.volumeOf(ref))!;
    const labels = ref.stream ? [...names.slice(0, -1), `${names.at(-1) ?? ""}:${ref.stream}`] : names;
    this.showDeleted ||= deleted;
    if (this.#rowOf(node) < 0 || labels.length > 0) this.filter = "";
    for (let above = node.parent; above; above = above.parent) above.open = true;
    for (const [depth, label] of labels.entries()) {
      this.selected = node;
      this.setOpen(node, true);
      while (node.loading) await node.loading;
      if (moves !== this.#moves) return;
      const index = node.indexOf(label, depth === labels.length - 1 ? ref.id : undefined);
      if (index < 0) break;
      node = node.child(index);
    }
    this.selected = node;
    this.setOpen(node, open || node.open);
  }
}
