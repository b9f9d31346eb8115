import { expectNtError, NtError } from "../../base/error/error.ts";
import { loss, notice } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Extent, Source } from "../../base/extent/source.ts";
import { lastAtOrBefore, roundUp } from "../../base/layout/bytes.ts";
import { grouped } from "../../base/text/size.ts";
import { tracer } from "../../base/trace/tracer.ts";
import { baseName, canonical } from "../../host/paths.ts";
import type { FileSet } from "../file_set.ts";
import { CONVERT_SESPARSE } from "../foreign.ts";
import {
  type Container,
  dataPastEnd,
  type ImageFile,
  joinRuns,
  type ParentLink,
  stored,
  unreadable,
  unsupported,
} from "../image.ts";
import { type Descriptor, type ExtentLine, parseDescriptor } from "./descriptor.ts";
import { SparseExtent } from "./sparse.ts";

const NO_PARENT = "ffffffff";
/** The end of the name that VMware gives to one extent of a disk with a separate descriptor. */
const EXTENT_SUFFIX = /-(s\d{3,}|delta)\.vmdk$/i;
/** The names that VMware gives to flat extents, which have no room to spare. Other files may be used only in part. */
const OWN_FLAT_FILE = /-(flat|f\d{3,})\.vmdk$/i;

/** What stands behind an extent line: a sparse file, a flat one, the reason why there is none, or zeros. */
type Backing = SparseExtent | Source | NtError | undefined;

interface Part {
  readonly start: number;
  readonly line: ExtentLine;
  readonly backing: Backing;
}

/** Writers differ in letter case and in leading zeros. */
function contentId(text: string | undefined): string | undefined {
  return text?.toLowerCase().replace(/^0x/, "").padStart(8, "0");
}

/** One of VirtualBox's identifiers, unless it is all zeros. */
function uuidOf(text: string | undefined): string | undefined {
  const uuid = text?.toLowerCase().replace(/[{}]/g, "");
  return uuid && /[^0-]/.test(uuid) ? uuid : undefined;
}

function parentLinkOf({ values, extents }: Descriptor): ParentLink | undefined {
  const hint = values.get("parentfilenamehint");
  const id = contentId(values.get("parentcid")) ?? NO_PARENT;
  if (!hint && (id === NO_PARENT || Number(id) === 0)) {
    // A VirtualBox snapshot records its parent by UUID alone. A parent that is a snapshot too is named after it.
    const uuid = extents.some(({ type }) => type === "SPARSE") ? uuidOf(values.get("ddb.uuid.parent")) : undefined;
    return uuid ? { paths: [`{${uuid}}.vmdk`], identifiers: [uuid], format: "vmdk" } : undefined;
  }
  return { paths: hint ? [hint] : [], identifiers: id === NO_PARENT ? [] : [id], format: "vmdk" };
}

/** The extents of a descriptor, end to end. */
class VmdkImage implements Container {
  readonly layer = "container";
  readonly format = "vmdk";
  readonly name: string;
  readonly size: number;
  readonly sectorSize: number | undefined;
  readonly details: Container["details"];
  readonly identifier: string | undefined;
  readonly otherIdentifier: string | undefined;
  readonly parentLink: ParentLink | undefined;
  parent: Container | undefined;
  readonly #parts: Part[] = [];

  constructor(path: string, descriptor: Descriptor, backings: readonly Backing[]) {
    const { values, extents } = descriptor;
    this.name = `vmdk ${baseName(path)}`;
    this.identifier = contentId(values.get("cid"));
    this.otherIdentifier = uuidOf(values.get("ddb.uuid.image"));
    this.parentLink = parentLinkOf(descriptor);
    this.sectorSize = values.get("ddb.logicalsectorsize") === "4096" ? 4096 : undefined;
    let start = 0;
    for (const [index, line] of extents.entries()) {
      if (line.size > 0) this.#parts.push({ start, line, backing: backings[index] });
      start += line.size;
    }
    this.size = start;
    const sparse = backings.find((backing) => backing instanceof SparseExtent);
    this.details = {
      variant: values.get("createtype") ?? "unknown",
      extents: extents.length,
      ...sparse && { grainSize: sparse.grainSize },
      ...this.identifier && { identifier: this.identifier },
    };
  }

  extentAt(offset: number, length: number): Extent {
    return joinRuns(this, offset, length);
  }

  runAt(offset: number, length: number): Extent {
    const parts = this.#parts;
    const { start, line, backing } = parts[lastAtOrBefore(parts.length, (index) => parts[index].start, offset)];
    const within = offset - start;
    length = Math.min(length, line.size - within);
    if (!backing) return { kind: "hole", length, note: "ZERO extent" };
    if (backing instanceof NtError) return unreadable(length, backing);
    if (!(backing instanceof SparseExtent)) {
      return stored(backing, line.offset + within, length, tracer && `flat extent ${line.path}`);
    }
    if (within < backing.size) {
      return backing.runAt(within, Math.min(length, backing.size - within), this.parent, offset);
    }
    const message = `VMDK extent ${line.path} holds ${grouped(backing.size)} bytes, fewer than its descriptor says`;
    return unreadable(length, new NtError(STATUS.DISK_CORRUPT_ERROR, message));
  }
}

/** The file that an extent line means. Extents have no identifier, so the best candidate is taken. */
function findExtent(referrer: string, descriptor: Descriptor, line: ExtentLine, files: FileSet): string | undefined {
  const [found] = files.candidates(referrer, line.path);
  // A file named under another name can be meant only for the one thing that is lacking.
  return found ?? (descriptor.extents.length === 1 && !parentLinkOf(descriptor) ? files.standIns[0] : undefined);
}

