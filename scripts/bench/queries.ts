// The rows for listings, single lookups and the kinds of search.
import { Volume } from "../../fixtures/ntfs/volume.ts";
import { recordsCases, recordsFile } from "../../fixtures/records.ts";
import { CORPUS, scratchFile, seededRandom, tool } from "../../fixtures/support.ts";
import { kept, mainImage, NEEDLE, sparseImages } from "./images.ts";
import { shell } from "./measure.ts";
import { alike, type Commands, HASH, OFFSETS, type Places, type Row } from "./row.ts";

const KEYWORDS = 10_000;
const SMALL_FILE = "/many/folder-499/file-99999.txt";
/** The lines of the ordinary files in a body file. */
const BODY_LINES = "grep -F '|' | grep -F many/ | grep -vF FILE_NAME | grep -F .txt";

function recordOf(image: string, path: string): string {
  return shell(`ifind -n ${path} ${image}`);
}

/** `usnjls` reads no loose `$J`, so it gets the same bytes as a file on a volume. */
function journalCommands({ ntread, folder }: Places): Commands {
  const loose = kept(`${folder}/journal.bin`, () => {
    const source = recordsFile(recordsCases("usn").find(({ name }) => name === "usn-win10-aptsimulator")!, /\$J$/);
    return scratchFile(Deno.readFileSync(source));
  });
  const image = kept(`${folder}/journal.img`, () => {
    const { image } = new Volume({ size: 64 << 20, realTime: true });
    tool("ntfscp", image, loose, "journal");
    return image;
  });
  return {
    ours: { command: `${ntread} journal ${loose}`, digest: `awk '{ print $3 }' | ${HASH}` },
    peer: { command: `usnjls ${image} ${recordOf(image, "/journal")}`, digest: `awk '{ print $1 }' | ${HASH}` },
  };
}

export function listingRows(places: Places): Row[] {
  const { ntread, folder } = places;
  const row = (work: string, peer: string, target: number | undefined, commands: (image: string) => Commands): Row => (
    { work, peer, target, prepare: () => commands(mainImage(folder)) }
  );
  const bodyFile = (image: string): Commands =>
    alike(
      `${BODY_LINES} | cut -d'|' -f2,7- | sort | ${HASH}`,
      `${ntread} ls ${image} -r --bodyfile`,
      `fls -r -m / ${image}`,
    );
  const hasCorpus = shell(`test -e ${CORPUS}/records/cases.json && echo present || true`) !== "";
  return [
    row("`cat` of one small file", "an empty Deno script", 2, (image) => ({
      ours: { command: `${ntread} cat ${image} ${SMALL_FILE}`, digest: HASH },
      peer: { command: `${Deno.execPath()} run --no-config ${kept(`${folder}/empty.js`, () => scratchFile(""))}` },
      expected: shell(`icat ${image} ${recordOf(image, SMALL_FILE)} | ${HASH}`),
    })),
    row("`owner` of a cluster", "ifind -d", 0.4, (image) => {
      const cluster = shell(`istat ${image} ${recordOf(image, SMALL_FILE)} | tail -n 1 | cut -d' ' -f1`);
      return {
        ours: { command: `${ntread} owner ${image} --cluster ${cluster}`, digest: "sed -n 's/^Record *//p'" },
        peer: { command: `ifind -d ${cluster} ${image}`, digest: "cut -d- -f1" },
      };
    }),
    row("`ls -r --bodyfile`", "fls -r -m", 0.5, bodyFile),
    row("`ls -r --bodyfile`, cold", "fls -r -m", undefined, (image) => ({ ...bodyFile(image), cold: image })),
    row("`find --hash md5 --bodyfile`", "tsk_gettimes -m", 0.7, (image) =>
      alike(
        `${BODY_LINES} | cut -d'|' -f1 | sort | ${HASH}`,
        `${ntread} find ${image} --hash md5 --bodyfile`,
        `tsk_gettimes -m ${image}`,
      )),
    // The peers that can hash with SHA-256 are slower still, so the ratio is to the quickest way to any hashes.
    row("`find --hash sha256`", "tsk_gettimes -m", 0.7, (image) => ({
      ours: { command: `${ntread} find ${image} --hash sha256`, digest: "grep -F p0/big.bin | cut -c1-64" },
      peer: { command: `tsk_gettimes -m ${image}` },
      runs: 1,
      expected: shell(`icat ${image} ${recordOf(image, "/big.bin")} | ${HASH}`),
    })),
    ...hasCorpus
      ? [{ work: "`journal` of 275,540 records", peer: "usnjls", target: 1, prepare: () => journalCommands(places) }]
      : [],
  ];
}

function keywordList(folder: string): string {
  const random = seededRandom(1);
  const word = (): string => String.fromCharCode(...Array.from({ length: 8 + random(8) }, () => 0x61 + random(26)));
  return kept(
    `${folder}/keywords.txt`,
    () => scratchFile(`${[NEEDLE, ...Array.from({ length: KEYWORDS - 1 }, word)].join("\n")}\n`),
  );
}

export function searchRows({ ntread, folder }: Places): Row[] {
  const search = (query: string, image = mainImage(folder)): string => `${ntread} search ${image} ${query}`;
  const literal = `--text ${NEEDLE}`;
  const besideRipgrep = (ours: string, theirs: string): Commands => ({
    ours: { command: search(ours), digest: OFFSETS },
    peer: { command: `rg -abo ${theirs} ${mainImage(folder)}`, digest: "cut -d: -f1" },
  });
  return [
    { work: "`--text` over the image", peer: "rg -abo", target: 1.5, prepare: () => besideRipgrep(literal, NEEDLE) },
    {
      work: "`--text` over the image, cold",
      peer: "rg -abo",
      target: 0.25,
      prepare: () => ({ ...besideRipgrep(literal, NEEDLE), cold: mainImage(folder) }),
    },
    {
      work: "`--regex` with a literal in it",
      peer: "our `--text`",
      target: 1.5,
      prepare: () => alike(OFFSETS, search("--regex 'q[a-z]+-needle-\\d+'"), search(literal)),
    },
    {
      work: "`--keywords`, 10,000 of them",
      peer: "rg -abo -F -f",
      prepare: () => ({
        ...besideRipgrep(`--keywords ${keywordList(folder)}`, `-F -f ${keywordList(folder)}`),
        runs: 1,
      }),
    },
    {
      work: "`--text` over a sparse image of 128 GiB",
      peer: "the same over its data alone",
      target: 1.5,
      prepare(): Commands {
        const { image, data } = sparseImages(folder);
        return alike(`grep -c ${NEEDLE}`, search(literal, image), search(`--format raw ${literal}`, data));
      },
    },
  ];
}
