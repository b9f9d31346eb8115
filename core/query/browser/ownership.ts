import type { VolumeId } from "../../base/error/finding.ts";
import type { Session } from "../../session/session.ts";
import type { StreamRef } from "../../volume/media.ts";
import type { Volume } from "../../volume/volume.ts";
import { describeOwner, type Owner, Owners } from "../owner.ts";
import { spansAbove } from "../translate.ts";

/** Whose a byte of a disk or volume is. */
export interface Ownership {
  readonly text: string;
  /** For a column, which is cut at its start: the path, and then whatever sets it apart from a live file's content. */
  readonly brief: string;
  /** The same byte in the file that holds it, or last held it. */
  readonly inFile?: { readonly ref: StreamRef; readonly offset: number };
}

const ownersOf = new WeakMap<Session, Owners>();

function briefOf(owner: Owner): string {
  if (owner.keptFor) return `${briefOf(owner.keptFor)} in ${owner.keptFor.volume}`;
  const { kind, path, lastHeldBy: [deleted] } = owner;
  if (kind === "file" || kind === "slack") return kind === "file" ? path! : `${path} (slack)`;
  return deleted ? `${deleted.path} (deleted)` : describeOwner({ ...owner, fileOffset: null });
}

function placeInFile(owners: Owners, owner: Owner, base: Volume, baseOffset: number): Ownership["inFile"] {
  const id = owner.record ?? owner.lastHeldBy[0]?.record;
  if (id === undefined) return undefined;
  const { media } = owners;
  const volume = media.filesOf(media.volume(owner.volume!));
  const offset = spansAbove(media, base, { offset: baseOffset, length: 1 }, volume.isHistoric ? "historic" : "live")
    .find((span) => span.volume === volume)?.offset;
  if (offset === undefined) return undefined;
  const [claim] = owners.claims(volume, { offset, length: 1 }).filter((each) => each.id === id)
    .sort((a, b) => Number(a.kind === "structure") - Number(b.kind === "structure") || a.length - b.length);
  if (!claim) return undefined;
  // A part of a file that is not its content, such as a folder's index, leads to the file as a whole.
  if (claim.kind === "structure") return { ref: { volume: volume.id, id, stream: "" }, offset: 0 };
  // Only the view of what is stored has compressed bytes and slack.
  const stored = claim.compressed || claim.kind === "slack" ? { raw: true, slack: true } : undefined;
  const ref = { volume: volume.id, id, stream: claim.stream, ...stored };
  return { ref, offset: claim.fileOffset + offset - claim.offset };
}

export function ownerAt(session: Session, { volume, offset }: { volume: VolumeId; offset: number }): Ownership {
  const { media } = session;
  if (!ownersOf.has(session)) ownersOf.set(session, new Owners(media));
  const owners = ownersOf.get(session)!;
  const base = media.volume(volume);
  const owner = owners.at(base, offset);
  const inFile = (owner.keptFor && placeInFile(owners, owner.keptFor, base, offset)) ??
    placeInFile(owners, owner, base, offset);
  return { text: describeOwner(owner), brief: briefOf(owner), inFile };
}
