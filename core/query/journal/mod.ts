// The change journal, for the command line. It may change in any release.
export { type Change, type Changes, journalRecordOf, nameInPath, reasonNames } from "./changes.ts";
export { readJournal } from "./journal.ts";
