// The output folder: its lock, its staging place, its tree and its manifest.
import { NtError, type PackedError, packError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { type FileHandle, runtime } from "../../host/runtime.ts";
import type { Media } from "../../volume/media.ts";
import type { HostRules } from "../plan/names.ts";
import type { Folder } from "../plan/plan.ts";
import { MANIFEST } from "../report/manifest.ts";
import { secondsOf, STAGING } from "./copy.ts";
import {
  discard,
  probeRules,
  refuseImage,
  refuseInspectedDevice,
  whatIsAt,
  writeAll,
  writeError,
  writing,
} from "./host.ts";

const encoder = new TextEncoder();

/** `made` by this run, and so empty; `found` there; or why it cannot be had. */
export type FolderState = "made" | "found" | PackedError;

/** The system drops the lock when the process ends, however it ends. Some systems have none for a folder. */
function lock(directory: string): FileHandle | undefined {
  let folder: FileHandle | undefined;
  try {
    folder = runtime.openSync(directory, { read: true });
    if (folder.tryLockSync(true)) return folder;
  } catch {
    folder?.close();
    return undefined;
  }
  folder.close();
  throw new NtError(
    STATUS.SHARING_VIOLATION,
    `another ntread is writing to ${directory}`,
    "give each run its own folder",
  );
}

/** Makes a folder, or accepts one that is there. A link to one is not one. */
function makeFolder(path: string, name: string): "made" | "found" {
  try {
    runtime.mkdirSync(path);
    return "made";
  } catch (error) {
    const found = whatIsAt(path);
    if (!found) throw error;
    if (found.isDirectory) return "found";
    const message = `${name} exists and is ${found.isSymlink ? "a link, which is never followed" : "not a folder"}`;
    throw new NtError(STATUS.OBJECT_NAME_COLLISION, message, "move it away");
  }
}

export class OutputFolder implements Disposable {
  readonly manifestPath: string;
  readonly #staging: string;
  readonly #lock: FileHandle | undefined;
  readonly #states = new Map<Folder, FolderState>();
  #staged = false;
  #manifest: FileHandle | undefined;
  #manifestSize = 0;
  #buffer = new Uint8Array(0);

  constructor(readonly media: Media, readonly path: string) {
    this.manifestPath = `${path}/${MANIFEST}`;
    this.#staging = `${path}/${STAGING}`;
    refuseInspectedDevice(media, path);
    refuseImage(media, this.manifestPath);
    writing(path, () => runtime.mkdirSync(path, { recursive: true }));
    this.#lock = lock(path);
  }

  /** Makes the staging place, empty of what an earlier run left, and finds out what the host can hold. */
  prepare(): HostRules {
    return writing(this.path, () => {
      makeFolder(this.#staging, this.#staging);
      this.#staged = true;
      this.#clearStaging();
      return probeRules(this.#staging);
    });
  }

  #clearStaging(): void {
    for (const { name } of [...runtime.readDirSync(this.#staging)]) {
      if (!/\.part\.?$/.test(name)) continue;
      refuseImage(this.media, `${this.#staging}/${name}`);
      runtime.removeSync(`${this.#staging}/${name}`);
    }
  }

  /** Starts a manifest. What is appended takes the place of any old one only at {@linkcode publishManifest}. */
  beginManifest(): void {
    const part = `${this.#staging}/manifest.part`;
    this.#manifest = writing(this.manifestPath, () => runtime.openSync(part, { write: true, createNew: true }));
  }

  publishManifest(): void {
    writing(this.manifestPath, () => runtime.renameSync(`${this.#staging}/manifest.part`, this.manifestPath));
  }

  /** Adds whole lines, or none. */
  append(text: string): void {
    // A new buffer for each job would pile up between collections. No UTF-16 unit takes more than three bytes.
    if (this.#buffer.length < text.length * 3) this.#buffer = new Uint8Array(text.length * 4);
    const bytes = this.#buffer.subarray(0, encoder.encodeInto(text, this.#buffer).written);
    try {
      writeAll(this.#manifest!, bytes);
      this.#manifestSize += bytes.length;
    } catch (error) {
      writing(this.manifestPath, () => this.#manifest!.truncateSync(this.#manifestSize));
      throw writeError(this.manifestPath, error);
    }
  }

  /** `folders` has each after its parent. */
  makeFolders(folders: readonly Folder[]): void {
    for (const folder of folders) {
      const above = folder.parent && this.stateOf(folder.parent);
      try {
        this.#states.set(
          folder,
          typeof above === "object" ? above : makeFolder(`${this.path}/${folder.output}`, folder.output),
        );
      } catch (error) {
        this.#states.set(folder, packError(writeError(folder.output, error)));
      }
    }
  }

  stateOf(folder: Folder): FolderState {
    return this.#states.get(folder)!;
  }

  /** Comes last, since adding a file changes its folder's time. */
  keepFolderTimes(): void {
    for (const [{ modified, output }, state] of this.#states) {
      if (!modified || typeof state === "object") continue;
      try {
        runtime.utimeSync(`${this.path}/${output}`, secondsOf(modified), secondsOf(modified));
      } catch {
        // The host cannot hold this time.
      }
    }
  }

  [Symbol.dispose](): void {
    this.#manifest?.close();
    try {
      if (this.#staged) this.#clearStaging();
    } catch {
      // The next run clears it, and an error is already on its way.
    }
    if (this.#staged) discard(this.#staging);
    this.#lock?.close();
  }
}
