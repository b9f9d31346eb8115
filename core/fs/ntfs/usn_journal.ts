// A volume's change journal as NTFS itself reads it: by page, from a record's number.
import { NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { extentsOf } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { isAllZero, roundDown, viewOf } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { type Parsed, Struct } from "../../base/layout/struct.ts";
import type { FileSystem } from "../filesystem.ts";
import { USN_PAGE, USN_V2, UsnRecord, usnRecordLength } from "./usn_record.ts";

/** The stream `$Max`. Source: libfsntfs, "New Technologies File System (NTFS)". */
const JOURNAL_HEADER = new Struct("$UsnJrnl:$Max", {
  maximumSize: field.big64(0x00),
  allocationDelta: field.big64(0x08),
  id: field.big64(0x10),
  lowestValidUsn: field.big64(0x18),
}, STATUS.FILE_CORRUPT_ERROR);

export class UsnJournal {
  readonly header: Parsed<typeof JOURNAL_HEADER.fields>;
  /** A record's number is its offset in `$J`, whose older part has been turned into a hole. */
  readonly firstUsn: number;
  readonly nextUsn: number;
  readonly #data: Mapper;

  /** Throws STATUS_JOURNAL_NOT_ACTIVE if the volume has none. */
  constructor(fs: FileSystem) {
    const extend = fs.lookup(fs.entry(fs.rootId), "$Extend");
    const file = extend && fs.lookup(extend, "$UsnJrnl");
    if (!file) throw new NtError(STATUS.JOURNAL_NOT_ACTIVE, "the volume has no change journal");
    const header = readMetadata(
      "fs",
      JOURNAL_HEADER.name,
      fs.open(file.id, "$Max", {}),
      0,
      new Uint8Array(JOURNAL_HEADER.size),
    );
    this.header = JOURNAL_HEADER.parse(header);
    this.#data = fs.open(file.id, "$J", {});
    this.nextUsn = this.#data.size;
    const firstStored = extentsOf(this.#data, 0, this.nextUsn).find(({ extent }) => extent.kind !== "hole")?.offset;
    this.firstUsn = Math.max(firstStored ?? this.nextUsn, Math.min(this.nextUsn, Number(this.header.lowestValidUsn)));
  }

  /** The records from this number on. Throws at the first bytes that are neither a record nor the padding of a page. */
  *recordsFrom(usn: number): Generator<UsnRecord> {
    for (let page = roundDown(usn, USN_PAGE); page < this.nextUsn; page += USN_PAGE) {
      const bytes = readMetadata(
        "fs",
        "the change journal",
        this.#data,
        page,
        new Uint8Array(Math.min(USN_PAGE, this.nextUsn - page)),
      );
      const view = viewOf(bytes);
      for (let at = 0, length; at === 0 || !isAllZero(bytes, at); at += length) {
        length = usnRecordLength(view, at);
        if (length === 0 || at + length > bytes.length) {
          throw USN_V2.error({ source: this.#data, offset: page + at }, "length", "does not start a record");
        }
        if (page + at >= usn) yield new UsnRecord(view, at, page + at);
      }
    }
  }
}
