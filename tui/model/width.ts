import stringWidth from "string-width";

/** ASCII, and the lines and marks that we draw. Each takes one column, so they need not be measured. */
export const NARROW = /^[\x20-\x7e\u00b5\u00b7\u2026\u2190-\u2193\u2500-\u259f\u25b8\u25be\u25c6\u25cf\u2717]*$/;

/** The columns that text takes on a terminal. */
export function widthOf(text: string): number {
  return NARROW.test(text) ? text.length : stringWidth(text);
}
