// What a row of the benchmark is.

/** One side of a comparison. */
export interface Side {
  /** One program and its arguments, without a shell's operators. */
  readonly command: string;
  /** A shell line that reads the command's output and prints something short. A mere yardstick has none. */
  readonly digest?: string;
}

/** Two commands that are timed as whole processes. */
export interface Commands {
  readonly ours: Side;
  readonly peer: Side;
  /** What our digest must be, where the peer has none. */
  readonly expected?: string;
  /** A file that is dropped from the page cache before each run. */
  readonly cold?: string;
  /** For a row so slow that the usual least number of runs would take minutes. */
  readonly runs?: number;
}

export interface Times {
  /** Medians, in seconds. */
  readonly theirs: number;
  readonly ours: number;
  readonly runs: number;
  /** Our peak resident memory. */
  readonly megabytes?: number;
}

export interface Row {
  readonly work: string;
  readonly peer: string;
  /** The most that our time over theirs may be. */
  readonly target?: number;
  /** The most memory that we may take, if not the usual 200 MB. */
  readonly megabytes?: number;
  /** Makes the images that are missing. Gives the commands to time, or a function that does its own timing. */
  prepare(): Commands | (() => Times);
}

/** Where the program is, and where things go. */
export interface Places {
  readonly ntread: string;
  /** Keeps the images. */
  readonly folder: string;
  /** Output on a memory file system, and on that of `folder`. Both are removed before each run. */
  readonly out: string;
  readonly outOnDisk: string;
}

export const HASH = "sha256sum | cut -c1-64";
/** The offsets in the output of `search`. */
export const OFFSETS = "awk '{ print $1 }' | xargs printf '%d\\n'";

/** Two commands whose output must be alike after one digest. */
export function alike(digest: string, ours: string, peer: string): Commands {
  return { ours: { command: ours, digest }, peer: { command: peer, digest } };
}
