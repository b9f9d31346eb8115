import assert from "node:assert/strict";
import { scratchFile } from "../../fixtures/support.ts";
import { searchJob } from "../query/search/job.ts";
import { prepareQuery } from "../query/search/query.ts";
import { runJobs } from "./jobs.ts";
import { Session } from "./session.ts";

Deno.test("a worker gets new jobs as it answers, though the calling thread never rests", async () => {
  const session = Session.open(scratchFile("a needle"), { workers: 2 });
  const input = { query: await prepareQuery({ kind: "text", pattern: "needle" }), parts: [{ ref: {} }], maxHits: 9 };
  await session.pool.runJob("search", session.device, input, 1);
  const [worker] = session.pool.workers;
  // After a quiet spell, Deno stops looking for the worker's messages on each turn.
  await new Promise((resolve) => setTimeout(resolve, 100));
  const inputs = Array.from({ length: 60 }, (_, number) => ({ ...input, number }));
  const own = [];
  const job = (_, input) => {
    own.push(input.number);
    // Each job of this thread outlasts one of the worker's.
    while (worker.load > 0 && !worker.hasUnheardAnswer);
    return searchJob(session, input);
  };
  const results = await Array.fromAsync(runJobs(session, { name: "search", job, inputs, useCaller: true }));
  await session.close();
  assert.deepEqual(
    results.map(({ input, output }) => [input.number, output[0].hits[0].offset]),
    inputs.map(({ number }) => [number, 2]),
  );
  // Between any two jobs of this thread, the worker was given one.
  assert(own.length > 2);
  assert.deepEqual(own.filter((number) => own.includes(number - 1)), []);
});

Deno.test("jobs that a busy worker has not begun are taken back, and it then leaves them out", async () => {
  const image = scratchFile("a needle");
  Deno.truncateSync(image, 2 ** 39);
  const session = Session.open(image, { workers: 2, format: "raw" });
  const stop = new Int32Array(new SharedArrayBuffer(4));
  const query = await prepareQuery({ kind: "text", pattern: "needle" });
  const input = { query, parts: [{ ref: {}, ranges: [{ offset: 0, length: 100 }] }], maxHits: 9 };
  // With its code loaded, the worker runs this job before any later one. Hashing the disk would take many minutes.
  await session.runJob("hash", { refs: [], hashes: [], stop }, 1);
  const endless = session.runJob("hash", { refs: [{}], hashes: ["md5"], stop }, 1);
  const answers = [];
  const runJob = session.pool.runJob.bind(session.pool);
  session.pool.runJob = (...order) => answers[answers.push(runJob(...order)) - 1];
  const inputs = Array.from({ length: 100 }, (_, number) => ({ ...input, number }));
  const plan = { name: "search", job: searchJob, inputs, useCaller: true, mayHoldUp: () => true };
  const results = await Array.fromAsync(runJobs(session, plan));
  Atomics.store(stop, 0, 1);
  await endless;
  assert.deepEqual(
    results.map(({ input, output }) => [input.number, output[0].hits[0].offset]),
    inputs.map(({ number }) => [number, 2]),
  );
  assert.deepEqual(await Promise.all(answers), Array(32).fill(undefined));
  await session.close();
});
