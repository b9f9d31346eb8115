import { hexDigits, roundDown } from "../../base/layout/bytes.ts";
import { canonical } from "../../host/paths.ts";
import { runtime } from "../../host/runtime.ts";
import type { Session } from "../../session/session.ts";
import { placementOf } from "../../volume/partition/layer.ts";
import type { HostRules } from "../plan/names.ts";
import type { Plan } from "../plan/plan.ts";
import { type ImageIdentity, MANIFEST_FORMAT, type Settings, type StartLine } from "./manifest.ts";

const SAMPLES = 16;
const SAMPLE_SIZE = 4096;

/** Who is extracting, for the record. */
export interface Invocation {
  readonly version: string;
  readonly arguments: readonly string[];
}

/** The start of the disk and of each volume, which hold serial numbers, and places spread over the rest. */
async function fingerprintOf(session: Session): Promise<string> {
  using disk = session.openStream({});
  const spread = Array.from({ length: SAMPLES }, (_, i) => roundDown(Math.floor(disk.size / SAMPLES * i), SAMPLE_SIZE));
  const places = [
    ...spread,
    ...session.media.partitionsOf().slice(0, SAMPLES).map((each) => placementOf(each)!.offset),
  ];
  const samples = new Uint8Array(places.length * SAMPLE_SIZE);
  places.forEach((offset, i) => {
    const length = Math.min(SAMPLE_SIZE, disk.size - offset);
    if (length > 0) disk.salvageSync(offset, samples.subarray(i * SAMPLE_SIZE, i * SAMPLE_SIZE + length));
  });
  // Unlike node:crypto, this costs nothing to load.
  return hexDigits(new Uint8Array(await crypto.subtle.digest("SHA-256", samples)));
}

/** Stays the same while a file is neither changed nor replaced. A device has nothing of the kind. */
function stampOf(path: string): string | null {
  try {
    const { isFile, ino, mtime, ctime } = runtime.statSync(path);
    return isFile ? `${ino}-${mtime?.getTime()}-${ctime?.getTime()}` : null;
  } catch {
    return null;
  }
}

async function identityOf(session: Session): Promise<ImageIdentity> {
  const { disk, disks, spec: { path, options: { codepage, timezone } } } = session.media;
  return {
    file: canonical(path),
    container: disk.format,
    size: disk.size,
    storedHashes: disk.storedHashes,
    fingerprint: await fingerprintOf(session),
    files: disks.flatMap((each) => each.disk.files).map(({ path, size }) => ({
      file: canonical(path),
      size,
      stamp: stampOf(path),
    })),
    codepage,
    timezone,
  };
}

/** The first line of a manifest, for a plan whose output names follow the rules in `names`. */
export async function startLine(
  session: Session,
  plan: Plan,
  names: HostRules,
  settings: Settings,
  invocation: Invocation,
): Promise<StartLine> {
  return {
    type: "start",
    format: MANIFEST_FORMAT,
    tool: "ntread",
    version: invocation.version,
    started: new Date().toISOString(),
    arguments: invocation.arguments,
    image: await identityOf(session),
    settings,
    names,
    plan: { files: plan.count, bytes: plan.bytes, digest: plan.digest() },
  };
}
