import type { MountOptions } from "../../filesystem.ts";
import { makeOemDecoder } from "./codepage.ts";
import { makeZone } from "./zone.ts";

/** Throws an NtError with STATUS_INVALID_PARAMETER, whose remedy lists the choices, for an unknown code page or zone. */
export function checkMountOptions(options: MountOptions): void {
  makeOemDecoder(options.codepage);
  makeZone(options.timezone);
}
