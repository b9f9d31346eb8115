import assert from "node:assert/strict";
import { fixtureBytes, ntread, onTerminal, scratchFile, testNeeding } from "../fixtures/support.ts";

testNeeding(["script"], "a terminal tells a loss from a notice, and only the loss changes the status", () => {
  // The image ends where its second partition would start.
  const cut = scratchFile(fixtureBytes("ntfs/two.img").subarray(0, 4 << 20));
  assert.match(onTerminal("info", cut), /ntread: notice: .*past the disk's[^]*ntread: loss: volume 2/);
  const [whole, first] = [ntread("info", cut), ntread("ls", cut, "-p", 1)];
  assert.deepEqual([whole.code, first.code], [3, 0]);
  assert.match(whole.stderr, /^ntread: warning: volume 2: cannot read the start of partition 2/m);
});
