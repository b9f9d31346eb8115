// Whether Windows closed the volume. Source of the structures: fs/ntfs/logfile.h of the Linux kernel.
import { expectNtError } from "../../base/error/error.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { field } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { TYPE } from "./attribute.ts";
import { PROTECTED_HEADER, STRIDE } from "./fixup.ts";
import type { Mft } from "./mft.ts";
import { SYSTEM_RECORD } from "./record.ts";

const RESTART_PAGE = new Struct("restart page", {
  ...PROTECTED_HEADER,
  pageSize: field.u32(0x10),
  logPageSize: field.u32(0x14),
  areaOffset: field.u16(0x18),
  minorVersion: field.u16(0x1a),
  majorVersion: field.u16(0x1c),
});

const RESTART_AREA = new Struct("restart area", {
  currentLsn: field.big64(0x00),
  clientCount: field.u16(0x08),
  firstFreeClient: field.u16(0x0a),
  firstClientInUse: field.u16(0x0c),
  flags: field.u16(0x0e),
});

const NO_CLIENT = 0xffff;
const VOLUME_IS_CLEAN = 2;
const USUAL_PAGE_SIZE = 4096;

interface Restart {
  readonly pageSize: number;
  readonly lsn: bigint;
  readonly isOpen: boolean;
}

/** The fields that matter lie before the first fixup, so one sector is enough. */
function restartAt(log: Mapper, offset: number): Restart | undefined {
  const bytes = readMetadata("fs", "the restart page of $LogFile", log, offset, new Uint8Array(STRIDE));
  const { magic, pageSize, areaOffset, majorVersion } = RESTART_PAGE.parse(bytes);
  if (magic !== "RSTR") return undefined;
  const { currentLsn, firstClientInUse, flags } = RESTART_AREA.parse(bytes, areaOffset);
  // Windows 8 and later use version 2 while the volume is mounted, and go back to 1.1 when they dismount it.
  const isOpen = majorVersion >= 2 || (firstClientInUse !== NO_CLIENT && (flags & VOLUME_IS_CLEAN) === 0);
  return { pageSize, lsn: currentLsn, isOpen };
}

/** Whether the newer of $LogFile's two restart pages says that it is in use. Null where they cannot be read. */
export function isLogOpen(mft: Mft): boolean | null {
  try {
    const file = mft.file(SYSTEM_RECORD.logFile);
    const log = file.map(file.require(TYPE.DATA, ""));
    const first = restartAt(log, 0);
    const second = restartAt(log, first?.pageSize ?? USUAL_PAGE_SIZE);
    // A log that was never used, or that another system has reset, has no restart page.
    return (first && second && second.lsn > first.lsn ? second : first ?? second)?.isOpen ?? false;
  } catch (error) {
    expectNtError(error);
    return null;
  }
}
