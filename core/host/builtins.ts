// Node's built-in modules, which Deno has too. Each loads on first use, because an import would slow every start.
import type * as buffer from "node:buffer";
import type * as childProcess from "node:child_process";
import type * as crypto from "node:crypto";
import type * as fs from "node:fs";
import type * as timers from "node:timers";
import type * as workerThreads from "node:worker_threads";
import type * as zlib from "node:zlib";

export type { Decipheriv, Hash } from "node:crypto";
export type { Worker } from "node:worker_threads";

function lazily<Module>(name: string): () => Module {
  let loaded: Module | undefined;
  return () => loaded ??= process.getBuiltinModule(name) as Module;
}

export const builtin: {
  readonly buffer: () => typeof buffer;
  readonly childProcess: () => typeof childProcess;
  readonly crypto: () => typeof crypto;
  readonly fs: () => typeof fs;
  readonly timers: () => typeof timers;
  readonly workerThreads: () => typeof workerThreads;
  readonly zlib: () => typeof zlib;
} = {
  buffer: lazily("node:buffer"),
  childProcess: lazily("node:child_process"),
  crypto: lazily("node:crypto"),
  fs: lazily("node:fs"),
  timers: lazily("node:timers"),
  workerThreads: lazily("node:worker_threads"),
  zlib: lazily("node:zlib"),
};
