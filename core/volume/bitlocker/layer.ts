// The volume layer that gives the content of a BitLocker volume.
import { expectNtError, NtError, packError, unpackError } from "../../base/error/error.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { hex } from "../../base/text/size.ts";
import { timeOrNull } from "../../base/text/time.ts";
import { traced } from "../../base/trace/tracer.ts";
import type { Detail } from "../../fs/filesystem.ts";
import { isCovered, unreadableVolume, type VolumeLayer, type VolumeMapper, type VolumeSpec } from "../layer.ts";
import type { Volume } from "../volume.ts";
import { METHODS, sectorCipher, type VolumeKey } from "./cipher.ts";
import { decryptsWell, storedFormOfBootArea } from "./evidence.ts";
import type { Key } from "./keys.ts";
import { LOCATOR_AT, STATE } from "./layout.ts";
import { BitLockerMapper } from "./mapper.ts";
import { type Metadata, readBitLockerMetadata } from "./metadata.ts";
import { type Plan, planOf, runAt, STORED, type Stored } from "./plan.ts";
import { unlock } from "./unlock.ts";

interface Params {
  /** What `info` shows. It holds no secret. */
  readonly facts: Readonly<Record<string, Detail>>;
  /** Undefined where the metadata is lost. */
  readonly plan?: Plan;
  readonly key?: VolumeKey;
  readonly bootArea?: Stored;
}

function stateOf({ header: { state, nextState } }: Metadata): string {
  if (state === STATE.encrypted) return "encrypted";
  if (state === STATE.decrypted) return "decrypted";
  const direction = nextState === STATE.decrypted ? "decrypting" : "encrypting";
  return state === STATE.paused ? `paused while ${direction}` : direction;
}

function factsOf(metadata: Metadata): Record<string, Detail> {
  const { boot, list, protectors, description } = metadata;
  return {
    cipher: METHODS[list.method]?.name ?? (list.method === 0 ? null : `unknown (${hex(list.method)})`),
    state: stateOf(metadata),
    usedSpaceOnly: boot.eowOffsets.length > 0,
    toGo: boot.locatorAt === LOCATOR_AT.toGo,
    volumeGuid: list.identifier,
    created: timeOrNull(list.created),
    description,
    protectors: protectors.map(({ id, kind }) => ({ id, kind })),
  };
}

function whyLocked({ name }: Mapper, { protectors, list }: Metadata, keys: readonly Key[]): NtError {
  if (!METHODS[list.method]) {
    const how = list.method === 0 ? "by the drive itself" : `with the unknown method ${hex(list.method)}`;
    return new NtError(STATUS.NOT_SUPPORTED, `${name} is BitLocker, and is encrypted ${how}, which is not supported`);
  }
  const kinds = protectors.map(({ id, kind }) =>
    kind === "recovery password" || kind === "startup key" ? `${kind} with the identifier ${id}` : kind
  );
  const mistake = keys.find((key) => key.mistake)?.mistake;
  const tried = keys.length === 0
    ? ""
    : `, and ${mistake ?? (keys.length === 1 ? "the key does not fit" : "none of the keys fits")}`;
  const message = `${name} is locked by BitLocker${tried}; its protectors are: ${kinds.join(", ") || "none"}`;
  return new NtError(STATUS.FVE_LOCKED_VOLUME, message, `give its key with ${option("keys")}`);
}

function openWith(
  { mapper, report }: Volume,
  keys: readonly Key[],
): Pick<VolumeSpec<Params>, "params" | "error" | "locked"> {
  const metadata = readBitLockerMetadata(mapper, report);
  const plan = planOf(mapper, metadata, report);
  const facts = factsOf(metadata);
  if (metadata.header.state === STATE.decrypted) return { params: { facts: { ...facts, unlockedBy: null }, plan } };

  const verdicts: (boolean | undefined)[] = [];
  const unlocked = unlock(metadata, keys, (key) => {
    verdicts.push(decryptsWell(mapper, plan, sectorCipher(key, plan.sectorSize)));
    return verdicts.at(-1) === true;
  });
  // A bare key with nothing to try it on opens the sectors that are in clear, and is never used.
  const unlockedBy = unlocked?.by ?? (verdicts.includes(undefined) ? "volume key" : null);
  const params = { facts: { ...facts, unlockedBy }, plan, key: unlocked?.key };
  if (unlockedBy === null) {
    const error = packError(whyLocked(mapper, metadata, keys));
    return { params, error, locked: error.status === STATUS.FVE_LOCKED_VOLUME };
  }
  if (runAt(plan, plan.movedTo).stored !== STORED.unknown) return { params };
  const bootArea = storedFormOfBootArea(mapper, plan, params.key && sectorCipher(params.key, plan.sectorSize));
  return { params: { ...params, bootArea } };
}

function specOf(parent: Volume, keys: readonly Key[]): VolumeSpec<Params> {
  const place = {
    id: `${parent.id}.bitlocker`,
    layer: BITLOCKER_LAYER.name,
    parents: [parent.id],
    standsFor: [parent.id],
  };
  try {
    return { ...place, ...traced("partition", "unlock", parent.mapper.name, () => openWith(parent, keys)) };
  } catch (error) {
    return { ...place, params: { facts: { cipher: null, protectors: [] } }, error: packError(expectNtError(error)) };
  }
}

function isBitLocker(volume: Volume): boolean {
  return !volume.isDisk() && !volume.isHistoric && volume.layer !== BITLOCKER_LAYER && volume.type === "bitlocker";
}

/** The content of the BitLocker volume 3 is `3.bitlocker`. While it is locked, its spec has an error. */
export const BITLOCKER_LAYER: VolumeLayer<Params> = {
  name: "bitlocker",
  mayHoldFilesOf: isBitLocker,

  discover: ({ fresh, known, keys }) =>
    fresh.filter((volume) => isBitLocker(volume) && !isCovered(volume, known)).map((volume) => specOf(volume, keys)),

  unlock: ({ parents: [parent] }, keys) => specOf(parent, keys),

  open({ id, params: { plan, key, bootArea = STORED.unknown }, error }, [parent]): VolumeMapper {
    const name = `volume ${id}`;
    if (!plan) return unreadableVolume(name, parent.size, unpackError(error!));
    const untried = `the image has no encrypted sector of ${parent.name} on which the volume key could be checked`;
    const cipher = key
      ? sectorCipher(key, plan.sectorSize)
      : error
      ? unpackError(error)
      : new NtError(STATUS.FVE_LOCKED_VOLUME, untried, "give its password or recovery password");
    return new BitLockerMapper(name, parent, plan, cipher, bootArea);
  },

  describe: ({ params }) => params.facts,
};
