/** What sort of byte a hex view colours it as. */
export type ByteClass = "zero" | "printable" | "whitespace" | "control" | "high";

export function byteClass(byte: number): ByteClass {
  if (byte === 0) return "zero";
  if (byte >= 0x80) return "high";
  if (byte === 0x20 || (byte >= 0x09 && byte <= 0x0d)) return "whitespace";
  return byte < 0x20 || byte === 0x7f ? "control" : "printable";
}

/** A byte in the text column of a hex view. */
export function byteCharacter(byte: number): string {
  return byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".";
}
