// The benchmark's images, written from a seed by ntfs-3g. Each is kept, so later runs start at once.
import { createCipheriv } from "node:crypto";
import { prose } from "../../fixtures/ntfs/content.ts";
import { writeAt } from "../../fixtures/ntfs/patch.ts";
import { GIB, MIB, Volume } from "../../fixtures/ntfs/volume.ts";
import { scratch, seededRandom, tool } from "../../fixtures/support.ts";

const SEED = 1;
const FILES_PER_FOLDER = 200;
/** Written into a few of the small files, for the search to find. */
export const NEEDLE = "quixotic-needle-7431";

/** Repeatable bytes that do not compress, much faster than a generator in JavaScript. */
function noise(): (length: number) => Uint8Array {
  const cipher = createCipheriv("aes-128-ctr", new Uint8Array(16).fill(SEED), new Uint8Array(16));
  return (length) => cipher.update(new Uint8Array(length));
}

function writeSmallFiles(volume: Volume, count: number): void {
  const random = seededRandom(SEED);
  const text = prose(SEED, 4 * MIB);
  for (let index = 0; index < count; index++) {
    const folder = `${volume.root}/many/folder-${Math.floor(index / FILES_PER_FOLDER)}`;
    if (index % FILES_PER_FOLDER === 0) Deno.mkdirSync(folder, { recursive: true });
    const start = random(text.length - 9000);
    const content = text.slice(start, start + 80 + random(9000 - 80 + 1));
    if (index % 10_000 === 5000) content.set(new TextEncoder().encode(NEEDLE), 40);
    Deno.writeFileSync(`${folder}/file-${index}.txt`, content);
  }
}

/** Gives `path`, after making it with `make` if it is not there. */
export function kept(path: string, make: () => string): string {
  try {
    Deno.statSync(path);
  } catch {
    console.error(`making ${path}`);
    tool("mv", make(), path);
  }
  return path;
}

export function writeVolume(size: number, fill: (volume: Volume) => void): string {
  const volume = new Volume({ size, realTime: true, label: "BENCH" });
  volume.mount(() => fill(volume));
  return volume.image;
}

/** We skip the holes of a sparse image and the peers do not, which is a row of its own. */
export function withoutHoles(path: string): string {
  const { blocks, size } = Deno.statSync(path);
  if (blocks! * 512 < size) tool("fallocate", "--length", `${size}`, path);
  return path;
}

/** 3 GiB: /big.bin, /compressed/text.txt, and 100,000 small files under /many. */
export function mainImage(folder: string): string {
  const image = kept(`${folder}/ntfs.img`, () =>
    writeVolume(3 * GIB, (volume) => {
      const next = noise();
      for (let at = 0; at < GIB; at += 16 * MIB) writeAt(`${volume.root}/big.bin`, at, next(16 * MIB));
      volume.mkdirCompressed("/compressed");
      for (let at = 0; at < 256 * MIB; at += 16 * MIB) {
        writeAt(`${volume.root}/compressed/text.txt`, at, prose(SEED + at, 16 * MIB));
      }
      writeSmallFiles(volume, 100_000);
    }));
  return withoutHoles(image);
}

/** Ten times the small files, and nothing else. */
export function millionImage(folder: string): string {
  return kept(`${folder}/million.img`, () => writeVolume(10 * GIB, (volume) => writeSmallFiles(volume, 1_000_000)));
}

/** A volume of 128 GiB that is nearly all holes, and an archive of only what it stores. */
export function sparseImages(folder: string): { image: string; data: string } {
  const image = kept(`${folder}/sparse.img`, () => writeVolume(128 * GIB, (volume) => writeSmallFiles(volume, 5001)));
  const data = kept(`${folder}/sparse.data`, () => {
    const archive = `${scratch()}/data`;
    tool("tar", "--sparse", "-cf", archive, "-C", folder, "sparse.img");
    return archive;
  });
  return { image, data };
}

export function e01Image(folder: string): string {
  return kept(`${folder}/ntfs.E01`, () => {
    tool(
      "ewfacquire",
      "-u",
      "-q",
      "-c",
      "deflate:fast",
      "-S",
      "4GiB",
      "-f",
      "encase6",
      "-t",
      `${folder}/unfinished`,
      mainImage(folder),
    );
    return `${folder}/unfinished.E01`;
  });
}
