/** For the core's messages: the library's options whose flags have another name. */
export const FLAG_NAMES: Readonly<Record<string, string>> = {
  parents: "--parent",
  disks: "--disk",
  keys: "--unlock",
  volume: "-p",
};
