// Everything that is fuzzed: each image format, each decoder, and each kind of text file that users hand in.
import { LZNT1, LZX, XPRESS_HUFFMAN } from "../../core/codec/decoders.ts";
import { expectNtError } from "../../core/base/error/error.ts";
import { loadTargets } from "../../core/select/kape.ts";
import { parsePathList, parseRangeList } from "../../core/select/lists.ts";
import { isFileLine, readLines, readStart } from "../../core/extract/report/manifest.ts";
import { TRIAGE_TARGET } from "../../core/select/triage.ts";
import { readRescueMap } from "../../core/host/mapfile.ts";
import { decodeText } from "../../core/base/text/decode.ts";
import { htmlReport, parseTrace } from "../../core/base/trace/mod.ts";
import { parseKey } from "../../core/volume/bitlocker/keys.ts";
import { readVectors } from "../../fixtures/codec/vectors.ts";
import { buildVhd, buildVhdx, logEntry } from "../../fixtures/containers/build_microsoft.ts";
import { buildCowd, buildStream } from "../../fixtures/containers/build_vmdk.ts";
import { beside, labelled, MIB, sample, SAMPLES } from "../../fixtures/containers/samples.ts";
import { fixture, fixtureBytes, ROOT, scratch, scratchFile, tool } from "../../fixtures/support.ts";
import { dynamicDisks } from "../../fixtures/dynamic/build.ts";
import { attempt, type OnError } from "./exercise.ts";
import { ImageTarget } from "./image_target.ts";
import { mutateStream, pick, type Random } from "./mutate.ts";
import { descriptorCases, journalCases, queryCases } from "./queries.ts";
import { looseMft, recoveryTarget, storedScan, useScanFile } from "./recovery.ts";
import { bitLockerVolume, keyFiles, shadowedVolume } from "./volumes.ts";

/** Runs one case. Anything but an NtError that it throws is a fault. */
export type FuzzCase = (random: Random, onError: OnError) => void | Promise<void>;

function image(make: () => string): () => FuzzCase {
  return () => {
    const target = new ImageTarget(make());
    return (random, onError) => target.run(random, onError);
  };
}

function rawImages(folder: string): [string, () => FuzzCase][] {
  return Array.from(Deno.readDirSync(`${ROOT}fixtures/${folder}`), ({ name }) => `${folder}/${name}`)
    .filter((name) => name.endsWith(".img.zst")).sort()
    .map((name) => [name.replace(".img.zst", ""), image(() => scratchFile(fixtureBytes(name.replace(".zst", ""))))]);
}

/** Every layout on one disk, which Windows would not make but the database can describe. */
function dynamicDisk(): string {
  const content = new Uint8Array(2 * MIB);
  content.set(fixtureBytes("fat/fat12.img").subarray(0, content.length));
  const layouts = ["spanned", "striped", "mirrored", "raid5"] as const;
  const volumes = layouts.map((layout) => ({
    name: layout,
    layout,
    content,
    disks: layout === "raid5" ? [0, 0, 0] : [0, 0],
  }));
  return scratchFile(dynamicDisks(volumes)[0]);
}

function decoder(name: string, codec: typeof LZNT1): () => FuzzCase {
  return () => {
    const vectors = readVectors().filter((vector) => vector.codec === name);
    return (random, onError) => {
      const { input, size } = pick(random, vectors);
      attempt(onError, () => codec.decode(mutateStream(random, input), new Uint8Array(size)));
    };
  };
}

const TOKENS = [
  "\n",
  "\r",
  '"',
  "'",
  "-",
  "*",
  "\\",
  "{",
  "}",
  "[",
  "]",
  ":",
  ",",
  "\0",
  "null",
  "0x",
  "1e999",
  "-1",
  "9".repeat(20),
  "\ufeff",
];

function textFile(seed: () => string, parse: (path: string, bytes: Uint8Array) => unknown): () => FuzzCase {
  return () => {
    const [path, sound] = [`${scratch()}/input.tkape`, new TextEncoder().encode(seed())];
    return async (random, onError) => {
      const bytes = mutateStream(random, sound, TOKENS);
      Deno.writeFileSync(path, bytes);
      try {
        await parse(path, bytes);
      } catch (error) {
        onError(expectNtError(error));
      }
    };
  };
}

function keyFile(): FuzzCase {
  const files = keyFiles();
  return (random, onError) => attempt(onError, () => parseKey(mutateStream(random, pick(random, files), TOKENS)));
}

function storedTrace(): string {
  return Deno.readTextFileSync(`${ROOT}fixtures/stored/trace-v1.jsonl`);
}

function storedManifest(): string {
  return new TextDecoder().decode(tool("tar", "-xOf", fixture("stored/extraction-v1.tar"), "./manifest.jsonl"));
}

const everyThird = (sector: number): boolean => sector % 3 === 0;

