import { tracer } from "../base/trace/tracer.ts";
import type { JobInput, JobName, JobOutput } from "../jobs.ts";
import { type Device, diskName, volumeName } from "../nt/device.ts";
import { stateOf } from "../nt/process_state.ts";
import { type ImageOptions, kernelOf, NtSystem, openMedia, type SystemOptions } from "../nt/system.ts";
import type { NtThread } from "../nt/thread.ts";
import type { ObjectAttributes } from "../nt/types.ts";
import type { Pool } from "../pool/pool.ts";
import type { Media, StreamRef } from "../volume/media.ts";
import { Reader } from "./reader.ts";
import type { Target } from "./target.ts";

export function refOf({ volume, file, view }: Target): StreamRef {
  return { volume: volume?.id, id: file?.entry.id, stream: file?.stream, raw: view?.raw, slack: view?.slack };
}

/** One open image, attached to a system of its own, with a thread to make calls on. */
export class Session {
  readonly system: NtSystem;
  readonly thread: NtThread;
  readonly device: Device;
  readonly pool: Pool;
  readonly #queues = new Map<string, Session>();

  constructor(readonly media: Media, options?: SystemOptions, shared?: Pick<Session, "system" | "device" | "pool">) {
    this.system = shared?.system ?? new NtSystem(options);
    this.device = shared?.device ?? kernelOf(this.system).attach(media);
    const process = this.system.createProcess();
    this.pool = stateOf(process).pool = shared?.pool ?? kernelOf(this.system).pool;
    this.thread = process.createThread();
  }

  static open(path: string, { workers, cacheSize, ...options }: ImageOptions & SystemOptions = {}): Session {
    const span = tracer?.begin("container", "open", 0, 0, { name: path });
    try {
      const media = openMedia(path, options);
      if (span) Object.assign(span, { length: media.disk.size, note: media.disk.format });
      return new Session(media, { workers, cacheSize });
    } finally {
      tracer?.end(span);
    }
  }

  /** The same session on a named queue: its jobs and asynchronous reads get workers of their own. */
  on(queue: string, workers?: number): Session {
    let session = this.#queues.get(queue);
    if (session) return session;
    const { system, device, media } = this;
    session = new Session(media, undefined, { system, device, pool: kernelOf(system).addPool(workers) });
    this.#queues.set(queue, session);
    return session;
  }

  /** Runs a job of `core/jobs.ts` on the least busy of the first `width` workers. */
  runJob<Name extends JobName>(name: Name, input: JobInput<Name>, width?: number): Promise<JobOutput<Name>> {
    return this.pool.runJob(name, this.device, input, width) as Promise<JobOutput<Name>>;
  }

  /** Waits for the work that is out on all queues, and ends the workers. The image stays open. */
  stopWorkers(): Promise<void> {
    return kernelOf(this.system).stopWorkers();
  }

  /** What NtOpenFile takes to open a stream. Unless `AsFile`, a disk or volume has the rules of a device. */
  attributesOf(ref: StreamRef, AsFile = true): ObjectAttributes {
    const { device, media } = this;
    const ObjectName = ref.volume === undefined ? diskName(device) : volumeName(device, media.volume(ref.volume));
    return { ObjectName, Record: ref.id, Stream: ref.stream, View: ref, AsFile };
  }

  /** Opens a stream for reading. Throws why its bytes cannot be had. */
  openStream(ref: StreamRef): Reader {
    return new Reader(this.thread, this.attributesOf(ref));
  }

  /** The same for one pass in large reads, which leave the cache alone. */
  openForOnePass(ref: StreamRef): Reader {
    return new Reader(this.thread, this.attributesOf(ref), true);
  }

  open(target: Target): Reader {
    return this.openStream(refOf(target));
  }

  close(): Promise<void> {
    return this.system.close();
  }
}
