// What the command line and the TUI ask of the host. It may change in any release.
export { listDevices } from "./devices.ts";
export { guardOutput, isAnyOf } from "./guard.ts";
export { revokeNativeCode } from "./runtime.ts";
export { readSmallFile } from "./system.ts";
