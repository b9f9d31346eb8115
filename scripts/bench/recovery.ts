// The rows for `scan`, on a disk that has the main image at 1 MiB and no partition table.
import { scratch, tool } from "../../fixtures/support.ts";
import { kept, mainImage, NEEDLE } from "./images.ts";
import type { Row } from "./rows.ts";

const OFFSET = 2048 * 512;

function lostImage(folder: string): string {
  return kept(`${folder}/lost.img`, () => {
    const disk = `${scratch()}/lost.img`;
    tool("dd", `if=${mainImage(folder)}`, `of=${disk}`, "bs=1M", `seek=${OFFSET >> 20}`, "conv=sparse", "status=none");
    return disk;
  });
}

export function recoveryRows(ntread: string, folder: string): Row[] {
  const disk = lostImage(folder);
  const work = "`scan` of every sector";
  const ours = { command: `${ntread} scan ${disk} --json`, digest: "grep -o '\"offset\":[0-9]*' | cut -d: -f2" };
  const deepSearch = `testdisk /cmd ${disk} partition_i386,analyze,search`;
  return [
    {
      work,
      target: 1.3,
      ours,
      expected: `${OFFSET}`,
      peer: { name: "our `search --text`", command: `${ntread} search ${disk} --text ${NEEDLE}`, digest: "" },
    },
    { work, ours, expected: `${OFFSET}`, peer: { name: "TestDisk's deep search", command: deepSearch, digest: "" } },
  ];
}
