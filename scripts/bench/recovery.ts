// The rows for `scan`, on a disk that has the main image at 1 MiB and no partition table.
import { scratch, tool } from "../../fixtures/support.ts";
import { kept, mainImage, NEEDLE, withoutHoles } from "./images.ts";
import type { Commands, Places, Row } from "./row.ts";

const OFFSET = 2048 * 512;

function lostImage(folder: string): string {
  return kept(`${folder}/lost.img`, () => {
    const disk = `${scratch()}/lost.img`;
    tool("dd", `if=${mainImage(folder)}`, `of=${disk}`, "bs=1M", `seek=${OFFSET >> 20}`, "conv=sparse", "status=none");
    return disk;
  });
}

export function recoveryRows({ ntread, folder }: Places): Row[] {
  const work = "`scan` of every sector";
  const beside = (peer: (disk: string) => string) => (): Commands => {
    const disk = withoutHoles(lostImage(folder));
    return {
      ours: { command: `${ntread} scan ${disk} --json`, digest: "grep -o '\"offset\":[0-9]*' | cut -d: -f2" },
      peer: { command: peer(disk) },
      expected: `${OFFSET}`,
    };
  };
  return [
    {
      work,
      peer: "our `search --text`",
      target: 1.3,
      prepare: beside((disk) => `${ntread} search ${disk} --text ${NEEDLE}`),
    },
    {
      work,
      peer: "TestDisk's deep search, of likely sectors only",
      prepare: beside((disk) => `testdisk /cmd ${disk} partition_i386,analyze,search`),
    },
  ];
}
