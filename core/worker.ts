// Where each worker of the pool starts.
import { parentPort, workerData } from "node:worker_threads";
import { type JobName, JOBS } from "./jobs.ts";
import type { Order } from "./pool/messages.ts";
import { type JobLoader, Server } from "./pool/serve.ts";

const loadJob: JobLoader = async (name) => (await import("./session/jobs.ts")).onWorker(await JOBS[name as JobName]());

const server = new Server(workerData, loadJob, (reply) => parentPort!.postMessage(reply));
parentPort!.on("message", (order: Order) => server.serve(order));
