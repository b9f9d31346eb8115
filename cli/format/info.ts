// What `info` prints: each disk, and the stack of volumes on it as a tree.
import { escapeText, grouped, humanSize, type VolumeId } from "../../core/base/mod.ts";
import type { DerivedVolumeInfo, DiskInfo, ImageInfo, VolumeContent, VolumeInfo } from "../../core/mod.ts";
import { type Detail, fileSystemTitle } from "../../core/session/mod.ts";
import type { Paint } from "./style.ts";
import { outline, table } from "./table.ts";

/** A row of the tree. */
interface Node {
  readonly id: string;
  readonly content: VolumeContent;
  readonly offset: string;
  readonly what: string;
  /** What a derived volume's layer says of it. */
  readonly fields?: Readonly<Record<string, Detail>>;
  /** The branch drawn before the id. */
  readonly branch: string;
}

function partitionNode(disk: string, volume: VolumeInfo): Node {
  const { number, offset, partition } = volume;
  const kind = partition ? [partition.typeName ?? partition.type, partition.name && `"${partition.name}"`] : ["none"];
  const id = disk === "disk0" ? String(number) : `${disk}.${number}`;
  return { id, content: volume, offset: String(offset), what: kind.filter(Boolean).join(" "), branch: "" };
}

/** The derived volumes whose first parent is `parent`, each followed by those built on it. */
function* nodesAbove(parent: string, all: readonly DerivedVolumeInfo[], indent: string): Generator<Node> {
  const children = all.filter(({ parents }) => parents[0] === parent);
  for (const child of children) {
    const { id, kind, parents, size: _, fileSystem: _type, readable: _readable, ...rest } = child;
    const { label: _label, clusterSize: _cluster, details: _details, ...fields } = rest;
    const isLast = child === children.at(-1);
    const what = parents.length > 1 || parent.startsWith("disk") ? `${kind}, on ${parents.join(", ")}` : kind;
    const branch = indent + (isLast ? "└─ " : "├─ ");
    yield { id, content: child, offset: "-", what, fields: fields as Node["fields"], branch };
    yield* nodesAbove(id, all, indent + (isLast ? "   " : "│  "));
  }
}

function nodesOf(id: string, { volumes }: DiskInfo, derived: readonly DerivedVolumeInfo[]): Node[] {
  const partitions = volumes.map((volume) => partitionNode(id, volume));
  return [...partitions.flatMap((node) => [node, ...nodesAbove(node.id, derived, "")]), ...nodesAbove(id, derived, "")];
}

function row({ id, branch, offset, what, content: { size, fileSystem, clusterSize, label } }: Node): string[] {
  return [
    branch + escapeText(id),
    offset,
    humanSize(size),
    fileSystem ? fileSystemTitle(fileSystem) : "-",
    clusterSize ? humanSize(clusterSize) : "-",
    escapeText(label ?? "-"),
    escapeText(what),
  ];
}

function diskLines(path: string, id: string | undefined, disk: DiskInfo, paint: Paint): string[] {
  return outline({
    image: path,
    id,
    container: disk.container,
    ...disk.details,
    storedMd5: disk.storedHashes.md5,
    storedSha1: disk.storedHashes.sha1,
    files: disk.files.length > 1 ? disk.files.map((file) => file.path) : undefined,
    size: `${humanSize(disk.size)} (${grouped(disk.size)} bytes)`,
    sectorSize: disk.sectorSize,
    partitionTable: disk.scheme ? `${disk.scheme.toUpperCase()}, disk ${disk.diskId}` : "none",
  }, paint);
}

const HEADING = ["#", "Offset", "Size", "File system", "Cluster", "Label", "Partition type"];

/** With `chosen`, only that volume and those built on it are shown. */
export function infoLines(path: string, info: ImageInfo, chosen: VolumeId | undefined, paint: Paint): string[] {
  const disks = [{ ...info, id: "disk0", path }, ...info.furtherDisks ?? []];
  const isShown = ({ id }: Node): boolean => chosen === undefined || `${id}.`.startsWith(`${chosen}.`);
  const lines: string[] = [];
  const shown: Node[] = [];
  for (const disk of disks) {
    if (lines.length > 0) lines.push("");
    lines.push(...diskLines(disk.path, disks.length > 1 ? disk.id : undefined, disk, paint));
    const nodes = nodesOf(disk.id, disk, info.derivedVolumes).filter(isShown);
    const right = nodes.some(({ branch }) => branch) ? [1, 2, 4] : [0, 1, 2, 4];
    if (nodes.length > 0) lines.push("", ...table([HEADING, ...nodes.map(row)], right, paint));
    shown.push(...nodes);
  }
  for (const { id, fields } of shown) if (fields) lines.push("", ...outline({ volume: id, ...fields }, paint));
  const withFiles = shown.filter(({ id, content }) =>
    content.readable && (shown.length === 1 || id === String(chosen))
  );
  for (const { content } of withFiles) lines.push("", ...outline(content.details, paint));
  return lines;
}
