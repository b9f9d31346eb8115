import type { Progress, SessionWorkOptions } from "../../session/work.ts";

/** How far a scan has come. Each phase, and each volume that is recovered, counts its bytes from 0. */
export interface ScanProgress extends Progress {
  /** `alignments` tries the usual places of boot sectors, and `sectors` reads everything. */
  readonly phase: "alignments" | "sectors";
}

/** How to scan a disk. */
export interface ScanOptions {
  /** Try only the usual places and alignments. */
  readonly quick?: boolean;
  /** The path of a file that keeps the scan. If it exists, only the sectors that it lacks are read. */
  readonly scanFile?: string;
  /** Aborting it stops the scan, and the call throws the signal's reason. The scan file keeps what has been read. */
  readonly signal?: AbortSignal;
  /** It is called often, so it should be quick. */
  readonly onProgress?: (progress: ScanProgress) => void;
}

/** Below the library, a scan that is aborted just ends early. */
export type SessionScanOptions = ScanOptions & Pick<SessionWorkOptions, "useCaller">;
