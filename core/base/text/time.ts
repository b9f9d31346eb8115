/** A moment as a file system stores it, to 100 ns. */
export interface Timestamp {
  /** Whole seconds since 1970. Without a zone, the wall-clock reading as though it were UTC. */
  readonly seconds: number;
  /** The rest, in units of 100 ns. */
  readonly ticks: number;
  /** False for FAT's local times when no zone is known. */
  readonly zoned: boolean;
}

const SECONDS_FROM_1601_TO_1970 = 11644473600;
const TICKS_PER_SECOND = 10_000_000;

/** Converts the halves of a FILETIME without a BigInt. Zero means that the time was never set. */
export function fromFiletime(low: number, high: number): Timestamp | undefined {
  if (low === 0 && high === 0) return undefined;
  // 2^32 ticks are 429 seconds and 4,967,296 ticks. Splitting `high` as well keeps every product exact.
  const rest = high % TICKS_PER_SECOND * 4967296 + low;
  const carried = Math.floor(rest / TICKS_PER_SECOND);
  const seconds = high * 429 + Math.floor(high / TICKS_PER_SECOND) * 4967296 + carried;
  return { seconds: seconds - SECONDS_FROM_1601_TO_1970, ticks: rest - carried * TICKS_PER_SECOND | 0, zoned: true };
}

export function toFiletime(time: Timestamp | undefined): bigint {
  return time ? BigInt(time.seconds + SECONDS_FROM_1601_TO_1970) * BigInt(TICKS_PER_SECOND) + BigInt(time.ticks) : 0n;
}

/** Converts a packed DOS date and time. Gives undefined for a date that no calendar has. */
export function fromDosTime(date: number, time: number, centiseconds = 0): Timestamp | undefined {
  const [month, day] = [date >> 5 & 15, date & 31];
  const [hour, minute, second] = [time >> 11, time >> 5 & 63, (time & 31) * 2];
  if (month < 1 || month > 12 || hour > 23 || minute > 59 || second > 59) return undefined;
  const milliseconds = Date.UTC(1980 + (date >> 9), month - 1, day, hour, minute, second);
  if (new Date(milliseconds).getUTCDate() !== day) return undefined;
  const extra = centiseconds < 200 ? centiseconds : 0;
  return { seconds: milliseconds / 1000 + Math.floor(extra / 100), ticks: extra % 100 * 100_000, zoned: false };
}

const SECONDS_PER_DAY = 86_400;
const TWO_DIGITS = Array.from({ length: 60 }, (_, value) => String(value).padStart(2, "0"));
/** Date is slow, and a volume's times fall on few days. */
const dayTexts = new Map<number, string>();
const KEPT_DAYS = 4096;

function dayText(day: number): string {
  let text = dayTexts.get(day);
  if (text !== undefined) return text;
  if (dayTexts.size === KEPT_DAYS) dayTexts.clear();
  dayTexts.set(day, text = new Date(day * SECONDS_PER_DAY * 1000).toISOString().slice(0, -"00:00:00.000Z".length));
  return text;
}

function secondText(seconds: number): string {
  const day = Math.floor(seconds / SECONDS_PER_DAY);
  const rest = seconds - day * SECONDS_PER_DAY | 0;
  return `${dayText(day)}${TWO_DIGITS[rest / 3600 | 0]}:${TWO_DIGITS[(rest / 60 | 0) % 60]}:${TWO_DIGITS[rest % 60]}.`;
}

/** A file's times are often the same, or in the same second as its neighbour's. */
const last = { secondText: "", ticksText: "", seconds: NaN, ticks: NaN };

/** ISO 8601 with seven decimals; `Z` only where the zone is known. */
export function formatTime({ seconds, ticks, zoned }: Timestamp): string {
  if (seconds !== last.seconds) last.secondText = secondText(last.seconds = seconds);
  if (ticks !== last.ticks) last.ticksText = String(last.ticks = ticks).padStart(7, "0");
  return `${last.secondText}${last.ticksText}${zoned ? "Z" : ""}`;
}

/** For JSON, where a time that was never set is null. */
export function timeOrNull(time: Timestamp | undefined): string | null {
  return time ? formatTime(time) : null;
}

/** Bounds on a time. */
export interface Period {
  /** From this time on. */
  readonly after?: Date;
  /** Up to, but not at, this time. */
  readonly before?: Date;
}

/** A time that was never set lies only in a period without bounds. */
export function isWithin(time: Timestamp | undefined, { after, before }: Period): boolean {
  if (!after && !before) return true;
  if (!time) return false;
  const milliseconds = time.seconds * 1000 + Math.floor(time.ticks / 10_000);
  return (!after || milliseconds >= after.getTime()) && (!before || milliseconds < before.getTime());
}
