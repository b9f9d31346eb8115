/** A number as it was typed. Sectors and clusters get their size once the disk is open. */
export interface Quantity {
  readonly count: bigint;
  readonly unit: "byte" | "sector" | "cluster";
}

/** The sizes of the units, where they are known. */
export interface Units {
  readonly sector: () => number;
  readonly cluster: () => number;
}

const FORMS = "write 4096, 0x1000, 1000h, 4K, 4KiB, 8s (sectors) or 2c (clusters)";

/** Reads `4096`, `0x1000`, `1000h`, `4K`, `4KiB`, `1.5M`, `8s` or `2c`, signed. Throws a RangeError with a suggestion. */
export function parseQuantity(input: string): Quantity {
  const [, sign, text] = /^([+-]?)(.*)$/s.exec(input.trim().toLowerCase().replaceAll("_", ""))!;
  const signed = (count: bigint, unit: Quantity["unit"] = "byte"): Quantity => ({
    count: sign === "-" ? -count : count,
    unit,
  });
  const hex = /^0x([0-9a-f]+)$/.exec(text) ?? /^([0-9a-f]+)h$/.exec(text);
  if (hex) return signed(BigInt(`0x${hex[1]}`));
  const counted = /^(\d+|0x[0-9a-f]+) ?([sc]?)$/.exec(text);
  if (counted) {
    return signed(BigInt(counted[1]), counted[2] === "s" ? "sector" : counted[2] === "c" ? "cluster" : "byte");
  }
  const scaled = /^(\d+)(?:\.(\d+))? ?([kmgtp])(ib?)?$/.exec(text);
  if (scaled) {
    const [, whole, fraction = "", prefix] = scaled;
    const scale = 10n ** BigInt(fraction.length);
    const bytes = BigInt(whole + fraction) * 1024n ** BigInt("kmgtp".indexOf(prefix) + 1);
    if (bytes % scale === 0n) return signed(bytes / scale);
    throw new RangeError(`"${input}" is not a whole number of bytes`);
  }
  throw new RangeError(`"${input}" is not a number; ${suggestion(text)}`);
}

function suggestion(text: string): string {
  const decimalPrefix = /^([\d.]+) ?([kmgtp])b$/.exec(text);
  if (decimalPrefix) return `did you mean ${decimalPrefix[1]}${decimalPrefix[2].toUpperCase()}iB?`;
  if (/^[0-9a-f]+$/.test(text)) return `did you mean 0x${text}?`;
  if (/^\d{1,3}([,. ]\d{3})+$/.test(text)) return `did you mean ${text.replace(/\D/g, "")}?`;
  return FORMS;
}

export function exactBytes({ count, unit }: Quantity, units: Units): bigint {
  return unit === "byte" ? count : count * BigInt(units[unit]());
}

/** Throws a RangeError beyond 2^53, which no disk reaches. */
export function bytesOf(quantity: Quantity, units: Units): number {
  const bytes = Number(exactBytes(quantity, units));
  if (!Number.isSafeInteger(bytes)) throw new RangeError(`${quantity.count} ${quantity.unit}s is beyond any disk`);
  return bytes;
}
