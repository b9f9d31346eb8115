// What is known of a disk, volume or file, as labelled lines.
import { counted, grouped, hex, humanSize, label } from "../../core/base/mod.ts";
import type { FileFacts } from "../../core/query/mod.ts";
import { type Detail, faultOfVolume, fileSystemTitle, formatPath, type Volume } from "../../core/session/mod.ts";
import type { Browser } from "./browser.ts";
import { detailsOf, isPartition, layerDetailsOf, type Stack } from "./stack.ts";

export interface Fact {
  readonly label: string;
  readonly value: string;
  readonly isBad?: boolean;
}

type Row = readonly [label: string, value: string | null | undefined | false, isBad?: boolean];

function bytes(size: number): string {
  return size < 1024 ? counted(size, "byte") : `${humanSize(size)} (${grouped(size)})`;
}

function textOf(detail: Detail): string {
  return detail instanceof Object ? Object.values(detail).map(textOf).filter(Boolean).join(" ") : String(detail ?? "");
}

/** A list gets a line for each item. */
function detailRows(details: Record<string, Detail>): Row[] {
  return Object.entries(details).flatMap(([key, detail]) => {
    const name = label(key).replace(/^./, (first) => first.toUpperCase());
    return (Array.isArray(detail) ? detail : [detail]).map((each, i): Row => [i === 0 ? name : "", textOf(each)]);
  });
}

function volumeRows(stack: Stack, volume: Volume): Row[] {
  const { media } = stack;
  const { size, partition, parents } = volume;
  if (volume.isDisk()) {
    const { disk, table } = volume;
    return [
      ["Container", disk.format],
      ["Size", bytes(size)],
      ["Table", table ? `${table.scheme.toUpperCase()}, ${counted(table.partitions.length, "partition")}` : "none"],
      ["Sector", counted(stack.sectorSizeOf(volume.id), "byte")],
      ["Disk ID", table?.diskId],
      ["Path", volume.path],
    ];
  }
  const wholes = media.stack.consumersOf(volume).map(({ id }) => id);
  const holdsFiles = media.holdsOwnFiles(volume);
  const standIn = media.stack.standInFor(volume);
  const fs = holdsFiles ? volume.fsIfSound : undefined;
  const start = isPartition(volume) ? stack.down({ volume, offset: 0 }, parents[0])?.offset : undefined;
  return [
    ["Problem", holdsFiles && faultOfVolume(volume)?.describe(), true],
    ["Format", volume.type && `${fileSystemTitle(volume.type)}${fs || standIn ? "" : ", shown as bytes only"}`],
    ["Files in", standIn && String(standIn.id)],
    ["Part of", wholes.join(", ")],
    ["Label", fs && textOf(detailsOf(volume).label ?? null)],
    ["Start", start !== undefined && `${hex(start)}, sector ${grouped(start / stack.sectorSizeOf(parents[0].id))}`],
    ["Size", bytes(size)],
    ["Cluster", fs && humanSize(fs.clusterSize)],
    ["Type", partition?.typeName ?? partition?.type],
    ["Name", partition?.name],
    ["Built on", !isPartition(volume) && parents.map(({ id }) => id).join(", ")],
    ...detailRows(layerDetailsOf(volume)),
  ];
}

function fileRows({ info, nameTimes, security }: FileFacts): Row[] {
  return [
    ["Deleted", info.deleted && (info.doubt ?? "yes"), true],
    ["Doubt", !info.deleted && info.doubt, true],
    ["Target", info.target],
    ["Size", (info.type === "file" || info.type === "stream") && bytes(info.size)],
    ["Modified", info.modified],
    ["Created", info.created],
    ["Changed", info.changed],
    ["Accessed", info.accessed],
    ["FN modified", nameTimes?.modified],
    ["FN created", nameTimes?.created],
    ["FN changed", nameTimes?.changed],
    ["FN accessed", nameTimes?.accessed],
    ["Flags", info.attributes.join(", ")],
    ["Owner", security.owner],
    ["Group", security.group],
  ];
}

/** The facts of the chosen row. */
export function factsOf(browser: Browser): Fact[] {
  const { chosen, stack, tree: { selected } } = browser;
  if (!chosen) return [];
  const { ref, names, file, kind } = chosen;
  const node = selected.facts.ref === ref ? selected : undefined;
  const rows: Row[] = kind === "snapshots"
    ? [["Snapshots", `${selected.count}, the oldest first. V lists the versions of a file.`]]
    : ref.id === undefined
    ? volumeRows(stack, stack.volumeOf(ref))
    : [
      ...file ? fileRows(file) : [],
      ["Entries", node?.listing && grouped(node.count)],
      ["Record", `${ref.id} of ${stack.volumeOf(ref).mapper.name}`],
      ["Path", formatPath(names, ref.stream)],
      ["SDDL", file?.security.sddl],
    ];
  return [["Problem", node?.problem, true] as const, ...rows]
    .flatMap(([label, value, isBad]) => value ? [{ label, value, isBad }] : []);
}
