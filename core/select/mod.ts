// Choosing files, for the command line and the TUI. It may change in any release.
export { isGlob } from "./rules.ts";
export type { Selection } from "./selection.ts";
export { shadowCopyOf } from "./volume_prefix.ts";

/** The parsers of lists bring a CSV library with them, so they load only when there is a list. */
export function loadListParsers(): Promise<typeof import("./lists.ts")> {
  return import("./lists.ts");
}

/** Throws a RangeError for a name that is no content type. */
export async function checkContentTypes(names: readonly string[]): Promise<void> {
  (await import("./content_type.ts")).checkContentTypes(names);
}
