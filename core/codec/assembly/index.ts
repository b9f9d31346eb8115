// The decoders, in AssemblyScript. Each takes the start and the end of its input and of its output.
export { lznt1 } from "./lznt1";
export { lzx } from "./lzx";
export { xpress } from "./xpress";

/** Where the caller may use the memory from. */
export const FREE_MEMORY: usize = __heap_base;
