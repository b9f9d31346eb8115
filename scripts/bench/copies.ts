// The rows that copy bytes: to files, and to a pipe.
import { e01Image, mainImage } from "./images.ts";
import { shell } from "./measure.ts";
import { alike, type Commands, HASH, type Places, type Row } from "./row.ts";
import { systemImage, wofImages } from "./system_tree.ts";

function treeDigest(folder: string): string {
  return `cat >/dev/null; cd ${folder} && find . -type f -print0 | sort -z | xargs -0 sha256sum | ${HASH}`;
}

export function extractionRows({ ntread, folder, out, outOnDisk }: Places): Row[] {
  const commands = (image: string, path: string, hash: string, isCold: boolean): Commands => {
    const to = isCold ? outOnDisk : out;
    return {
      ours: { command: `${ntread} extract ${image} /${path} -o ${to} --hash ${hash}`, digest: treeDigest(`${to}/p0`) },
      peer: { command: `7zz x -bd -sns- -o${to} ${image} ${path}`, digest: treeDigest(to) },
      cold: isCold ? image : undefined,
      runs: isCold ? 2 : undefined,
    };
  };
  const ofMain = (work: string, target: number | undefined, path: string, hash: string, isCold = false): Row => (
    { work, peer: "7z x", target, prepare: () => commands(mainImage(folder), path, hash, isCold) }
  );
  // 7-Zip writes zeros for CompactOS files, so our files are held against the hashes of what was written.
  const ofSystem = (work: string, isCold: boolean): Row => ({
    work,
    peer: "7z x",
    prepare(): Commands {
      const { image, digest } = systemImage(folder);
      return { ...commands(image, "Windows", "sha256", isCold), expected: digest };
    },
  });
  return [
    ofMain("1 GiB, `--hash none`", 0.85, "big.bin", "none"),
    {
      work: "1 GiB, `--hash none`",
      peer: "dd",
      target: 1.2,
      prepare(): Commands {
        const image = mainImage(folder);
        const { diskOffset } = JSON.parse(shell(`${ntread} map ${image} /big.bin --json`));
        const command = `dd if=${image} of=${out} bs=1M count=1024 iflag=skip_bytes skip=${diskOffset} status=none`;
        const { ours } = commands(image, "big.bin", "none", false);
        return {
          ours: { ...ours, digest: `cat >/dev/null; cat ${out}/p0/big.bin | ${HASH}` },
          peer: { command, digest: `cat >/dev/null; cat ${out} | ${HASH}` },
        };
      },
    },
    ofMain("1 GiB, SHA-256", undefined, "big.bin", "sha256"),
    ofMain("1 GiB, `--hash none`, cold and to disk", undefined, "big.bin", "none", true),
    ofMain("256 MiB of LZNT1, `--hash none`", 0.5, "compressed/text.txt", "none"),
    ofMain("100,000 files, `--hash none`", 0.7, "many", "none"),
    ofMain("100,000 files, SHA-256", 0.9, "many", "sha256"),
    ofMain("100,000 files, SHA-256, cold and to disk", undefined, "many", "sha256", true),
    {
      work: "The same with `NTREAD_ALLOW_ALL=1`",
      peer: "7z x",
      prepare(): Commands {
        const { ours, ...rest } = commands(mainImage(folder), "many", "sha256", true);
        return { ...rest, ours: { ...ours, command: `env NTREAD_ALLOW_ALL=1 ${ours.command}` } };
      },
    },
    ofSystem("A system's tree, SHA-256", false),
    ofSystem("A system's tree, SHA-256, cold and to disk", true),
  ];
}

export function streamRows({ ntread, folder }: Places): Row[] {
  const wof = (algorithm: "xpress4k" | "lzx"): Row => ({
    work: `\`cat\` of a WOF file, 256 MiB of ${algorithm.toUpperCase()}`,
    peer: "wimlib-imagex extract",
    target: 1.1,
    prepare(): Commands {
      const { image, archive } = wofImages(folder, algorithm);
      return alike(HASH, `${ntread} cat ${image} /file`, `wimlib-imagex extract ${archive} 1 /file --to-stdout`);
    },
  });
  return [
    wof("xpress4k"),
    wof("lzx"),
    {
      work: "`hex --xxd` of 64 MiB",
      peer: "xxd",
      target: 0.6,
      prepare: () =>
        alike(
          HASH,
          `${ntread} hex ${mainImage(folder)} --xxd --offset 512M --length 64M`,
          `xxd -s ${512 << 20} -l ${64 << 20} ${mainImage(folder)}`,
        ),
    },
    {
      work: "`cat` of an E01 to a pipe",
      peer: "img_cat",
      target: 0.6,
      prepare: () => alike("cksum", `${ntread} cat ${e01Image(folder)}`, `img_cat ${e01Image(folder)}`),
    },
    {
      work: "`verify` of an E01, cold",
      peer: "ewfverify",
      target: 0.75,
      prepare: () => ({
        ...alike(
          "grep -i md5 | grep -oE '[0-9a-f]{32}' | sort -u",
          `${ntread} verify ${e01Image(folder)}`,
          `ewfverify -q ${e01Image(folder)}`,
        ),
        cold: e01Image(folder),
      }),
    },
  ];
}
