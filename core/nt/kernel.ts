import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { DEFAULT_CACHE_SIZE, PageCache } from "../cache/page_cache.ts";
import { stampOf } from "../pool/identity.ts";
import type { MediaKey } from "../pool/messages.ts";
import { defaultPoolSize, Pool } from "../pool/pool.ts";
import type { Media, StreamRef } from "../volume/media.ts";
import { cancelAll } from "./cancel.ts";
import type { Device } from "./device.ts";
import { InFlight } from "./in_flight.ts";
import { StreamState } from "./stream.ts";

/** Streams without a handle that are kept, so that opening one again finds its pages still cached. */
const KEPT_STREAMS = 32;

/** Each pool numbers its threads in a block of this size, so that no two threads in a trace share a number. */
const THREADS_PER_POOL = 100;

// In the bundle, every file lies in one folder.
const WORKER_URL = new URL(import.meta.url.endsWith(".ts") ? "../worker.ts" : "./worker.js", import.meta.url);

/** What all processes of a system share: devices, open streams, the cache and the pool. */
export class Kernel {
  readonly devices: Device[] = [];
  readonly requests = new InFlight();
  readonly cache: PageCache;
  readonly pool: Pool;
  /** The main pool, then those of named queues. */
  readonly #pools: Pool[];
  /** By record number. Each list is short, since a file has few streams. */
  #streams = new Map<number | undefined, StreamState[]>();
  #streamCount = 0;
  #sweepAt = 2 * KEPT_STREAMS;
  #closing: Promise<void> | undefined;

  constructor(workers: number = defaultPoolSize(), cacheSize: number = DEFAULT_CACHE_SIZE) {
    this.cache = new PageCache(cacheSize);
    this.pool = new Pool(WORKER_URL, workers, cacheSize);
    this.#pools = [this.pool];
  }

  /** Makes a further pool, for work that must not wait behind the main one's. */
  addPool(workers: number = defaultPoolSize()): Pool {
    const pool = new Pool(WORKER_URL, workers, this.pool.cacheSize);
    pool.tracesJobs = this.pool.tracesJobs;
    pool.lastThread = this.#pools.length * THREADS_PER_POOL;
    for (const device of this.devices) pool.addMedia(device);
    this.#pools.push(pool);
    return pool;
  }

  async stopWorkers(): Promise<void> {
    await Promise.all(this.#pools.map((pool) => pool.stop()));
  }

  attach(media: Media): Device {
    if (this.#closing) {
      media.close();
      throw new NtError(STATUS.VOLUME_DISMOUNTED, "the system has been closed");
    }
    const number = this.devices.length;
    const stamp = stampOf(media);
    const key = (): MediaKey => ({ id: number, spec: media.spec, stamp, volumes: media.stack.specs });
    const device = { number, media, key, report: media.report, detached: false };
    this.devices.push(device);
    for (const pool of this.#pools) pool.addMedia(device);
    return device;
  }

  /** New reads are refused at once, because a program that hears of a cancelled read may issue another. */
  close(): Promise<void> {
    if (this.#closing) return this.#closing;
    for (const device of this.devices) device.detached = true;
    cancelAll(this.requests.all);
    return this.#closing = this.stopWorkers().then(() => this.devices.forEach((device) => device.media.close()));
  }

  /** The one state of a stream, which all its opens share. */
  stream(device: Device, ref: StreamRef): StreamState {
    const known = this.#streams.get(ref.id)?.find((state) => state.is(device, ref));
    if (known) return known;
    if (this.#streamCount >= this.#sweepAt) this.#sweep();
    const state = new StreamState(device, ref);
    this.#keep(state);
    return state;
  }

  #keep(state: StreamState): void {
    if (!this.#streams.get(state.ref.id)?.push(state)) this.#streams.set(state.ref.id, [state]);
    this.#streamCount++;
  }

  #sweep(): void {
    let excess = this.#streamCount - KEPT_STREAMS;
    const all = this.#streams.values();
    // A new Map is made, because an old one would keep its deleted entries alive until V8's next full collection.
    this.#streams = new Map();
    this.#streamCount = 0;
    for (const states of all) {
      for (const state of states) if (excess-- <= 0 || state.opens.length > 0) this.#keep(state);
    }
    this.#sweepAt = 2 * Math.max(KEPT_STREAMS, this.#streamCount);
  }
}
