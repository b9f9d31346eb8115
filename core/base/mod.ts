// What the command line and the TUI use of the base. Unlike `core/mod.ts`, it may change in any release.

export { expectNtError, inContext, messageOf, type Range, toNtError } from "./error/error.ts";
export { describeFinding, type Finding, loss, notice, type Report, type VolumeId } from "./error/finding.ts";
export { nameOptionsAsFlags } from "./error/option.ts";
export { overlaps } from "./extent/range.ts";
export { roundDown, roundUp, viewOf } from "./layout/bytes.ts";
export { field, label } from "./layout/field.ts";
export type { AnnotatedField, Annotation } from "./layout/struct.ts";
export { byteCharacter, type ByteClass, byteClass } from "./text/byte_class.ts";
export { decodeText } from "./text/decode.ts";
export { escapeMarkup, escapeText, escapeUnit, safeJson } from "./text/escape.ts";
export { bytesOf, exactBytes, parseQuantity, type Quantity, type Units } from "./text/number.ts";
export { counted, grouped, hex, humanSize } from "./text/size.ts";
export { formatTime, fromDosTime } from "./text/time.ts";
export { setTracer, type TraceEvent, type TraceLayer, Tracer, tracer } from "./trace/tracer.ts";
export { VERSION } from "./version.ts";
export { WasmModule } from "./wasm.ts";
