// The scan behind --recover, with its progress.
import { recoverVolumes, type ScanProgress } from "../core/query/scan/mod.ts";
import type { Session } from "../core/session/mod.ts";
import type { VolumeFlags } from "./flags.ts";
import { Progress } from "./progress.ts";

const PHASES: Readonly<Record<ScanProgress["phase"], string>> = {
  alignments: "trying the usual alignments",
  sectors: "scanning every sector",
};

/** One bar after another, as each phase and each volume counts its bytes from 0. */
export class ScanMeter implements Disposable {
  #bar: Progress | undefined;

  readonly update = ({ phase, doneBytes, totalBytes }: ScanProgress): void => {
    (this.#bar ??= new Progress(totalBytes)).update(doneBytes, PHASES[phase]);
    if (doneBytes < totalBytes) return;
    this.clear();
    this.#bar = undefined;
  };

  clear(): void {
    this.#bar?.clear();
  }

  [Symbol.dispose](): void {
    this.clear();
  }
}

/** Makes recovered trees stand in for the volume that the flags choose, or for all volumes. */
export async function recover(session: Session, { volumeOffset, partition, scanFile }: VolumeFlags): Promise<void> {
  const { media } = session;
  // A recovered volume's id does not exist before the scan.
  const id = media.partitionsOf().length === 0 ? undefined : partition?.replace(/\.recovered$/, "");
  const chosen = volumeOffset ? media.partitionsOf()[0] : id === undefined ? undefined : media.volume(id);
  using meter = new ScanMeter();
  await recoverVolumes(session, chosen, { scanFile, onProgress: meter.update });
}
