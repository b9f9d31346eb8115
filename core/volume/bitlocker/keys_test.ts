import assert from "node:assert/strict";
import { emptyBitLocker, RECOVERY_PASSWORD } from "../../../fixtures/bitlocker/encrypt.ts";
import { joined, utf16Bytes } from "../../../fixtures/pack.ts";
import { parseKey } from "./keys.ts";

const utf8 = (text) => new TextEncoder().encode(text);
const FORMS = [utf8, (text) => utf8(`\ufeff${text}`), utf16Bytes, (text) => utf16Bytes(`\ufeff${text}`)];
// The groups are eleven times 12345, 23456, 34567, 45678, 56789, 2364, 13475 and 24586.
const RECOVERY_KEY = Uint8Array.fromHex("3930a05b07876eb2d5dd3c09a3340a60");
const saved = (title, password) =>
  `${title}\r\n\r\n\t5EC0BE11-0000-4000-8000-000000000800\r\n\r\n\t${password}\r\n\r\nhttps://example.com/?id=260589\r\n`;

Deno.test("a recovery password is found however it is written and saved", () => {
  for (
    const text of [
      RECOVERY_PASSWORD,
      ` ${RECOVERY_PASSWORD.replaceAll("-", " ")}\r\n`,
      RECOVERY_PASSWORD.replaceAll("-", ""),
      RECOVERY_PASSWORD.replaceAll("-", " \u2013 "),
      RECOVERY_PASSWORD.replaceAll("-", "\n"),
      `Password: ${RECOVERY_PASSWORD}`,
      saved("Wiederherstellungsschlüssel", RECOVERY_PASSWORD),
      saved("مفتاح الاسترداد", `\u200e${RECOVERY_PASSWORD.replaceAll("-", "\u200e-")}`),
    ]
  ) {
    for (const form of FORMS) assert.deepEqual(parseKey(form(text)).recoveryKeys, [RECOVERY_KEY], text);
  }
  assert.deepEqual(parseKey(joined(saved("Cl\xe9", RECOVERY_PASSWORD))).recoveryKeys, [RECOVERY_KEY]);
});

Deno.test("a mistyped recovery password is told by its group", () => {
  const mistake = (from, to) => parseKey(RECOVERY_PASSWORD.replace(from, to)).mistake;
  assert.equal(mistake("380237", "380273"), "group 3 of the recovery password is mistyped");
  assert.equal(mistake("026004", "26004"), "group 6 of the recovery password is mistyped");
  assert.equal(mistake("026004", "O26004"), "group 6 of the recovery password is mistyped");
  assert.equal(mistake("135795", "720907"), "group 1 of the recovery password is mistyped");
  assert.equal(mistake(/-|6$/g, (found) => found === "-" ? "" : "7"), "group 8 of the recovery password is mistyped");
  assert.equal(mistake(/5-/g, "4-"), "groups 1 and 7 of the recovery password are mistyped");
  assert.match(mistake("-270446", ""), /has 42 digits/);
  assert.throws(() => parseKey(saved("Key", RECOVERY_PASSWORD.replace("58", "85"))), /group 2 .* is mistyped/);
});

Deno.test("a password keeps every character, and loses only its line's end", () => {
  for (const form of FORMS) assert.deepEqual(parseKey(form("pa ss£😀\r\n")).passwords, ["pa ss£😀"]);
  assert.deepEqual(parseKey("pass \n").passwords, ["pass ", "pass"]);
  const ambiguous = parseKey("00112233445566778899AABBCCDDEEFF");
  assert.deepEqual([ambiguous.passwords.length, ambiguous.volumeKeys[0].toHex()], [
    1,
    "00112233445566778899aabbccddeeff",
  ]);
});

Deno.test("what is no key is refused without being quoted", () => {
  assert.throws(() => parseKey(utf8("\ufeff\r\n"), "k"), { message: "k is empty" });
  assert.throws(() => parseKey("one\ntwo\n", "k"), {
    message: "k has several lines, and no recovery password among them",
  });
  assert.throws(() => parseKey(joined("caf\xe9s"), "k"), { message: "line 1 of k is not valid UTF-8" });
  assert.throws(() => parseKey(new Uint8Array(1 << 20), "k"), { message: "k is too large to be a key" });
  assert.throws(
    () => parseKey(emptyBitLocker(8192).startupKey.subarray(0, -1), "k"),
    /k is a .BEK file whose key is damaged/,
  );
});
