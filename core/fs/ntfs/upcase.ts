import { expectNtError } from "../../base/error/error.ts";
import { notice, type Report } from "../../base/error/finding.ts";
import { u16 } from "../../base/layout/bytes.ts";
import { NON_RESIDENT, TYPE } from "./attribute.ts";
import type { Mft } from "./mft.ts";
import { SYSTEM_RECORD } from "./record.ts";

const TABLE_SIZE = 2 * 65536;

/** The volume's own upper-case table, by which its directories are sorted. */
export class UpCase {
  readonly #table: Uint8Array | undefined;

  constructor(mft: Mft, report: Report) {
    if (!mft.volume) return;
    try {
      const file = mft.file(SYSTEM_RECORD.upcase);
      const data = file.require(TYPE.DATA, "");
      const table = file.value(data, TABLE_SIZE);
      if (table.length !== TABLE_SIZE || u16(table, 2 * 0x61) !== 0x41 || u16(table, 2 * 0x5a) !== 0x5a) {
        throw NON_RESIDENT.error(data.place, "runsOffset", "does not lead to an upper-case table");
      }
      this.#table = table;
    } catch (error) {
      const { message } = expectNtError(error);
      // A salvaged MFT is expected to lack its first records, and its indexes are not searched.
      if (!mft.salvaged) report(notice(`$UpCase: ${message}; comparing names by Unicode's rules instead`));
    }
  }

  fold(name: string): string {
    let folded = "";
    for (let i = 0; i < name.length; i++) {
      const upper = this.#table ? String.fromCharCode(u16(this.#table, 2 * name.charCodeAt(i))) : name[i].toUpperCase();
      folded += upper.length === 1 ? upper : name[i];
    }
    return folded;
  }
}
