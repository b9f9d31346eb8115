// A volume shaped like an installed system, and one with large CompactOS files.
import { prose } from "../../fixtures/ntfs/content.ts";
import { writeWof } from "../../fixtures/ntfs/reparse_data.ts";
import { GIB, MIB, type Volume } from "../../fixtures/ntfs/volume.ts";
import { scratch, scratchFile, seededRandom, sha256, tool } from "../../fixtures/support.ts";
import { kept, writeVolume } from "./images.ts";

const FILES = 20_000;
const FOLDERS = 5000;
const MAX_DEPTH = 14;
/** Sizes are log-normal about 4 KiB, from a few bytes to tens of MB. These come on top. */
const LARGEST = [300 * MIB, 150 * MIB, 60 * MIB];
const WOF_FILE_SIZE = 256 * MIB;

/** The Deno executable over and over, since programs are what CompactOS stores. */
function programBytes(size: number): Uint8Array {
  const program = Deno.readFileSync(Deno.execPath());
  const bytes = new Uint8Array(size);
  for (let at = 0; at < size; at += program.length) bytes.set(program.subarray(0, size - at), at);
  return bytes;
}

/** Gives the lines that `sha256sum` prints for the tree, in the order of their paths. */
function writeSystem(volume: Volume): string {
  const random = seededRandom(7);
  const normal = (): number => Array.from({ length: 12 }, () => random(1000) / 1000).reduce((a, b) => a + b) - 6;
  const [programs, text] = [programBytes(LARGEST[0]), prose(7, 16 * MIB)];
  const folders = ["/Windows", "/Windows/System32"];
  while (folders.length < FOLDERS) {
    const parent = folders[random(folders.length)];
    if (parent.split("/").length <= MAX_DEPTH) folders.push(`${parent}/component_${random(2 ** 31).toString(16)}`);
  }
  for (const folder of folders) volume.mkdir(folder);
  const digests = new Map<string, string>();
  for (let index = 0; index < FILES; index++) {
    const isProgram = index < LARGEST.length || random(2) === 0;
    const source = isProgram ? programs : text;
    const size = LARGEST[index] ?? Math.min(source.length, Math.round(4096 * Math.exp(2.3 * normal())));
    const content = source.subarray(random(source.length - size + 1)).subarray(0, size);
    const name = `file-${index}.${isProgram ? "dll" : "manifest"}`;
    const paths = [`${folders[random(1 + random(FOLDERS))]}/${name}`];
    const isCompacted = isProgram && size > 4096 && size < 32 * MIB && random(4) === 0;
    if (isCompacted) writeWof(volume, paths[0], "xpress4k", [[0, content]]);
    else Deno.writeFileSync(volume.root + paths[0], content);
    if (isProgram && !isCompacted && random(3) === 0) {
      paths.push(`/Windows/System32/linked-${name}`);
      Deno.linkSync(volume.root + paths[0], volume.root + paths[1]);
    }
    for (const path of paths) digests.set(path, sha256(content));
  }
  return [...digests.keys()].sort().map((path) => `${digests.get(path)}  .${path}\n`).join("");
}

/** 20,000 files under /Windows, with hard links and some CompactOS. `digest` is that of the list of their hashes. */
export function systemImage(folder: string): { image: string; digest: string } {
  const list = `${folder}/system.sha256`;
  const image = kept(
    `${folder}/system.img`,
    () => writeVolume(3 * GIB, (volume) => Deno.writeTextFileSync(list, writeSystem(volume))),
  );
  return { image, digest: sha256(Deno.readFileSync(list)) };
}

/** A volume with 256 MiB of programs as the CompactOS file /file, and a WIM archive of them with the same chunks. */
export function wofImages(folder: string, algorithm: "xpress4k" | "lzx"): { image: string; archive: string } {
  const image = kept(
    `${folder}/wof-${algorithm}.img`,
    () => writeVolume(GIB / 2, (volume) => writeWof(volume, "/file", algorithm, [[0, programBytes(WOF_FILE_SIZE)]])),
  );
  const archive = kept(`${folder}/wof-${algorithm}.wim`, () => {
    const [source, path] = [scratchFile(programBytes(WOF_FILE_SIZE), "file"), `${scratch()}/file.wim`];
    const flags = algorithm === "lzx" ? ["--compress=lzx"] : ["--compress=xpress", "--chunk-size=4096"];
    tool("wimlib-imagex", "capture", source.replace(/\/file$/, ""), path, ...flags);
    return path;
  });
  return { image, archive };
}