function differencingVhd(): string {
  const content = labelled("vhd", 3 * MIB);
  const child = scratchFile(
    buildVhd({ id: 2, content, holds: everyThird, parent: { id: 1, path: ".\\parent.vhd" } }),
    "child.vhd",
  );
  Deno.writeFileSync(beside(child, "parent.vhd"), buildVhd({ id: 1, content, holds: () => true }));
  return child;
}

function differencingVhdx(): string {
  const content = labelled("vhdx", MIB);
  const plan = { size: 2 * MIB, sectorSize: 512, holds: everyThird };
  const log = { 0: logEntry(1, 0, 5 * MIB, [[4 * MIB, content.subarray(0, 4096)], [4 * MIB + 8192, 4096]]) };
  const parent = { id: 1, path: ".\\parent.vhdx" };
  const child = scratchFile(buildVhdx({ ...plan, id: 2, blocks: [{ state: 7, content }], parent, log }), "child.vhdx");
  Deno.writeFileSync(beside(child, "parent.vhdx"), buildVhdx({ ...plan, id: 1, blocks: [{ state: 6, content }] }));
  return child;
}

function esxiSparse(): string {
  const path = scratchFile(
    'version=1\nCID=1\nparentCID=ffffffff\ncreateType="vmfsSparse"\nRW 2048 VMFSSPARSE "a.vmdk"\n',
    "disk.vmdk",
  );
  Deno.writeFileSync(beside(path, "a.vmdk"), buildCowd(labelled("grain", MIB), everyThird));
  return path;
}

/** By name. Each is set up on first use. */
export const TARGETS: ReadonlyMap<string, () => FuzzCase> = new Map([
  ...["ntfs", "fat", "partition"].flatMap(rawImages),
  ...Object.keys(SAMPLES).map((
    variant,
  ): [string, () => FuzzCase] => [`container/${variant}`, image(() => sample(variant))]),
  ["container/vhd-differencing", image(differencingVhd)],
  ["container/vhdx-differencing-log", image(differencingVhdx)],
  ["container/vmdk-footer", image(() => scratchFile(buildStream(labelled("grain", MIB), false), "disk.vmdk"))],
  ["container/vmdk-cowd", image(esxiSparse)],
  ["volume/dynamic", image(dynamicDisk)],
  ["volume/bitlocker", image(() => bitLockerVolume({ paused: { border: 1 << 19, window: 4096 } }))],
  ["volume/bitlocker-used-space", image(() => bitLockerVolume({ usedSpaceOnly: (offset) => offset < 1 << 19 }))],
  ["volume/shadow-copies", image(shadowedVolume)],
  ["ntfs/loose-mft", image(looseMft)],
  ["recovery/headless", () => recoveryTarget("basic", true)],
  ["recovery/attribute-lists", () => recoveryTarget("mft-attrlist", false)],
  ["text/scan-file", textFile(storedScan, useScanFile)],
  ["text/bitlocker-key", keyFile],
  ["records/journal", journalCases],
  ["records/security-descriptor", descriptorCases],
  ["search/keyword-list", queryCases("keywords", 'password\r\n"a, b"\nпароль\n')],
  ["search/expression", queryCases("regex", "(?<=a)(\\w+)@[^x]{2,9}?\\.(?:com|org)\\b|(a*)*\\2$")],
  ["codec/lznt1", decoder("lznt1", LZNT1)],
  ["codec/xpress", decoder("xpress", XPRESS_HUFFMAN)],
  ["codec/lzx", decoder("lzx", LZX)],
  [
    "text/rescue-map",
    textFile(
      () => "# map\n0x0 + 1\n0x0 0x1000 +\n0x1000 0x200 -\n0x1200 0x4000 ?\n",
      (path) => readRescueMap(path).unrescued(MIB),
    ),
  ],
  [
    "text/path-list",
    textFile(
      () => 'C:\\Users\\*\\NTUSER.DAT\r\n"/a b/c:d"\n/x/{a,b}[0-9]\n',
      (path, bytes) => parsePathList(bytes, path, () => {}),
    ),
  ],
  [
    "text/range-list",
    textFile(
      () => '0 512 mbr\n0x1000,2s,"a b"\n4K 1c x\n',
      (path, bytes) => parseRangeList(bytes, path, { sector: () => 512, cluster: () => 4096 }, () => {}),
    ),
  ],
  ["text/kape-target", textFile(() => TRIAGE_TARGET, (path) => loadTargets([path], () => {}))],
  [
    "text/trace",
    textFile(
      storedTrace,
      (path, bytes) => [...htmlReport(path, parseTrace(decodeText(bytes, path), path, () => {}))],
    ),
  ],
  [
    "text/manifest",
    textFile(storedManifest, (path) => {
      using file = Deno.openSync(path);
      return [readStart(file, path), readLines(file).filter((line) => isFileLine(line.value)).toArray()];
    }),
  ],
]);
