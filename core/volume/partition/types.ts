const MBR_LDM = "0x42";
const GPT_LDM_METADATA = "5808c8aa-7e8f-42e0-85d2-e1e90434cfb3";
const GPT_LDM_DATA = "af9b60a0-1431-4f62-bc68-3311714a69ad";
const MBR_STORAGE_SPACES = "0xe7";
const GPT_STORAGE_SPACES = "e75caf8f-f680-4cee-afa3-b001e56efc2d";

const TYPE_NAMES: Readonly<Record<string, string>> = {
  "0x01": "FAT12",
  "0x04": "FAT16 (small)",
  "0x05": "Extended",
  "0x06": "FAT16",
  "0x07": "NTFS or exFAT",
  "0x0b": "FAT32",
  "0x0c": "FAT32 (LBA)",
  "0x0e": "FAT16 (LBA)",
  "0x0f": "Extended (LBA)",
  "0x11": "Hidden FAT12",
  "0x12": "Vendor diagnostics",
  "0x14": "Hidden FAT16 (small)",
  "0x16": "Hidden FAT16",
  "0x17": "Hidden NTFS",
  "0x1b": "Hidden FAT32",
  "0x1c": "Hidden FAT32 (LBA)",
  "0x1e": "Hidden FAT16 (LBA)",
  "0x27": "Windows recovery",
  [MBR_LDM]: "LDM data",
  "0x82": "Linux swap",
  "0x83": "Linux",
  "0x84": "Hibernation",
  "0x85": "Linux extended",
  "0x8e": "Linux LVM",
  "0xa5": "FreeBSD",
  "0xa6": "OpenBSD",
  "0xa9": "NetBSD",
  "0xaf": "Apple HFS+",
  "0xde": "Dell utility",
  [MBR_STORAGE_SPACES]: "Storage Spaces",
  "0xee": "GPT protective",
  "0xef": "EFI system",
  "0xfb": "VMware VMFS",
  "0xfd": "Linux RAID",
  "c12a7328-f81f-11d2-ba4b-00a0c93ec93b": "EFI system",
  "21686148-6449-6e6f-744e-656564454649": "BIOS boot",
  "e3c9e316-0b5c-4db8-817d-f92df00215ae": "Microsoft reserved",
  "ebd0a0a2-b9e5-4433-87c0-68b6b72699c7": "Basic data",
  "de94bba4-06d1-4d40-a16a-bfd50179d6ac": "Windows recovery",
  [GPT_LDM_METADATA]: "LDM metadata",
  [GPT_LDM_DATA]: "LDM data",
  [GPT_STORAGE_SPACES]: "Storage Spaces",
  "0fc63daf-8483-4772-8e79-3d69d8477de4": "Linux",
  "4f68bce3-e8cd-4db1-96e7-fbcaf984b709": "Linux root (x86-64)",
  "933ac7e1-2eb4-4f13-b844-0e14e2aef915": "Linux home",
  "bc13c2ff-59e6-4262-a352-b275fd6f7172": "Linux boot",
  "0657fd6d-a4ab-43c4-84e5-0933c84b4f4f": "Linux swap",
  "e6d6d379-f507-44c2-a23c-238f2a3df928": "Linux LVM",
  "a19d880f-05fc-4d3b-a006-743f0f84911e": "Linux RAID",
  "ca7d7ccb-63ed-4c53-861c-1742536059cc": "Linux LUKS",
  "48465300-0000-11aa-aa11-00306543ecac": "Apple HFS+",
  "7c3457ef-0000-11aa-aa11-00306543ecac": "Apple APFS",
  "426f6f74-0000-11aa-aa11-00306543ecac": "Apple boot",
  "53746f72-6167-11aa-aa11-00306543ecac": "Apple Core Storage",
  "aa31e02a-400f-11db-9590-000c2911d1b8": "VMware VMFS",
};

/** The name of an MBR type such as `0x07`, or of a GPT type GUID. */
export function typeName(type: string): string | undefined {
  return TYPE_NAMES[type];
}

/** Shows a type with its name, where it has one. */
export function showType(type: string): string {
  return typeName(type) ? `${type} (${typeName(type)})` : type;
}

/** What a partition holds by its type alone, for content that has no signature at its start. */
export function contentOfType(type: string): string | undefined {
  if (type === MBR_STORAGE_SPACES || type === GPT_STORAGE_SPACES) return "storage-spaces";
  return isLdmType(type) ? "ldm" : undefined;
}

/** True for the types that Windows gives a partition when it formats it. */
export function promisesFileSystem(type: string): boolean {
  return /FAT|NTFS|^Basic data$|^EFI system$|^Windows recovery$/.test(typeName(type) ?? "");
}

export function isLdmMetadataType(type: string): boolean {
  return type === GPT_LDM_METADATA;
}

/** True for the partition types of a Windows dynamic disk. */
export function isLdmType(type: string): boolean {
  return type === MBR_LDM || type === GPT_LDM_METADATA || type === GPT_LDM_DATA;
}
