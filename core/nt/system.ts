import { describeFinding, type Finding } from "../base/error/finding.ts";
import { escapeText } from "../base/text/escape.ts";
import { isAbsolute } from "../host/paths.ts";
import { runtime } from "../host/runtime.ts";
import { parseKey } from "../volume/bitlocker/keys.ts";
import { Media } from "../volume/media.ts";
import type { MediaOptions } from "../volume/options.ts";
import type { Volume } from "../volume/volume.ts";
import { diskName, volumeName } from "./device.ts";
import { HandleTable } from "./handles.ts";
import { Kernel } from "./kernel.ts";
import { PROCESS_STATES, stateOf } from "./process_state.ts";
import { shadowCopiesOf } from "./shadow_names.ts";
import { NtThread } from "./thread.ts";

/** The size of a system's pool and cache. */
export interface SystemOptions {
  /** The most worker threads to start. The default is one for each core, up to 8. */
  readonly workers?: number;
  /** The bytes of cache that each thread keeps. The default is 8 MiB, and the least is 768 KiB. */
  readonly cacheSize?: number;
}

/** How to open an image. */
export interface ImageOptions {
  /** `raw` skips recognition and reads the one file as it is. */
  readonly format?: "raw";
  /** Parents, backing files or extents that the caller vouches for, wherever they lie. */
  readonly parents?: readonly string[];
  /** The path of a GNU ddrescue map. Whatever it does not mark as rescued is unreadable. */
  readonly mapfile?: string;
  /** Gives the filler that an E01 stores for sectors its imager could not read, which are otherwise unreadable. */
  readonly keepFiller?: boolean;
  /** Further disks of the same machine, in any container and any order, for volumes that span them. */
  readonly disks?: readonly string[];
  /**
   * Keys for BitLocker volumes, each of which takes the one that fits. A string is a password, a recovery password or a
   * volume key in hexadecimal. Bytes are the content of a file that holds one of those, or of a .BEK file.
   */
  readonly keys?: readonly (string | Uint8Array)[];
  /** Makes the volume that starts at this disk byte the only one, whatever the partition table says. */
  readonly volumeOffset?: number;
  /** The OEM code page of FAT's short names. The default is 437. */
  readonly codepage?: number;
  /** The zone of FAT's local times: an IANA name, `UTC`, or an offset such as `+02:00`. */
  readonly timezone?: string;
  /** Gets each notice and each loss once, as it is found. Without it and `onWarning`, they go to `console.warn`. */
  readonly onFinding?: (finding: Finding) => void;
  /** Gets the same as `onFinding`, each as a line of text. */
  readonly onWarning?: (message: string) => void;
}

/** The object names of an attached image. */
export interface AttachedDisk {
  /** The whole disk: `\??\PhysicalDrive0`. */
  readonly name: string;
  /** Each volume's number as `ntread info` gives it, and its name: `\Device\Harddisk0\Partition1`. */
  readonly volumes: readonly { readonly number: number; readonly name: string }[];
  /** The id and the name of each derived volume and each volume of a further disk, where there are any. */
  readonly derivedVolumes?: readonly { readonly id: string; readonly name: string }[];
}

// The state behind an NtSystem, kept out of its public surface.
const kernels = new WeakMap<NtSystem, Kernel>();

export function kernelOf(system: NtSystem): Kernel {
  return kernels.get(system)!;
}

/** Warnings hold text from the image, so they are escaped on the way to a terminal. */
export function openMedia(path: string, { onFinding, onWarning, keys = [], ...options }: ImageOptions): Media {
  // ImageOptions spells out the options of the layers below for the manual, and must not miss one.
  const spec = { path, options: options satisfies Pick<ImageOptions, keyof MediaOptions> };
  const parsedKeys = keys.map((key, index) => parseKey(key, `key ${index + 1}`));
  const media = new Media(spec, (finding) => {
    const line = describeFinding(finding);
    if (!onFinding && !onWarning) console.warn("ntread: %s", escapeText(line));
    onFinding?.(finding);
    onWarning?.(line);
  });
  media.stack.addKeys(parsedKeys);
  return media;
}

