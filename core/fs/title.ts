const TITLES: Readonly<Record<string, string>> = {
  exfat: "exFAT",
  mft: "loose $MFT",
  bitlocker: "BitLocker",
  refs: "ReFS",
  ext: "ext",
  btrfs: "Btrfs",
  "storage-spaces": "Storage Spaces",
};

/** A file system's name as its makers write it. */
export function fileSystemTitle(type: string | null): string {
  return type === null ? "unknown" : TITLES[type] ?? type.toUpperCase();
}
