import assert from "node:assert/strict";
import { fixture } from "../../../fixtures/support.ts";
import { readBytes } from "../../base/extent/walker.ts";
import { Session } from "../../session/session.ts";
import { claimsOf, plainClaims } from "./claims.ts";
import { openContent } from "./content.ts";
import { factsOf } from "./entry.ts";
import { NtfsFile } from "./file.ts";
import { allNames, linkNames, standardInformation } from "./names.ts";
import { PlainRecord } from "./plain_record.ts";
import { FileRecord } from "./record.ts";

const EVERYWHERE = { offset: 0, length: Infinity };

function claimsBy(find) {
  const claims = [];
  find((claim) => claims.push(claim));
  return claims;
}

/** Reads a record both ways, and says whether the short one took it. The long one must then not throw. */
function compare(mft, id, stored) {
  const { recordSize, volume } = mft;
  const plain = new PlainRecord(stored.slice(), recordSize, volume);
  if (!plain.read(id, 0)) {
    assert.ok(plain.bytes.every((byte, i) => byte === stored[i]));
    return false;
  }
  const record = new FileRecord(id, stored.slice(), 0, recordSize, mft.data, id * recordSize);
  const file = new NtfsFile(mft, record).loadExtensions();
  const [names, standard] = [linkNames(allNames(file)), standardInformation(file)];
  const { storedAs: _, ...facts } = factsOf(file, standard, names.length);
  const content = openContent(file, "", {});
  const { kind, offset, length } = content.size > 0 ? content.extentAt(0, content.size) : {};
  assert.deepEqual(
    [
      Object.keys(facts).map((key) => plain[key]),
      [plain.sequence, plain.standardAt, plain.namesAt.slice(0, plain.linkCount)],
      claimsBy((visit) => plainClaims(mft, plain, EVERYWHERE, visit)),
      plain.size === 0
        ? []
        : [...plain.storedAs === "run" ? ["data", plain.location] : ["resident", plain.residentOffset], plain.size],
      [undefined, undefined, true],
    ],
    [
      Object.values(facts),
      [record.sequence, standard.valueAt, names.map(({ at }) => at)],
      claimsBy((visit) => claimsOf(mft, file, EVERYWHERE, visit)),
      kind ? [kind, offset, length] : [],
      [record.base, file.damage, record.bytes.every((byte, i) => byte === plain.bytes[i])],
    ],
  );
  return true;
}

/** The records that the short way takes, each checked. */
function plainRecordsOf(mft) {
  return Array.from({ length: mft.count }, (_, id) => [id, readBytes(mft.data, id * mft.recordSize, mft.recordSize)])
    .filter(([id, stored]) => compare(mft, id, stored));
}

async function withMft(name, use) {
  const session = Session.open(fixture(`ntfs/${name}.img`));
  try {
    use(session.media.fileVolumes()[0].fs.mft);
  } finally {
    await session.close();
  }
}

Deno.test("the short way through a record finds what the long one does", async () => {
  let taken = 0;
  for (const name of ["basic", "4kn", "cluster-512", "names", "reparse", "wof", "attrlist", "deleted"]) {
    await withMft(name, (mft) => taken += plainRecordsOf(mft).length);
  }
  assert.ok(taken > 100, `${taken}`);
});

Deno.test("the short way takes no record that the long one would doubt, whichever byte is changed", () =>
  withMft("basic", (mft) => {
    const isResident = ([id]) => openContent(mft.file(id), "", {}).attribute?.size > 200;
    const records = plainRecordsOf(mft);
    const outcomes = [
      records.find(isResident),
      records.find(([id]) => mft.file(id).attributes.some((each) => !each.resident)),
    ]
      .flatMap(([id, stored]) =>
        Array.from(stored.subarray(0, 520)).flatMap((byte, at) =>
          [0, 0x20, 0x80, 0xc0, 0xff, byte ^ 1, byte ^ 2, byte ^ 4, byte ^ 0x40, byte + 8].map((value) =>
            compare(mft, id, stored.with(at, value))
          )
        )
      );
    assert.ok(outcomes.filter(Boolean).length > 1000 && outcomes.filter((taken) => !taken).length > 1000);
  }));
