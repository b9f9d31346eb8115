// Flags and arguments that several commands share, and short ways to declare others.
import type { Command, CommandContext, FlagParametersForType, TypedPositionalParameter } from "@stricli/core";
import { parseQuantity, type Quantity } from "../core/base/mod.ts";

/** What a command gets as `this`. */
export interface Context extends CommandContext {
  /** The exit status, where a command has its own. A loss turns 0 into 3 without it. */
  exitCode: number;
  /** Runs another command line, and gives its exit status. */
  readonly run: (args: readonly string[]) => Promise<number>;
  readonly loadCommands: () => Promise<Record<string, Command<Context>>>;
}

export type Flags<Values> = FlagParametersForType<Values, Context>;

interface Parsed<Value> {
  readonly kind: "parsed";
  readonly parse: (input: string) => Value;
  readonly placeholder: string;
  readonly brief: string;
  readonly optional: true;
}

export function toggle(brief: string): { kind: "boolean"; brief: string; optional: true; withNegated: false } {
  return { kind: "boolean", brief, optional: true, withNegated: false };
}

export function parsed<Value>(placeholder: string, parse: (input: string) => Value, brief: string): Parsed<Value> {
  return { kind: "parsed", parse, placeholder, brief, optional: true };
}

export function text(placeholder: string, brief: string): Parsed<string> {
  return parsed(placeholder, String, brief);
}

/** A flag that may be given several times. */
export function texts(placeholder: string, brief: string): Parsed<string> & { variadic: true } {
  return { ...text(placeholder, brief), variadic: true };
}

export function choice<Value extends string>(
  values: readonly Value[],
  brief: string,
): { kind: "enum"; values: readonly Value[]; brief: string; optional: true } {
  return { kind: "enum", values, brief, optional: true };
}

/** A position or offset in any of the number forms. It may be negative. */
export function position(brief: string): Parsed<Quantity> {
  return parsed("N", parseQuantity, brief);
}

/** A size in any of the number forms. */
export function amount(brief: string): Parsed<Quantity> {
  return parsed("N", (input) => {
    const quantity = parseQuantity(input);
    if (quantity.count < 0n) throw new RangeError(`"${input}" is negative`);
    return quantity;
  }, brief);
}

export function parseCount(input: string): number {
  const { count, unit } = parseQuantity(input);
  if (unit === "byte" && count >= 0n && count <= Number.MAX_SAFE_INTEGER) return Number(count);
  throw new RangeError(`"${input}" is not a plain number from 0 up`);
}

/** A whole number that counts something other than bytes. */
export function count(brief: string): Parsed<number> {
  return parsed("N", parseCount, brief);
}

export const JSON_FLAG: ReturnType<typeof toggle> = toggle("Print JSON");

export interface ImageFlags {
  readonly format?: "raw";
  readonly parent?: readonly string[];
  readonly disk?: readonly string[];
  readonly unlock?: readonly string[];
  readonly mapfile?: string;
  readonly volumeOffset?: Quantity;
  readonly recover?: boolean;
  readonly scanFile?: string;
  readonly codepage?: number;
  readonly timezone?: string;
  readonly trace?: string;
}

export const IMAGE_FLAGS: Flags<ImageFlags> = {
  volumeOffset: amount("Use the volume that starts at this disk byte"),
  recover: toggle("Rebuild the NTFS tree from a scan for its records"),
  scanFile: text("FILE", "Keep the scan in FILE, to resume it or to use it again"),
  format: choice(["raw"], "Read the file as it is, whatever it looks like"),
  parent: texts("FILE", "A parent, backing file or extent that lies elsewhere"),
  disk: texts("FILE", "A further disk of the same machine, for volumes that span disks"),
  unlock: texts("FILE", "A file that holds a BitLocker key of any kind; - is standard input"),
  mapfile: text("FILE", "A GNU ddrescue map: what it has not rescued is unreadable"),
  codepage: count("The code page of FAT's short names (default 437)"),
  timezone: text("ZONE", "The zone of FAT's local times, such as Europe/Paris or +02:00"),
  trace: text("FILE", "Write every step of every read to FILE, as JSON Lines"),
};

export function parseVolumeId(input: string): string {
  if (/\.|^disk\d+$/.test(input)) return input;
  if (/^\d/.test(input)) return String(parseCount(input));
  throw new RangeError(`"${input}" is not a volume; give a number or id that ntread info shows, such as 2 or 2.vss1`);
}

export interface VolumeFlags extends ImageFlags {
  readonly partition?: string;
}

export const VOLUME_FLAGS: Flags<VolumeFlags> = {
  partition: parsed("ID", parseVolumeId, "The volume, by the number or id that info gives it"),
  ...IMAGE_FLAGS,
};

export const VOLUME_ALIASES = { p: "partition" } as const;

export interface FileFlags extends VolumeFlags {
  readonly record?: { readonly id: number; readonly stream: string };
  readonly deleted?: boolean;
}

export function parseRecord(input: string): { id: number; stream: string } {
  const [id, ...stream] = input.split(":");
  return { id: parseCount(id), stream: stream.join(":") };
}

export const FILE_FLAGS: Flags<FileFlags> = {
  record: parsed("N[:STREAM]", parseRecord, "Choose the file by its record, in place of PATH"),
  deleted: toggle("PATH names a deleted file"),
  ...VOLUME_FLAGS,
};

export interface ViewFlags {
  readonly raw?: boolean;
  readonly slack?: boolean;
}

export const VIEW_FLAGS: Flags<ViewFlags> = {
  raw: toggle("Give what is on the disk: ciphertext, compressed clusters, bytes past the valid length"),
  slack: toggle("Add the end of the last cluster"),
};

export interface RangeFlags {
  readonly offset?: Quantity;
  readonly length?: Quantity;
}

/** What the commands that read a range of bytes take. */
export interface BytesFlags extends RangeFlags, ViewFlags, FileFlags {}

export const BYTES_FLAGS: Flags<BytesFlags> = {
  offset: position("Where to start; a negative offset counts from the end"),
  length: amount("How many bytes"),
  ...VIEW_FLAGS,
  ...FILE_FLAGS,
};

export const IMAGE_ARGUMENT: TypedPositionalParameter<string, Context> = {
  placeholder: "IMAGE",
  brief: "A disk image or device",
  parse: String,
};

/** IMAGE, and a PATH that may be left out. */
export function imageAndPath(brief: string): {
  kind: "tuple";
  parameters: [typeof IMAGE_ARGUMENT, TypedPositionalParameter<string | undefined, Context>];
} {
  return { kind: "tuple", parameters: [IMAGE_ARGUMENT, { placeholder: "PATH", brief, parse: String, optional: true }] };
}

export const BYTES_PATH = "A file or stream; without it, the volume if one is chosen, or else the disk";

/** A command's help. `usage` is the ways to write its arguments; `examples` are command lines without `ntread`. */
export function help(
  usage: readonly string[],
  brief: string,
  more: string,
  examples: readonly string[],
): { customUsage: readonly string[]; brief: string; fullDescription: string } {
  const lines = examples.map((example) => `  ntread ${example}`);
  return {
    customUsage: usage,
    brief,
    fullDescription: [`${brief}.`, more, ["EXAMPLES", ...lines].join("\n")].filter(Boolean).join("\n\n"),
  };
}
