import { buildCommand } from "@stricli/core";
import { exactBytes, inContext, type Quantity, safeJson } from "../../core/base/mod.ts";
import { STATUS, statusName } from "../../core/mod.ts";
import { CALL_FLAGS, type CallFlags, LiteralHandle } from "../call.ts";
import { UsageError } from "../exit.ts";
import {
  amount,
  BYTES_PATH,
  type Context,
  FILE_FLAGS,
  type FileFlags,
  help,
  imageAndPath,
  JSON_FLAG,
  position,
  VOLUME_ALIASES,
} from "../flags.ts";
import { HexPrinter } from "../format/hex.ts";
import { painter } from "../format/style.ts";
import { outline } from "../format/table.ts";
import { reportDoubt, targetOf, toBytes, unitsOf, withImage } from "../image.ts";
import { stdout } from "../output.ts";

interface ReadFlags extends FileFlags, CallFlags {
  readonly offset?: Quantity;
  readonly length: Quantity;
  readonly json?: boolean;
}

const MAX_LENGTH = 0xffffffff;
/** The data goes out in pieces, as its hexadecimal may be longer than a string can be. */
const PIECE = 1 << 20;

function printJson(result: object, data: Uint8Array): void {
  stdout.write(`${safeJson(result).slice(0, -1)},"data":"`);
  for (let at = 0; at < data.length; at += PIECE) stdout.write(data.subarray(at, at + PIECE).toHex());
  stdout.line('"}');
}

export default buildCommand<ReadFlags, [string, string | undefined], Context>({
  docs: help(
    ["IMAGE [PATH] --length N"],
    "Make one literal NtReadFile call",
    "A disk or partition has the rules of a device: offset and length must be multiples of the sector size.\nThe exit status is 1 unless the final status is STATUS_SUCCESS.",
    [
      "read disk.img /boot.ini --offset 16 --length 64",
      "read disk.img /boot.ini --offset 0 --length 4K --async --json",
      "read disk.img --length 100",
    ],
  ),
  parameters: {
    positional: imageAndPath(BYTES_PATH),
    flags: {
      offset: position("ByteOffset, passed on as it is: -2 is the current position. Without it, NULL"),
      length: { ...amount("Length"), optional: false },
      ...CALL_FLAGS,
      json: JSON_FLAG,
      ...FILE_FLAGS,
    },
    aliases: VOLUME_ALIASES,
  },
  func(flags, image, path): Promise<void> {
    return withImage(image, flags, async (session) => {
      const target = targetOf(session, flags, path);
      const units = unitsOf(session, target);
      const length = toBytes(flags.length, units);
      const offset = flags.offset ? exactBytes(flags.offset, units) : null;
      if (length > MAX_LENGTH) throw new UsageError("--length must fit in 32 bits");
      if (offset !== null && BigInt.asIntN(64, offset) !== offset) {
        throw new UsageError("--offset must fit in 64 bits, with a sign");
      }
      const handle = new LiteralHandle(session, target, flags, false);
      reportDoubt(session, target);
      const buffer = new Uint8Array(length);
      const { returned, status, information, statusBlockWritten, error } = await handle.read(buffer, offset);
      const data = buffer.subarray(0, information);
      const result = {
        returned: statusName(returned),
        status: statusName(status),
        information,
        position: handle.position,
        statusBlockWritten,
      };
      if (flags.json) printJson({ ...result, reason: error?.message ?? null }, data);
      else {
        const paint = painter();
        for (const line of outline(result, paint)) stdout.line(line);
        if (information > 0) {
          const start = offset === null || offset < 0n ? 0 : Number(offset);
          const printer = new HexPrinter(
            { end: start + information, sectorSize: undefined, squeeze: true, paint },
            (line) => stdout.line(line),
          );
          stdout.line();
          printer.print(start, data);
          printer.finish();
        }
      }
      if (status !== STATUS.SUCCESS) throw inContext("NtReadFile failed", error!);
    });
  },
});
