import { NtError } from "../../../base/error/error.ts";
import { STATUS } from "../../../base/error/status.ts";
import type { Timestamp } from "../../../base/text/time.ts";

/** Turns a wall-clock reading into a moment. */
export type Zone = (local: Timestamp | undefined) => Timestamp | undefined;

const DAY = 86400;

/** The moment of a reading from a clock that is `offset` seconds ahead of UTC. */
export function atOffset(local: Timestamp | undefined, offset: number): Timestamp | undefined {
  return local && { seconds: local.seconds - offset, ticks: local.ticks, zoned: true };
}

/** Reads `+02:00`, `-0330` or `+2` as seconds. */
function parseOffset(text: string): number | undefined {
  const match = /^([+-])(\d\d?)(?::?([0-5]\d))?$/.exec(text);
  if (!match || Number(match[2]) > 23) return undefined;
  return (match[1] === "-" ? -60 : 60) * (Number(match[2]) * 60 + Number(match[3] ?? 0));
}

function namedZone(timeZone: string): Zone {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    const remedy = "give UTC, an offset such as +02:00, or an IANA name such as Europe/Berlin or America/New_York";
    throw new NtError(STATUS.INVALID_PARAMETER, `unknown time zone "${timeZone}"`, remedy);
  }
  const offsetAt = (seconds: number): number => parseOffset(format.format(seconds * 1000).split("GMT")[1]) ?? 0;
  // Intl is slow, and clocks change on few days.
  const byDay = new Map<number, number>();
  const offsetOn = (day: number): number => byDay.get(day) ?? byDay.set(day, offsetAt(day * DAY)).get(day)!;
  return (local) => {
    if (!local) return undefined;
    const day = Math.floor(local.seconds / DAY);
    const [before, after] = [offsetOn(day - 1), offsetOn(day + 2)];
    // A reading that occurs twice, or never, is taken by the clock as it was before the change.
    const isAfter = before !== after && offsetAt(local.seconds - before) !== before &&
      offsetAt(local.seconds - after) === after;
    return atOffset(local, isAfter ? after : before);
  };
}

/** `name` is an IANA name, `UTC` or an offset. Without one, times stay as they are, with no zone. */
export function makeZone(name: string | undefined): Zone {
  if (name === undefined) return (local) => local;
  const offset = /^(utc|z)$/i.test(name) ? 0 : parseOffset(name);
  return offset === undefined ? namedZone(name) : (local) => atOffset(local, offset);
}
