// The targets for what the queries parse: journals, security descriptors and expressions.
import { Buffer } from "node:buffer";
import { expectNtError } from "../../core/base/error/error.ts";
import { annotateDescriptor } from "../../core/fs/ntfs/security/annotate.ts";
import { parseDescriptor } from "../../core/fs/ntfs/security/descriptor.ts";
import { toSddl } from "../../core/fs/ntfs/security/sddl.ts";
import { structuresIn } from "../../core/query/annotate.ts";
import { journalRecordOf, readJournal } from "../../core/query/journal/mod.ts";
import { Scanner } from "../../core/query/search/literal.ts";
import { keywordLines, prepareQuery, type Query } from "../../core/query/search/mod.ts";
import { finderOf, MAX_MATCH_LENGTH } from "../../core/query/search/query.ts";
import { Session } from "../../core/session/mod.ts";
import { buildJournal, type PlannedChange, REASON } from "../../fixtures/ntfs/journal.ts";
import { descriptorWith, SAMPLE_ACES } from "../../fixtures/ntfs/security.ts";
import { fixture, scratchFile } from "../../fixtures/support.ts";
import { attempt, type OnError } from "./exercise.ts";
import { mutateStream, pick, type Random } from "./mutate.ts";

export function journalCases(): (random: Random, onError: OnError) => Promise<void> {
  const changes = Array.from({ length: 90 }, (_, i): PlannedChange => ({
    version: ([2, 3, 4] as const)[i % 3],
    file: [64 + i % 11, 1],
    parent: i % 5 === 0 ? [5, 5] : [64 + i % 13, 1],
    name: `name ${i}`,
    reasons: i % 2 ? REASON.oldName : REASON.newName,
    isFolder: true,
  }));
  const [sound, path, mft] = [new Uint8Array(buildJournal(changes).bytes), scratchFile(""), fixture("ntfs/basic.img")];
  return async (random, onError) => {
    Deno.writeFileSync(path, mutateStream(random, sound));
    let session: Session | undefined;
    try {
      session = Session.open(path, { onFinding: () => {} });
      structuresIn(session.media, session.media.disks[0].mapper, { offset: 0, length: 512 });
      for await (const batch of readJournal(session, { mft: random(4) ? undefined : mft })) {
        JSON.stringify(Array.from(batch, journalRecordOf));
      }
    } catch (error) {
      onError(expectNtError(error));
    } finally {
      await session?.close();
    }
  };
}

export function descriptorCases(): (random: Random, onError: OnError) => void {
  const descriptors = Object.values(SAMPLE_ACES).map((ace) => new Uint8Array(descriptorWith(0x8014, ace)));
  return (random, onError) => {
    const bytes = mutateStream(random, pick(random, descriptors));
    annotateDescriptor(bytes, 0);
    attempt(onError, () => toSddl(parseDescriptor(bytes)));
  };
}

const TOKENS = ["(", ")", "(?=", "(?<!", "[^", "]", "*", "+?", "{2,300}", "|", "\\1", "\\b", "$", "\n", '"', "é", "\0"];

/** A bad query is refused with a RangeError. Any other runs over its own text. */
export function queryCases(
  kind: Query["kind"],
  sound: string,
): () => (random: Random, onError: OnError) => Promise<void> {
  return () => {
    const scanner = new Scanner(1 << 16, MAX_MATCH_LENGTH);
    return async (random, onError) => {
      const bytes = mutateStream(random, new TextEncoder().encode(sound), TOKENS);
      let query;
      try {
        const pattern = kind === "keywords" ? keywordLines(bytes, "list") : Buffer.from(bytes).toString();
        query = await prepareQuery({ kind, pattern, ignoreCase: random(2) === 0, utf16: random(8) === 0 });
      } catch (error) {
        return error instanceof RangeError ? undefined : onError(expectNtError(error));
      }
      scanner.bytes.fill(0x61, 0, 2000).set(bytes.subarray(0, 1000), 500);
      finderOf(query).find(scanner, 0, 2000, 2000, () => {});
    };
  };
}
