/** How far a long call has come. The totals may still grow while files are being found. */
export interface Progress {
  /** Holes that were skipped count as done. */
  readonly doneBytes: number;
  /** See `doneBytes`. */
  readonly totalBytes: number;
  /** Only for a call that works on files. */
  readonly doneFiles?: number;
  /** See `doneFiles`. */
  readonly totalFiles?: number;
}

/** What every long call takes. */
export interface WorkOptions {
  /** Aborting it stops the work, and the call throws the signal's reason. */
  readonly signal?: AbortSignal;
  /** It is called often, so it should be quick. */
  readonly onProgress?: (progress: Progress) => void;
}

/** Below the library, work that is aborted just ends early. */
export interface SessionWorkOptions extends WorkOptions {
  /** Whether the calling thread takes jobs too, which is the default. A thread that must answer keys should not. */
  readonly useCaller?: boolean;
}
