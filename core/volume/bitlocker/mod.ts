// What the command line and the TUI need in order to take keys. It may change in any release.
export { MAX_KEY_FILE, parseKey } from "./keys.ts";
