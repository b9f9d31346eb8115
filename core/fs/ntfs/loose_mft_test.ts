import assert from "node:assert/strict";
import { recordAt } from "../../../fixtures/ntfs/damage.ts";
import { readExpected } from "../../../fixtures/ntfs/expected.ts";
import { CORPUS, corpusArchive, fixture, scratchFile, sha256, testNeeding, tool } from "../../../fixtures/support.ts";
import { openImage } from "../../mod.ts";

function mftOf(name) {
  const [sector, { volumeOffset }] = [name === "4kn" ? 4096 : 512, readExpected(`ntfs/${name}`)];
  return tool("icat", "-b", `${sector}`, "-o", `${volumeOffset / sector}`, fixture(`ntfs/${name}.img`), "0");
}

const listing = (image) => image.volume().list("/", { recursive: true, deleted: true }).toArray();

testNeeding(["icat"], "a loose $MFT lists what its volume does, and gives resident content only", async () => {
  for (const name of ["basic", "attrlist", "mft-attrlist", "4kn", "deleted"]) {
    await using whole = openImage(fixture(`ntfs/${name}.img`));
    await using loose = openImage(scratchFile(mftOf(name), "$MFT"), { onWarning: assert.fail });
    assert.deepEqual(listing(loose), listing(whole).map(({ doubt: _, ...row }) => row), name);
    assert.equal(loose.info().volumes[0].fileSystem, "mft");
  }
  await using image = openImage(scratchFile(mftOf("basic")));
  const { files } = readExpected("ntfs/basic");
  const [folder, file] = ["/Program Files", "/Program Files/A long file name.txt"].map((path) =>
    files.find((row) => row.path === path)
  );
  for (const path of [file.path.toUpperCase(), `${folder.shortName}/${file.shortName}`]) {
    assert.equal(sha256(image.volume().open(path).readSync()), file.sha256);
  }
  assert.throws(() => image.volume().open("/nonresident.bin"), /lies in clusters of the volume, and this is only its/);
});

testNeeding(["icat"], "a torn record is flagged, and a damaged or cut $MFT is a loss", async () => {
  const survey = async (bytes) => {
    await using image = openImage(scratchFile(bytes), { onFinding: () => {} });
    const rows = listing(image);
    return { rows, losses: image.findings().filter(({ kind }) => kind === "loss").map(({ message }) => message) };
  };
  const sound = await survey(mftOf("basic"));
  const bytes = mftOf("basic");
  bytes[recordAt(bytes, "slack.bin") + 1022] ^= 1;
  const torn = await survey(bytes.fill(0, 0, 1024));
  const expected = sound.rows.filter(({ record }) => record !== 0)
    .map((row) => row.path === "/slack.bin" ? { ...row, doubt: "torn record" } : row);
  assert.deepEqual(torn.rows, expected);
  assert.match(torn.losses.join(), /^1 file with a torn record/);
  assert.match((await survey(mftOf("basic").subarray(0, 70 << 10))).losses[0], /cut short: it has 70 records/);
});

testNeeding(["ntfscat"], "records whose fixups a driver has undone are not torn", async () => {
  await using image = openImage(scratchFile(tool("ntfscat", fixture("ntfs/basic.img"), "$MFT")), {
    onWarning: assert.fail,
  });
  assert.deepEqual(listing(image).filter((row) => row.doubt), []);
});

testNeeding(["corpus", "xz"], "every loose $MFT of the corpus", async () => {
  const cases = JSON.parse(Deno.readTextFileSync(`${CORPUS}/records/cases.json`)).filter(({ answers }) => answers.mft);
  assert.ok(cases.length >= 7);
  for (const { name, open, answers } of cases) {
    const path = `${corpusArchive(`records/images/${name}.tar.xz`)}/${open}`;
    await using image = openImage(Deno.statSync(path).isDirectory ? `${path}/$MFT` : path, { onWarning: assert.fail });
    const listed = listing(image).filter(({ type, path }) => type !== "stream" && path !== "/$OrphanFiles")
      .map(({ record, deleted, type, path, size, modified, attributes }) =>
        [record, +!deleted, +(type === "directory" || attributes.includes("directory")), path, size, modified].join()
      );
    const lines = new TextDecoder().decode(tool("xz", "-dc", `${CORPUS}/records/${answers.mft.file}`)).trim().split(
      "\n",
    );
    const expected = lines.slice(1).map((line) => line.split("\t")).filter((row) => row[4] !== ".")
      .map(([record, _sequence, inUse, isDirectory, path, size, modified]) =>
        [record, inUse, isDirectory, `/${path.replace(/^\$Orphan\//, () => "$OrphanFiles/")}`, size, modified].join()
      );
    const [ours, theirs] = [new Set(listed), new Set(expected)];
    assert.deepEqual([[...theirs.difference(ours)], [...ours.difference(theirs)]], [[], []], name);
    assert.equal(image.info().volumes[0].details.recordSize, answers.mft.recordSize);
  }
});
