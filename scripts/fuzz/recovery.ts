// Fuzzes the scan and what is rebuilt from it: every record, index block and boot sector is an input there.
import { expectNtError } from "../../core/base/error/error.ts";
import { latin1 } from "../../core/base/layout/bytes.ts";
import { recoverVolumes, scanForVolumes } from "../../core/query/scan/mod.ts";
import { Session } from "../../core/session/session.ts";
import { writeAt } from "../../fixtures/ntfs/patch.ts";
import { viewOf } from "../../fixtures/partition/memory.ts";
import { fixtureBytes, ROOT, scratchFile } from "../../fixtures/support.ts";
import { attempt, exerciseVolume, type OnError } from "./exercise.ts";
import { mutateNumber, pick, type Random } from "./mutate.ts";

const SECTOR = 512;

async function scanAndRecover(path: string, onError: OnError, scanFile?: string): Promise<void> {
  const session = Session.open(path, { onWarning: () => {}, cacheSize: 0, workers: 1 });
  try {
    JSON.stringify(await Array.fromAsync(scanForVolumes(session, { scanFile })));
    for (const volume of await recoverVolumes(session, undefined, { scanFile })) {
      attempt(onError, () => exerciseVolume(session, volume, onError));
    }
  } catch (error) {
    onError(expectNtError(error));
  } finally {
    await session.close();
  }
}

/** The fixture without its boot sectors, its first four records and their mirror. */
function headless(name: string): Uint8Array {
  const bytes = fixtureBytes(`ntfs/${name}.img`);
  for (const field of [0x30, 0x38]) {
    const at = viewOf(bytes).getUint32(field, true) * bytes[13] * SECTOR;
    bytes.fill(0, at, at + 4096);
  }
  return bytes.fill(0, 0, 16 << 10).fill(0, -SECTOR);
}

/** Changes numbers in the structures that a scan sights, and copies whole ones to other places. */
export function recoveryTarget(name: string, isHeadless: boolean): (random: Random, onError: OnError) => Promise<void> {
  const sound = isHeadless ? headless(name) : fixtureBytes(`ntfs/${name}.img`);
  const path = scratchFile(sound);
  const sectors = Array.from({ length: sound.length / SECTOR }, (_, index) => index * SECTOR);
  const groups = [...Map.groupBy(sectors, (at) => /^(FILE|INDX|...NTFS)/s.exec(latin1(sound, at, 8))?.[1])]
    .flatMap(([kind, places]) => kind === undefined ? [] : [places, places.slice(0, 12)]);
  return async (random, onError) => {
    const changed: [at: number, length: number][] = [];
    for (let count = 1 + random(8); count > 0; count--) {
      const from = pick(random, pick(random, groups));
      const isCopy = random(5) === 0;
      const length = isCopy ? pick(random, [1024, 4096, 32768]) : pick(random, [1, 2, 4, 8]);
      const start = isCopy ? from : from + length * random(pick(random, [64, 504]) / length);
      const bytes = sound.slice(start, start + length);
      if (!isCopy) mutateNumber(random, bytes);
      const at = isCopy ? Math.min(pick(random, sectors), sound.length - bytes.length) : start;
      writeAt(path, at, bytes);
      changed.push([at, bytes.length]);
    }
    try {
      await scanAndRecover(path, onError);
    } finally {
      for (const [at, length] of changed) writeAt(path, at, sound.subarray(at, at + length));
    }
  };
}

export function storedScan(): string {
  return Deno.readTextFileSync(`${ROOT}fixtures/stored/scan-v1.jsonl`);
}

let scannedImage: string | undefined;

/** Uses a scan file with the image of which {@linkcode storedScan} was made. */
export function useScanFile(path: string): Promise<void> {
  return scanAndRecover(scannedImage ??= scratchFile(headless("basic")), (error) => {
    throw error;
  }, path);
}

/** The MFT of a fixture that has it in one piece. */
export function looseMft(): string {
  return scratchFile(fixtureBytes("ntfs/basic.img").subarray(16 << 10, 116 << 10), "mft.bin");
}
