// BitLocker's hot loops, in AssemblyScript.
export { elephant, unchain, whiten } from "./modes";
export { HASH, MESSAGE, prepareStretch, stretch } from "./stretch";

/** Where the caller may use the memory from. */
export const FREE_MEMORY: usize = __heap_base;
