import { expectNtError } from "../../base/error/error.ts";
import { PlainRecord } from "../../fs/ntfs/plain_record.ts";
import { SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { NtfsVolume } from "../../fs/ntfs/volume.ts";
import type { Reader } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import type { Volume } from "../../volume/volume.ts";

/** Takes content that lies inside its record from a handle on the MFT, which costs far less than opening each file. */
export class ResidentFiles implements Disposable {
  readonly #record: PlainRecord | undefined;
  /** Null if it cannot be opened. */
  #mft: Reader | null | undefined;

  constructor(readonly session: Session, readonly volume: Volume) {
    const mft = volume.fs instanceof NtfsVolume ? volume.fs.mft : undefined;
    this.#record = mft?.volume && new PlainRecord(new Uint8Array(mft.recordSize), mft.recordSize, mft.volume);
  }

  #openMft(): Reader | null {
    try {
      return this.session.openStream({ volume: this.volume.id, id: SYSTEM_RECORD.mft, raw: true });
    } catch (error) {
      // The MFT's own name or times may be damaged, which takes nothing from the other files.
      expectNtError(error);
      return null;
    }
  }

  /** Gives nothing for any other kind of file, or if the record cannot be read. It is valid until the next call. */
  contentOf(id: number): Uint8Array | undefined {
    const record = this.#record;
    if (this.#mft === undefined) this.#mft = this.#openMft();
    const mft = this.#mft;
    if (!record || !mft) return undefined;
    const { bytes, recordSize } = record;
    const offset = id * recordSize;
    if (offset + recordSize > mft.size || mft.salvageSync(offset, bytes).length > 0) return undefined;
    if (!record.read(id, 0) || record.storedAs !== "resident") return undefined;
    return bytes.subarray(record.residentOffset - offset, record.residentOffset - offset + record.size);
  }

  [Symbol.dispose](): void {
    this.#mft?.close();
  }
}
