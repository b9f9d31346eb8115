// A descriptor in the security descriptor definition language. Source: Microsoft's Win32 documentation, "ACE Strings".
import { hex } from "../../../base/text/size.ts";
import { conditionText, resourceAttributeText } from "./ace_data.ts";
import { type Ace, CONTROL, type Descriptor } from "./descriptor.ts";
import { sidInSddl } from "./sid.ts";

const [MANDATORY_LABEL, RESOURCE_ATTRIBUTE] = [0x11, 0x12];
const TYPES: Readonly<Record<number, string>> = {
  0x00: "A",
  0x01: "D",
  0x02: "AU",
  0x03: "AL",
  0x05: "OA",
  0x06: "OD",
  0x07: "OU",
  0x08: "OL",
  0x09: "XA",
  0x0a: "XD",
  0x0b: "ZA",
  0x0d: "XU",
  [MANDATORY_LABEL]: "ML",
  [RESOURCE_ATTRIBUTE]: "RA",
  0x13: "SP",
  0x14: "TL",
  0x15: "FL",
};

type Letters = Readonly<Record<string, number>>;

const FLAGS: Letters = { OI: 0x01, CI: 0x02, NP: 0x04, IO: 0x08, ID: 0x10, CR: 0x20, SA: 0x40, FA: 0x80 };
const FILE_RIGHTS: Readonly<Record<number, string>> = {
  0x1f01ff: "FA",
  0x120089: "FR",
  0x120116: "FW",
  0x1200a0: "FX",
};
const LABEL_RIGHTS: Letters = { NW: 1, NR: 2, NX: 4 };
/** Windows uses the letters of the directory service's rights for files too. */
const RIGHTS: Letters = {
  ...{ CC: 0x1, DC: 0x2, LC: 0x4, SW: 0x8, RP: 0x10, WP: 0x20, DT: 0x40, LO: 0x80, CR: 0x100 },
  ...{ SD: 0x10000, RC: 0x20000, WD: 0x40000, WO: 0x80000 },
  ...{ GA: 0x10000000, GX: 0x20000000, GW: 0x40000000, GR: 0x80000000 },
};

function lettersOf(letters: Letters, bits: number): string {
  return Object.keys(letters).filter((name) => bits & letters[name]).join("");
}

function rightsText({ type, rights }: Ace): string {
  const letters = type === MANDATORY_LABEL ? LABEL_RIGHTS : RIGHTS;
  const hasLetters = Object.values(letters).reduce((rest, bit) => rest & ~bit, rights) === 0;
  return FILE_RIGHTS[rights] ?? (hasLetters ? lettersOf(letters, rights) : hex(rights));
}

export function aceText(ace: Ace): string {
  const { type, flags, guids, sid, data } = ace;
  const extra = type === RESOURCE_ATTRIBUTE ? resourceAttributeText(data) : conditionText(data);
  const fields = [TYPES[type] ?? hex(type), lettersOf(FLAGS, flags), rightsText(ace), ...guids, sidInSddl(sid)];
  return `(${[...fields, ...extra ? [extra] : []].join(";")})`;
}

function aclText(prefix: "D" | "S", aces: readonly Ace[] | undefined, control: number): string {
  const list = prefix === "D" ? "dacl" : "sacl";
  if (!(control & CONTROL[`${list}Present`])) return "";
  const flags = {
    P: CONTROL[`${list}Protected`],
    AR: CONTROL[`${list}AutoInheritRequired`],
    AI: CONTROL[`${list}AutoInherited`],
  };
  return `${prefix}:${lettersOf(flags, control)}${aces?.map(aceText).join("") ?? "NO_ACCESS_CONTROL"}`;
}

export function toSddl({ control, owner, group, dacl, sacl }: Descriptor): string {
  const owners = (owner ? `O:${sidInSddl(owner)}` : "") + (group ? `G:${sidInSddl(group)}` : "");
  return owners + aclText("D", dacl, control) + aclText("S", sacl, control);
}
