// Search for the command line and the TUI.
export { describeHit, type SearchHit } from "./hit.ts";
export { searchFiles } from "./in_files.ts";
export { searchTarget } from "./in_target.ts";
export type { Hit } from "./literal.ts";
export { checkQuery, DEFAULT_MAX_LENGTH, prepareQuery, type Query } from "./query.ts";
export { search } from "./search.ts";
export { keywordLines } from "./keyword_list.ts";
