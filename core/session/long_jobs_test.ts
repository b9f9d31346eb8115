import assert from "node:assert/strict";
import { fixture } from "../../fixtures/support.ts";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { hashWithPauses } from "../query/find/hash_job.ts";
import { pause, runLongJobs } from "./long_jobs.ts";
import { Session } from "./session.ts";
import { findFile } from "./typed_path.ts";

async function withJobs(use) {
  const session = Session.open(fixture("ntfs/basic.img"), { workers: 2 });
  const [volume] = session.media.fileVolumes();
  const inputOf = ({ path }) => {
    const { entry, stream } = findFile(volume, path, { follow: false });
    const stop = new Int32Array(new SharedArrayBuffer(4));
    return { refs: [{ volume: volume.id, id: entry.id, stream }], hashes: ["sha256"], stop };
  };
  try {
    await use(session, {
      name: "hash",
      items: readExpected("ntfs/basic").files.filter((file) => file.sha256),
      inputOf,
    });
  } finally {
    await session.close();
  }
}

Deno.test("one worker gets job after job while the calling thread only pauses in its own", () =>
  withJobs(async (session, jobs) => {
    const digests = new Map();
    const runHere = async (item) => {
      while (digests.size < jobs.items.length - 1) await pause(session);
      return hashWithPauses(session, jobs.inputOf(item));
    };
    await runLongJobs(session, { ...jobs, runHere, onDone: ({ path }, [{ sha256 }]) => digests.set(path, sha256) });
    assert.deepEqual(digests, new Map(jobs.items.map(({ path, sha256 }) => [path, sha256])));
    assert.equal(session.pool.workers.length, 1);
  }));

Deno.test("after a failure no job is started, and those that are out are still given", () =>
  withJobs(async (session, jobs) => {
    const done = [];
    const runHere = () => Promise.reject(new Error("failed here"));
    await assert.rejects(runLongJobs(session, { ...jobs, runHere, onDone: (item) => done.push(item) }), /failed here/);
    assert.deepEqual(done, [jobs.items[1]]);
  }));
