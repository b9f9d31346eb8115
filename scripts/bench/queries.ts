// The rows for `find`, `journal` and the kinds of search.
import { Volume } from "../../fixtures/ntfs/volume.ts";
import { recordsCases, recordsFile } from "../../fixtures/records.ts";
import { CORPUS, scratchFile, seededRandom, tool } from "../../fixtures/support.ts";
import { kept, mainImage, NEEDLE } from "./images.ts";
import { HASH, type Row } from "./rows.ts";

const OFFSETS = "awk '{ print $1 }' | xargs printf '%d\\n'";
const KEYWORDS = 10_000;

/** `usnjls` reads no loose `$J`, so it gets the same bytes as a file on a volume. This row needs the corpus. */
function journalRows(ntread: string, folder: string, shell: (line: string) => string): Row[] {
  if (shell(`test -e ${CORPUS}/records/cases.json && echo present || true`) === "") return [];
  const loose = kept(`${folder}/journal.bin`, () => {
    const source = recordsFile(recordsCases("usn").find(({ name }) => name === "usn-win10-aptsimulator")!, /\$J$/);
    return scratchFile(Deno.readFileSync(source));
  });
  const image = kept(`${folder}/journal.img`, () => {
    const { image } = new Volume({ size: 64 << 20, realTime: true });
    tool("ntfscp", image, loose, "journal");
    return image;
  });
  return [{
    work: "`journal` of 275,540 records",
    target: 1,
    ours: { command: `${ntread} journal ${loose}`, digest: `awk '{ print $3 }' | ${HASH}` },
    peer: {
      name: "usnjls",
      command: `usnjls ${image} ${shell(`ifind -n /journal ${image}`)}`,
      digest: `awk '{ print $1 }' | ${HASH}`,
    },
  }];
}

function keywordList(folder: string): string {
  const random = seededRandom(1);
  const word = (): string => String.fromCharCode(...Array.from({ length: 8 + random(8) }, () => 0x61 + random(26)));
  return kept(
    `${folder}/keywords.txt`,
    () => scratchFile(`${[NEEDLE, ...Array.from({ length: KEYWORDS - 1 }, word)].join("\n")}\n`),
  );
}

export function queryRows(ntread: string, folder: string, shell: (line: string) => string): Row[] {
  const image = mainImage(folder);
  const literal = { name: "our `--text`", command: `${ntread} search ${image} --text ${NEEDLE}`, digest: OFFSETS };
  const keywords = keywordList(folder);
  // The peers that can hash with SHA-256 are slower still, so the ratio is to the quickest way to any hashes.
  const md5s = `grep -F '|' | grep -F /many/ | grep -vF FILE_NAME | grep -F .txt | cut -d'|' -f1 | sort | ${HASH}`;
  const theirHashes = { name: "tsk_gettimes -m", command: `tsk_gettimes -m ${image}`, digest: md5s };
  return [
    ...journalRows(ntread, folder, shell),
    {
      work: "`find --hash md5 --bodyfile`",
      target: 0.7,
      ours: { command: `${ntread} find ${image} --hash md5 --bodyfile`, digest: md5s },
      peer: theirHashes,
    },
    {
      work: "`find --hash sha256`",
      target: 0.7,
      ours: { command: `${ntread} find ${image} --hash sha256`, digest: "grep -F p0/big.bin | cut -c1-64" },
      expected: shell(`icat ${image} $(ifind -n /big.bin ${image}) | ${HASH} | cut -c1-64`),
      peer: theirHashes,
    },
    {
      work: "`search --regex` with a literal in it",
      target: 1.5,
      ours: { command: `${ntread} search ${image} --regex 'q[a-z]+-needle-\\d+'`, digest: OFFSETS },
      peer: literal,
    },
    {
      work: "`search --keywords`, 10,000 of them",
      ours: { command: `${ntread} search ${image} --keywords ${keywords}`, digest: OFFSETS },
      peer: { name: "rg -abo -F -f", command: `rg -abo -F -f ${keywords} ${image}`, digest: "cut -d: -f1" },
    },
  ];
}
