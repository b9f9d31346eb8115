// Where each worker of the pool starts.
import { builtin } from "./host/builtins.ts";
import { type JobName, JOBS } from "./jobs.ts";
import type { Order } from "./pool/messages.ts";
import { type JobLoader, Server } from "./pool/serve.ts";

const loadJob: JobLoader = async (name) => (await import("./session/jobs.ts")).onWorker(await JOBS[name as JobName]());

const { parentPort, workerData } = builtin.workerThreads();
const server = new Server(workerData, loadJob, (reply) => parentPort!.postMessage(reply));
parentPort!.on("message", (order: Order) => server.serve(order));
