import { snapshotDoubt } from "./shadow/sharing.ts";
import type { Volume } from "./volume.ts";

/** Why the bytes of a stream may not be its own: it was deleted or salvaged, or its snapshot did not preserve it. */
export function doubtOfStream(volume: Volume, record: number, stream: string, deleted: boolean): string | undefined {
  const { fs } = volume;
  const ofRecovery = deleted || fs.salvaged ? fs.recoveryDoubt(record, stream) : undefined;
  return ofRecovery ?? (volume.isHistoric ? snapshotDoubt(volume, record, stream) : undefined);
}
