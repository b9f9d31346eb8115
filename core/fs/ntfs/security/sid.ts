// Security identifiers. Source: libfwnt, "Security Descriptor".
import { NtError } from "../../../base/error/error.ts";
import { STATUS } from "../../../base/error/status.ts";
import { u16be, u32, u32be } from "../../../base/layout/bytes.ts";
import { field } from "../../../base/layout/field.ts";
import { Struct } from "../../../base/layout/struct.ts";

/** The sub-authorities follow, 32 bits each. */
const SID = new Struct("SID", {
  revision: field.u8(0),
  subAuthorities: field.u8(1),
  authority: field.bytes(2, 6),
}, STATUS.FILE_CORRUPT_ERROR);

/** The SIDs that are the same on every machine, with their names and, where they have them, their letters in SDDL. */
const WELL_KNOWN: Readonly<Record<string, readonly [name: string, letters?: string]>> = {
  "S-1-0-0": ["NULL SID"],
  "S-1-1-0": ["Everyone", "WD"],
  "S-1-2-0": ["LOCAL"],
  "S-1-2-1": ["CONSOLE LOGON"],
  "S-1-3-0": ["CREATOR OWNER", "CO"],
  "S-1-3-1": ["CREATOR GROUP", "CG"],
  "S-1-3-4": ["OWNER RIGHTS", "OW"],
  "S-1-5-2": ["NETWORK", "NU"],
  "S-1-5-3": ["BATCH"],
  "S-1-5-4": ["INTERACTIVE", "IU"],
  "S-1-5-6": ["SERVICE", "SU"],
  "S-1-5-7": ["ANONYMOUS LOGON", "AN"],
  "S-1-5-9": ["ENTERPRISE DOMAIN CONTROLLERS", "ED"],
  "S-1-5-10": ["SELF", "PS"],
  "S-1-5-11": ["Authenticated Users", "AU"],
  "S-1-5-12": ["RESTRICTED", "RC"],
  "S-1-5-17": ["IUSR"],
  "S-1-5-18": ["SYSTEM", "SY"],
  "S-1-5-19": ["LOCAL SERVICE", "LS"],
  "S-1-5-20": ["NETWORK SERVICE", "NS"],
  "S-1-5-33": ["WRITE RESTRICTED", "WR"],
  "S-1-5-32-544": ["Administrators", "BA"],
  "S-1-5-32-545": ["Users", "BU"],
  "S-1-5-32-546": ["Guests", "BG"],
  "S-1-5-32-547": ["Power Users", "PU"],
  "S-1-5-32-548": ["Account Operators", "AO"],
  "S-1-5-32-549": ["Server Operators", "SO"],
  "S-1-5-32-550": ["Print Operators", "PO"],
  "S-1-5-32-551": ["Backup Operators", "BO"],
  "S-1-5-32-552": ["Replicator", "RE"],
  "S-1-5-32-554": ["Pre-Windows 2000 Compatible Access", "RU"],
  "S-1-5-32-555": ["Remote Desktop Users", "RD"],
  "S-1-5-32-556": ["Network Configuration Operators", "NO"],
  "S-1-5-32-558": ["Performance Monitor Users", "MU"],
  "S-1-5-32-559": ["Performance Log Users", "LU"],
  "S-1-5-32-568": ["IIS_IUSRS", "IS"],
  "S-1-5-32-569": ["Cryptographic Operators", "CY"],
  "S-1-5-32-573": ["Event Log Readers", "ER"],
  "S-1-5-32-578": ["Hyper-V Administrators", "HA"],
  "S-1-5-32-580": ["Remote Management Users", "RM"],
  "S-1-5-80-0": ["ALL SERVICES"],
  "S-1-5-80-956008885-3418522649-1831038044-1853292631-2271478464": ["TrustedInstaller"],
  "S-1-15-2-1": ["ALL APPLICATION PACKAGES", "AC"],
  "S-1-15-2-2": ["ALL RESTRICTED APPLICATION PACKAGES"],
  "S-1-16-4096": ["Low Mandatory Level", "LW"],
  "S-1-16-8192": ["Medium Mandatory Level", "ME"],
  "S-1-16-8448": ["Medium Plus Mandatory Level", "MP"],
  "S-1-16-12288": ["High Mandatory Level", "HI"],
  "S-1-16-16384": ["System Mandatory Level", "SI"],
};

/** The accounts that have the same last number in every machine and domain. Group 513 has a different name in each. */
const WELL_KNOWN_ACCOUNTS: Readonly<Record<string, string>> = {
  500: "Administrator",
  501: "Guest",
  502: "krbtgt",
  503: "DefaultAccount",
  512: "Domain Admins",
  513: "Domain Users or None",
  514: "Domain Guests",
  515: "Domain Computers",
  516: "Domain Controllers",
  518: "Schema Admins",
  519: "Enterprise Admins",
};

export function sidSize(bytes: Uint8Array, at: number): number {
  return SID.size + 4 * bytes[at + SID.at.subAuthorities];
}

/** The SID at `bytes[at]` as text, such as `S-1-5-18`. */
export function parseSid(bytes: Uint8Array, at: number): string {
  const { revision, subAuthorities, authority } = SID.parse(bytes, at);
  if (revision !== 1 || at + sidSize(bytes, at) > bytes.length) {
    throw new NtError(SID.status, `a SID has revision ${revision} and ${subAuthorities} parts, which cannot be right`);
  }
  const number = u16be(authority, 0) * 2 ** 32 + u32be(authority, 2);
  const parts = Array.from({ length: subAuthorities }, (_, i) => u32(bytes, at + SID.size + 4 * i));
  return ["S-1", number < 2 ** 32 ? number : `0x${number.toString(16).padStart(12, "0")}`, ...parts].join("-");
}

/** The English name of a well-known SID. The names of other accounts are in the registry, and not in the file system. */
export function sidName(sid: string): string | undefined {
  return WELL_KNOWN[sid]?.[0] ?? WELL_KNOWN_ACCOUNTS[/^S-1-5-21(?:-\d+){3}-(\d+)$/.exec(sid)?.[1] ?? ""];
}

/** The letters for accounts of a domain are not used, since they would mean the domain of whoever reads them. */
export function sidInSddl(sid: string): string {
  return WELL_KNOWN[sid]?.[1] ?? sid;
}
