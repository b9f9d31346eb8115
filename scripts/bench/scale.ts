// The rows that compare the program with itself, on more work and on less.
import { mainImage, millionImage } from "./images.ts";
import { alike, type Places, type Row } from "./row.ts";
import { shadowImage } from "./volumes.ts";

export function scaleRows({ ntread, folder, out }: Places): Row[] {
  const atMillion = (work: string, words: (image: string) => string, count: string, runs?: number): Row => ({
    work,
    peer: "the same of 100,000",
    target: 12,
    megabytes: 400,
    prepare: () => ({
      ours: { command: `${ntread} ${words(millionImage(folder))}`, digest: count },
      peer: { command: `${ntread} ${words(mainImage(folder))}` },
      expected: "1000000",
      runs,
    }),
  });
  const listOldest = (descriptors: number): string => `${ntread} ls ${shadowImage(folder, descriptors)} -p 0.vss1`;
  return [
    atMillion(
      "`ls -r --bodyfile` of 1,000,000 files",
      (image) => `ls ${image} -r --bodyfile`,
      "grep -cF '.txt|'",
    ),
    atMillion(
      "Extract 1,000,000 files, `--hash none`",
      (image) => `extract ${image} /many -o ${out} --hash none`,
      `cat >/dev/null; find ${out}/p0 -type f | wc -l`,
      1,
    ),
    {
      work: "Open the oldest of 64 shadow copies, with 1,000,000 descriptors",
      peer: "the same with 250,000",
      target: 4,
      megabytes: 300,
      prepare: () => alike("cat", listOldest(1_000_000), listOldest(250_000)),
    },
  ];
}
