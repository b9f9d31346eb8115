// What a layer has to say while it goes on with its work. Every finding takes one route: `Media.report`.
import type { NtError } from "./error.ts";
import { type NtStatus, statusName } from "./status.ts";

/** A partition's number, or the name of a further disk or a derived volume: `disk1`, `3.bitlocker`, `2.vss1`. */
export type VolumeId = number | string;

/** Something that was found on the way and did not stop the work. It is plain data. */
export interface Finding {
  /**
   * After a `loss`, something may be missing or wrong, and the command line exits with 3. A `notice` leaves the result
   * whole, as when a sound backup stands in for a structure.
   */
  readonly kind: "notice" | "loss";
  /** What was found, and where. It may hold text from the image. */
  readonly message: string;
  /** The status of the failure behind it, if there was one. */
  readonly status?: NtStatus;
  /** What the user can do about it. */
  readonly remedy?: string;
  /** The volume that it concerns. */
  readonly volume?: VolumeId;
  /** Set where none of that volume's files were read. */
  readonly wholeVolume?: boolean;
}

/** Takes findings. */
export type Report = (finding: Finding) => void;

function finding(kind: Finding["kind"], cause: string | NtError): Finding {
  if (typeof cause === "string") return { kind, message: cause };
  return { kind, message: cause.message, status: cause.status, remedy: cause.remedy };
}

/**
 * For what leaves the result whole. Bytes that are mapped as `unreadable` need no more than this, since whoever reads
 * them gets the error then.
 */
export function notice(cause: string | NtError): Finding {
  return finding("notice", cause);
}

/** For when files or bytes may be missing or wrong, and no later read would fail for it. */
export function loss(cause: string | NtError): Finding {
  return finding("loss", cause);
}

/** One line: the message, the status and the remedy. */
export function describeFinding({ message, status, remedy }: Finding): string {
  return message + (status === undefined ? "" : ` (${statusName(status)})`) + (remedy ? `; ${remedy}` : "");
}