/** A descriptor that was cut short still parses. What gives it away is the file with the next number. */
function unlistedExtent(path: string, { extents }: Descriptor, files: FileSet): string | undefined {
  const [, before, number, after] = /^(.*-[sf])(\d{3,})(\.vmdk)$/is.exec(extents.at(-1)!.path) ?? [];
  const next = before && before + String(Number(number) + 1).padStart(number.length, "0") + after;
  const [found] = next && !extents.some((line) => line.path === next) ? files.candidates(path, next) : [];
  return found;
}

function openDescribed(path: string, descriptor: Descriptor, files: FileSet): Container {
  const { extents } = descriptor;
  if (extents.length === 0) throw new NtError(STATUS.DISK_CORRUPT_ERROR, `VMDK descriptor: ${path} lists no extents`);
  const lost: NtError[] = [];
  const lose = (error: NtError): NtError => {
    lost.push(error);
    return error;
  };
  const opened = new Map<string, Backing>();
  const open = (line: ExtentLine, found: string | undefined): Backing => {
    if (!found) return lose(files.missing("extent", path, [line.path]));
    const source = files.open(found, path);
    if (!line.type.endsWith("SPARSE")) {
      if (canonical(found) === canonical(path)) {
        throw new NtError(STATUS.DISK_CORRUPT_ERROR, `VMDK descriptor: ${path} names itself as an extent, a loop`);
      }
      if (source.size < line.offset + line.size) {
        files.report(notice(`VMDK extent ${found} is shorter than its descriptor says`));
      } else if (
        source.size > line.size && OWN_FLAT_FILE.test(found) &&
        extents.filter((each) => each.path === line.path).length === 1
      ) {
        files.report(dataPastEnd(`${path}, for ${line.path},`, line.size, `that file has ${grouped(source.size)}`));
      }
      return source;
    }
    try {
      const extent = new SparseExtent({ path: found, source }, files.report);
      if (extent.size > roundUp(line.size, extent.grainSize)) {
        files.report(dataPastEnd(`${path}, for ${line.path},`, line.size, `that file holds ${grouped(extent.size)}`));
      }
      return extent;
    } catch (error) {
      return lose(expectNtError(error));
    }
  };
  const backings = extents.map((line): Backing => {
    if (line.type === "SESPARSE") throw unsupported(path, "a VMDK with seSparse extents", CONVERT_SESPARSE);
    if (line.type === "VSANSPARSE") throw unsupported(path, "a VMDK with vsanSparse extents", "export it from vSphere");
    if (line.access === "NOACCESS") return new NtError(STATUS.ACCESS_DENIED, `an extent of ${path} is marked NOACCESS`);
    if (line.type === "ZERO") return undefined;
    const found = findExtent(path, descriptor, line, files);
    // By identity, or one large header could be read again for each spelling of its path.
    const key = `${line.type} ${found ? canonical(found) : line.path}`;
    if (!opened.has(key)) opened.set(key, open(line, found));
    return opened.get(key);
  });
  if (lost.length > 0 && lost.length === opened.size) throw lost[0];
  if (lost.length > 0) {
    files.report(notice(`${lost[0].message}; ${lost.length} of its ${extents.length} extents cannot be read`));
  }
  const image = new VmdkImage(path, descriptor, backings);
  const unlisted = unlistedExtent(path, descriptor, files);
  if (unlisted) files.report(dataPastEnd(path, image.size, `${unlisted} looks like a further extent`));
  return image;
}

/** Opens a descriptor file, whose content is `text`. */
export function openVmdkDescriptor({ path }: ImageFile, text: string, files: FileSet): Container {
  return openDescribed(path, parseDescriptor(text, path), files);
}

/** Opens a sparse file, which is a whole disk if it has a descriptor inside. */
export function openVmdkExtent(file: ImageFile, files: FileSet): Container {
  const { path } = file;
  const extent = new SparseExtent(file, files.report);
  const descriptor = parseDescriptor(extent.descriptor ?? "", path);
  if (descriptor.extents.length > 1) return openDescribed(path, descriptor, files);
  if (descriptor.extents.length === 0) {
    if (extent.isCowd || EXTENT_SUFFIX.test(path)) {
      const message = `${path} is one ${extent.isCowd ? "COWD" : "sparse"} extent of a VMDK, not a whole disk`;
      const likely = EXTENT_SUFFIX.test(path) ? `, ${baseName(path).replace(EXTENT_SUFFIX, ".vmdk")}` : "";
      throw new NtError(STATUS.NOT_SUPPORTED, message, `open its descriptor${likely}`);
    }
    files.report(
      loss(`${path} has no descriptor; if it is part of a larger VMDK or a snapshot, the rest is not shown`),
    );
  }
  // The header should count whole grains, so only the descriptor knows where the disk ends in the last one.
  const stated = descriptor.extents[0]?.size ?? extent.size;
  const size = roundUp(stated, extent.grainSize) === extent.size ? stated : extent.size;
  if (size !== stated) {
    files.report(
      (size < stated ? loss : notice)(
        `${path} holds ${grouped(size)} bytes by its header, which is used, and ${grouped(stated)} by its descriptor`,
      ),
    );
  }
  // The one extent is this file, whatever it was called when the descriptor was written.
  const line = { access: "RW", size, type: "SPARSE", path: baseName(path), offset: 0 };
  return new VmdkImage(path, { values: descriptor.values, extents: [line] }, [extent]);
}