/** Files are opened again later, by workers for one, and the program may have changed its folder by then. */
export function withAbsolutePaths<Options extends ImageOptions>(path: string, options: Options): [string, Options] {
  const absolute = (each: string): string => isAbsolute(each) ? each : `${runtime.cwd()}/${each}`;
  const { parents, disks, mapfile } = options;
  const paths = { parents: parents?.map(absolute), disks: disks?.map(absolute), mapfile: mapfile && absolute(mapfile) };
  return [absolute(path), { ...options, ...paths }];
}

/**
 * A small Windows: disks, processes, a cache and a pool of workers.
 *
 * ```ts
 * import { ACCESS, NtSystem, OPTION, SHARE, STATUS } from "ntread";
 * import assert from "node:assert/strict";
 *
 * await using system = new NtSystem();
 * system.attach("fixtures/demo/demo.qcow2");
 * const thread = system.createProcess().createThread();
 *
 * const file = { value: 0 };
 * const io = { Status: 0, Information: 0 };
 * const name = { ObjectName: "\\??\\D:\\README.txt" };
 * const access = ACCESS.FILE_READ_DATA | ACCESS.SYNCHRONIZE;
 * thread.NtOpenFile(file, access, name, io, SHARE.FILE_SHARE_READ, OPTION.FILE_SYNCHRONOUS_IO_NONALERT);
 *
 * const buffer = new Uint8Array(16);
 * assert.equal(thread.NtReadFile(file.value, null, null, null, io, buffer, 16, 0n, null), STATUS.SUCCESS);
 * assert.equal(io.Information, 16);
 * ```
 */
export class NtSystem implements AsyncDisposable {
  /** Starts no thread: workers come with the first asynchronous read. */
  constructor({ workers, cacheSize }: SystemOptions = {}) {
    if (workers !== undefined && !(Number.isInteger(workers) && workers >= 1)) {
      throw new RangeError(`a pool needs at least one worker, not ${workers}`);
    }
    if (cacheSize !== undefined && !(Number.isSafeInteger(cacheSize) && cacheSize >= 0)) {
      throw new RangeError(`the size of the cache must be a number of bytes, not ${cacheSize}`);
    }
    kernels.set(this, new Kernel(workers, cacheSize));
  }

  /**
   * Opens an image or device read-only, as the next disk. Volumes whose files can be read get drive letters from
   * `\??\C:`. Throws an `NtError` if it cannot be opened.
   */
  attach(path: string, options: ImageOptions = {}): AttachedDisk {
    const media = openMedia(...withAbsolutePaths(path, options));
    let found: readonly Volume[];
    try {
      found = media.stack.discover("historic").filter((volume) => !volume.isDisk());
    } catch (error) {
      // Attached, it would fail every later name that has a drive letter.
      media.close();
      throw error;
    }
    const device = kernelOf(this).attach(media);
    const shadowNames = new Map(shadowCopiesOf(kernelOf(this)).map(({ volume, name }) => [volume, name]));
    const named = found.map((volume) => ({
      id: volume.id,
      name: shadowNames.get(volume) ?? volumeName(device, volume),
    }));
    const derivedVolumes = named.flatMap(({ id, name }) => typeof id === "string" ? [{ id, name }] : []);
    return {
      name: diskName(device),
      volumes: named.flatMap(({ id, name }) => typeof id === "number" ? [{ number: id, name }] : []),
      ...(derivedVolumes.length > 0 && { derivedVolumes }),
    };
  }

  /** Makes a process with an empty handle table. */
  createProcess(): NtProcess {
    return new NtProcess(this);
  }

  /** Cancels the requests in flight, waits for them, ends the workers and closes the images. */
  close(): Promise<void> {
    return kernelOf(this).close();
  }

  /** The same as {@linkcode NtSystem.close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** A process, which owns a handle table. */
export class NtProcess {
  /** The system it runs in. */
  readonly system: NtSystem;

  /** The same as `system.createProcess()`. */
  constructor(system: NtSystem) {
    this.system = system;
    const kernel = kernelOf(system);
    PROCESS_STATES.set(this, { kernel, handles: new HandleTable(), pool: kernel.pool });
  }

  /** Makes a thread. Any number of them can take turns on one JavaScript thread. */
  createThread(): NtThread {
    return new NtThread(this);
  }

  /** Closes all its handles, which frees its locks. */
  exit(): void {
    stateOf(this).handles.closeAll();
  }
}
