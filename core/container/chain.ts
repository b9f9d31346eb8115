import { expectNtError, inContext, NtError } from "../base/error/error.ts";
import { loss, notice, type Report } from "../base/error/finding.ts";
import { option } from "../base/error/option.ts";
import { STATUS } from "../base/error/status.ts";
import { grouped } from "../base/text/size.ts";
import { baseName, canonical, recordedName } from "../host/paths.ts";
import { claimOf } from "./claimed_size.ts";
import type { FileSet } from "./file_set.ts";
import type { Container, ParentLink } from "./image.ts";
import { openRaw, recognise } from "./recognise.ts";

/** VMware allows 32 snapshots in a chain and Hyper-V 50. A read nests once for each, so the stack sets a limit. */
const MAX_CHAIN_LENGTH = 256;

/** An image and the file that it was opened by. */
interface Link {
  readonly path: string;
  readonly image: Container;
}

function mismatch(link: ParentLink, parent: Container): string | undefined {
  if (link.format && link.format !== parent.format) return `its format is ${parent.format}, expected ${link.format}`;
  const own = [parent.identifier, parent.otherIdentifier].filter((each) => each !== undefined);
  if (link.identifiers.length === 0 || own.some((each) => link.identifiers.includes(each))) return undefined;
  return `its identifier is ${own.join(" or ") || "missing"}, expected ${link.identifiers[0]}`;
}

function openCandidate(files: FileSet, child: string, link: ParentLink, path: string): Container {
  let image: Container;
  try {
    const file = { path, source: files.open(path, child) };
    // The content of a raw parent is the guest's to choose, so it must not be taken for a container.
    image = (link.format === "raw" ? undefined : recognise(file, files)?.open()) ?? openRaw(file);
  } catch (error) {
    throw inContext(`parent of ${child}`, expectNtError(error));
  }
  const problem = mismatch(link, image);
  if (!problem) return image;
  const remedy = `it is another disk, or was changed after the snapshot; name the right one with ${option("parents")}`;
  throw new NtError(STATUS.DISK_CORRUPT_ERROR, `${path} is not the parent of ${child}: ${problem}`, remedy);
}

function findParent(files: FileSet, child: string, link: ParentLink, chain: ReadonlySet<string>): Link {
  const recorded = link.paths.flatMap((path) => [...files.candidates(child, path)]);
  const verifiable = link.identifiers.length > 0;
  const tried = new Set<string>();
  let failure: NtError | undefined;
  let loop: string | undefined;
  for (const path of [...recorded, ...verifiable ? files.unused : files.standIns]) {
    const identity = canonical(path);
    if (chain.has(identity)) loop ??= path;
    if (chain.has(identity) || tried.has(identity)) continue;
    tried.add(identity);
    try {
      const image = files.tentatively(() => openCandidate(files, child, link, path))!;
      const [wanted] = link.paths;
      const isExact = files.named.includes(path) || canonical(files.follow(child, wanted ?? "") ?? "") === identity;
      if (!verifiable && !isExact) {
        files.report(
          notice(`${child} records its parent as ${wanted}; ${path} is used, though no identifier can confirm it`),
        );
      }
      return { path, image };
    } catch (error) {
      failure ??= expectNtError(error);
      // Without an identifier, a second choice could be any disk.
      if (!verifiable && files.named.includes(path)) throw error;
    }
  }
  if (failure) throw failure;
  const leadsBack = (path: string): boolean =>
    path === recordedName(path) || chain.has(canonical(files.follow(child, path) ?? ""));
  if (!loop || !link.paths.some(leadsBack)) throw files.missing("parent", child, link.paths);
  throw new NtError(STATUS.DISK_CORRUPT_ERROR, `the chain of parents forms a loop: ${child} leads back to ${loop}`);
}

/** Past the end of a parent the disk reads as zeros, and past the end of a child nothing of its parent is shown. */
function compareSizes(child: Link, parent: Link, report: Report): void {
  const [own, inherited] = [child.image.size, parent.image.size];
  const message = `${child.path} has ${grouped(own)} bytes, but its parent ${parent.path} has ${grouped(inherited)}`;
  // Only QEMU makes a child that is smaller than its parent.
  if (own < inherited && child.image.format !== "qcow2") report(loss(message));
  if (own <= inherited || parent.image.format !== "raw") return;
  // A child may have been enlarged, so a raw parent counts as cut only if its own tables say that it is.
  const isCut = (claimOf(parent.image)?.size ?? 0) > inherited;
  report(isCut ? loss(`${message} and is cut short`) : notice(`${message}; the rest of it is taken as zeros`));
}

/** Finds, checks and attaches every ancestor of an image. Gives their names, nearest first. */
export function attachParents(files: FileSet, path: string, image: Container): string[] {
  const chain = new Set([canonical(path)]);
  const names: string[] = [];
  for (let child: Link = { path, image }; child.image.parentLink;) {
    if (chain.size >= MAX_CHAIN_LENGTH) {
      throw new NtError(STATUS.NOT_SUPPORTED, `${path} has a chain of parents longer than ${MAX_CHAIN_LENGTH}`);
    }
    const parent = findParent(files, child.path, child.image.parentLink, chain);
    compareSizes(child, parent, files.report);
    child.image.parent = parent.image;
    chain.add(canonical(parent.path));
    names.push(baseName(parent.path));
    child = parent;
  }
  return names;
}
