// The one rule: an extraction that calls itself complete has given every file of the undamaged disk.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { dirname } from "node:path";
import { CONTAINER_VARIANTS, WRAP_TOOLS, wrapImage } from "../../fixtures/containers/wrap.ts";
import { AGED_DISK_TOOLS, agedDisk } from "../../fixtures/extract/aged_disk.ts";
import { hashOfFile, manifestOf, rescueMap } from "../../fixtures/extract/support.ts";
import { scratch, scratchFile, seededRandom, testNeeding } from "../../fixtures/support.ts";
import { NtError } from "../mod.ts";
import { Session } from "../session/session.ts";
import { extractFiles } from "./extract.ts";

/** The files of an extraction that is complete, or undefined for one that fails or says that it is not. */
async function extracted(path, options) {
  const directory = scratch();
  let session;
  try {
    session = Session.open(path, { ...options, onFinding: () => {} });
    if (!(await extractFiles(session, {}, { directory })).complete) return undefined;
    return manifestOf(directory).files.map(({ path, output }) => `${path} ${hashOfFile(`${directory}/${output}`)}`)
      .sort();
  } catch (error) {
    assert.ok(error instanceof NtError && !/internal error/.test(error.message), error);
    return undefined;
  } finally {
    await session?.close();
    Deno.removeSync(directory, { recursive: true });
  }
}

const pick = (random, list) => list[random(list.length)];
const piecesBeside = (path) =>
  Array.from(Deno.readDirSync(dirname(path)), ({ name }) => `${dirname(path)}/${name}`).sort();

/** Each damages a copy of the disk, wraps it, and gives the path and the options to open it with. */
const DAMAGE = {
  cut(disk, wrap, random) {
    const path = wrap(disk.current);
    const piece = pick(random, piecesBeside(path));
    Deno.truncateSync(piece, random(Deno.statSync(piece).size >> 9) * 512 + pick(random, [0, 0, 77]));
    return [path];
  },
  "a piece dropped"(disk, wrap, random) {
    const path = wrap(disk.current);
    const others = piecesBeside(path).filter((each) => each !== path);
    if (others.length > 0) Deno.removeSync(pick(random, [pick(random, others), others.at(-1)]));
    return [path];
  },
  "a bad range"(disk, wrap, random, variant) {
    const path = wrap(disk.current);
    const length = 512 << random(12);
    // A rescue map describes the disk of these, and the file of the others.
    if (/^(raw|split|e01|s01)/.test(variant)) {
      const offset = Math.min(pick(random, disk.changedBlocks).offset, disk.current.length - length);
      return [path, { mapfile: rescueMap(disk.current.length, offset, length) }];
    }
    const size = Math.max(Deno.statSync(path).size, length);
    return [path, { mapfile: rescueMap(size, random((size - length >> 9) + 1) * 512, length) }];
  },
  "a table sector zeroed"({ current, tableSectors }, wrap, random) {
    const offset = pick(random, tableSectors);
    return [wrap(Buffer.from(current).fill(0, offset, offset + 512))];
  },
  "an older block put back"({ current, older, changedBlocks }, wrap, random) {
    const { offset, length } = pick(random, changedBlocks);
    const bytes = Buffer.from(current);
    older.copy(bytes, offset, offset, offset + length);
    return [wrap(bytes)];
  },
};

async function holdsFor(variants, rounds, seed) {
  const disks = [agedDisk("dos", seed), agedDisk("gpt", seed)];
  const outcomes = new Set();
  for (const disk of disks) assert.deepEqual(await extracted(scratchFile(disk.current)), disk.files.toSorted());
  for (const variant of variants) {
    for (const [kind, damage] of Object.entries(DAMAGE)) {
      for (let round = 0; round < rounds; round++) {
        const [disk, random] = [disks[++seed % 2], seededRandom(seed)];
        const made = [];
        const wrap = (bytes) => {
          made.push(scratchFile(bytes));
          if (variant !== "raw") made.push(wrapImage(made[0], variant));
          return made.at(-1);
        };
        const files = await extracted(...damage(disk, wrap, random, variant));
        if (files) assert.deepEqual(files, disk.files.toSorted(), `${variant}, ${kind}, seed ${seed}`);
        outcomes.add(Boolean(files));
        for (const path of made) Deno.removeSync(dirname(path), { recursive: true });
      }
    }
  }
  assert.equal(outcomes.size, 2, "some damage is survived, and some is not");
}

testNeeding(
  AGED_DISK_TOOLS,
  "a damaged raw disk gives every file, or is not called complete",
  () => holdsFor(["raw"], 6, 1),
);

testNeeding(["$CI_LONG", ...AGED_DISK_TOOLS, ...WRAP_TOOLS], "the same holds in every container", async () => {
  await holdsFor(["raw"], 40, 1000);
  await holdsFor(CONTAINER_VARIANTS, 2, 2000);
});
