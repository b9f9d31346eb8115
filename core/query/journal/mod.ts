// The change journal, for the command line. It may change in any release.
export { type Change, journalRecordOf, nameInPath, readJournal, reasonNames } from "./journal.ts";
