// Search for the command line and the TUI.
export type { Hit } from "./job.ts";
export { checkQuery, DEFAULT_MAX_LENGTH, type Query } from "./query.ts";
export { search } from "./search.ts";
