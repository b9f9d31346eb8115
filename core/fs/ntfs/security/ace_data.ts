// What some access control entries hold after their SID, as SDDL writes it: a condition, or a resource attribute.
import { NtError } from "../../../base/error/error.ts";
import { STATUS } from "../../../base/error/status.ts";
import { latin1, u16, u32, utf16 } from "../../../base/layout/bytes.ts";
import { field } from "../../../base/layout/field.ts";
import { Struct } from "../../../base/layout/struct.ts";
import { parseSid, sidInSddl } from "./sid.ts";

/** A condition is this signature, and then tokens in postfix order. */
const CONDITION_SIGNATURE = "artx";
const TOKEN = { padding: 0x00, lastInteger: 0x04, text: 0x10, octets: 0x18, list: 0x50, sid: 0x51 } as const;
const ATTRIBUTE_PREFIXES: Readonly<Record<number, string>> = {
  0xf8: "",
  0xf9: "@USER.",
  0xfa: "@RESOURCE.",
  0xfb: "@DEVICE.",
};
const BINARY_OPERATORS: Readonly<Record<number, string>> = {
  ...{ 0x80: "==", 0x81: "!=", 0x82: "<", 0x83: "<=", 0x84: ">", 0x85: ">=", 0xa0: "&&", 0xa1: "||" },
  ...{ 0x86: "Contains", 0x88: "Any_of", 0x8e: "Not_Contains", 0x8f: "Not_Any_of" },
};
const UNARY_OPERATORS: Readonly<Record<number, string>> = {
  ...{ 0x87: "Exists ", 0x8d: "Not_Exists ", 0xa2: "!" },
  ...{ 0x89: "Member_of ", 0x8a: "Device_Member_of ", 0x8b: "Member_of_Any ", 0x8c: "Device_Member_of_Any " },
  ...{
    0x90: "Not_Member_of ",
    0x91: "Not_Device_Member_of ",
    0x92: "Not_Member_of_Any ",
    0x93: "Not_Device_Member_of_Any ",
  },
};
/** An integer token has 64 bits, a byte for its sign and a byte for its base. */
const INTEGER_SIZE = 10;
/** Windows writes no list inside a list. */
const MAX_LIST_DEPTH = 4;

/** CLAIM_SECURITY_ATTRIBUTE_RELATIVE_V1. The offsets of its values follow. */
const CLAIM = new Struct("resource attribute", {
  nameOffset: field.u32(0x00),
  type: field.u16(0x04),
  flags: field.u32(0x08),
  values: field.u32(0x0c),
}, STATUS.FILE_CORRUPT_ERROR);
const CLAIM_TYPES: Readonly<Record<number, string>> = { 1: "TI", 2: "TU", 3: "TS", 5: "TD", 6: "TB", 16: "TX" };

function malformed(what: string): NtError {
  return new NtError(STATUS.FILE_CORRUPT_ERROR, `the ${what} of an access control entry is malformed`);
}

function part(bytes: Uint8Array, at: number, length: number): Uint8Array {
  if (at + length > bytes.length) throw malformed("data");
  return bytes.subarray(at, at + length);
}

/** The bytes that follow their 32-bit count. */
function counted(bytes: Uint8Array, at: number): Uint8Array {
  return part(bytes, at + 4, u32(part(bytes, at, 4), 0));
}

function integerAt(bytes: Uint8Array, at: number): bigint {
  return new DataView(bytes.buffer, part(bytes, at, 8).byteOffset).getBigInt64(0, true);
}

function octetsText(bytes: Uint8Array): string {
  return `#${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

function operandText(token: number, value: Uint8Array, depth: number): string {
  if (token === TOKEN.octets) return octetsText(value);
  if (token === TOKEN.sid) return `SID(${sidInSddl(parseSid(value, 0))})`;
  if (token === TOKEN.list && depth < MAX_LIST_DEPTH) return `{${evaluate(value, depth + 1).join(", ")}}`;
  const text = utf16(value, 0, value.length >> 1);
  if (token === TOKEN.text) return `"${text}"`;
  if (token in ATTRIBUTE_PREFIXES) return ATTRIBUTE_PREFIXES[token] + text;
  throw malformed("condition");
}

/** What the tokens leave on the stack. */
function evaluate(bytes: Uint8Array, depth: number): string[] {
  const stack: string[] = [];
  const pop = (): string => {
    if (stack.length === 0) throw malformed("condition");
    return stack.pop()!;
  };
  for (let at = 0; at < bytes.length;) {
    const token = bytes[at++];
    if (token === TOKEN.padding) continue;
    if (token in UNARY_OPERATORS) stack.push(`(${UNARY_OPERATORS[token]}${pop()})`);
    else if (token in BINARY_OPERATORS) {
      const right = pop();
      stack.push(`(${pop()} ${BINARY_OPERATORS[token]} ${right})`);
    } else if (token <= TOKEN.lastInteger) {
      stack.push(String(integerAt(bytes, at)));
      at += INTEGER_SIZE;
    } else {
      const value = counted(bytes, at);
      stack.push(operandText(token, value, depth));
      at += 4 + value.length;
    }
  }
  return stack;
}

/** Undefined if the data is not a condition. */
export function conditionText(data: Uint8Array): string | undefined {
  if (latin1(data, 0, CONDITION_SIGNATURE.length) !== CONDITION_SIGNATURE) return undefined;
  const [text, ...rest] = evaluate(data.subarray(CONDITION_SIGNATURE.length), 0);
  if (text === undefined || rest.length > 0) throw malformed("condition");
  return text.startsWith("(") ? text : `(${text})`;
}

export function resourceAttributeText(data: Uint8Array): string {
  const { nameOffset, type, flags, values } = CLAIM.parse(data);
  const textAt = (at: number): string => {
    let units = 0;
    while (u16(part(data, at + 2 * units, 2), 0) !== 0) units++;
    return `"${utf16(data, at, units)}"`;
  };
  const letters = CLAIM_TYPES[type];
  const offsets = part(data, CLAIM.size, 4 * values);
  const fields = [textAt(nameOffset), letters, `0x${flags.toString(16)}`];
  // Values that all point at one long text would make the result grow with the square of the data.
  for (let i = 0, room = 4 * data.length; i < values; i++) {
    const at = u32(offsets, 4 * i);
    if (letters === "TS") fields.push(textAt(at));
    else if (letters === "TD") fields.push(sidInSddl(parseSid(counted(data, at), 0)));
    else if (letters === "TX") fields.push(octetsText(counted(data, at)));
    else fields.push(String(letters === "TI" ? integerAt(data, at) : BigInt.asUintN(64, integerAt(data, at))));
    if ((room -= fields.at(-1)!.length) < 0) throw malformed("resource attribute");
  }
  if (!letters) throw malformed("resource attribute");
  return `(${fields.join()})`;
}
