// The output folder: its lock, its staging folder, its tree and its manifest.
import { NtError, type PackedError, packError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { guardOutput, refuseInput } from "../../host/guard.ts";
import { inFolder, statusIfAny } from "../../host/paths.ts";
import { OS, runtime } from "../../host/runtime.ts";
import type { FileHandle } from "../../host/runtime_types.ts";
import { notUtf8 } from "../../host/system.ts";
import { discard, whatIsAt, writeAll, writeError, writing } from "../../host/write.ts";
import type { Media } from "../../volume/media.ts";
import type { HostRules } from "../plan/names.ts";
import type { Folder } from "../plan/plan.ts";
import { MANIFEST } from "../report/manifest.ts";
import { secondsOf, STAGING } from "./copy.ts";
import { lockFolder } from "./folder_lock.ts";
import { probeRules } from "./probe.ts";

const MANIFEST_PART = "manifest.part";
const encoder = new TextEncoder();

/** A folder was `made` by this run and so is empty, was `found` there already, or could not be made for this reason. */
export type FolderState = "made" | "found" | PackedError;

/** Makes a folder, or accepts one that is there. A link to a folder is refused. */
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

/**
 * A new folder without subfolders is filled under another name and renamed once, which spares a rename for each file.
 * Windows refuses to rename a folder while a virus scanner has a file in it open.
 */
function isWorthStaging({ children, files }: Folder): boolean {
  return children.size === 0 && files.length > 1 && OS !== "windows";
}

export class OutputFolder implements Disposable {
  readonly manifestPath: string;
  readonly #staging: string;
  readonly #lock: Disposable;
  readonly #states = new Map<Folder, FolderState>();
  /** The folders that are being filled under another name. */
  readonly #stagedFolders = new Map<Folder, string>();
  #staged = false;
  #manifest: FileHandle | undefined;
  #manifestSize = 0;

  constructor(readonly media: Media, readonly path: string) {
    this.manifestPath = inFolder(path, MANIFEST);
    this.#staging = inFolder(path, STAGING);
    // The runtime garbles such a name, and would make another folder than the one that was meant.
    if (path.includes("\ufffd") && !statusIfAny(path.replace(/(?<=\ufffd[^/\ufffd]*)\/[^\ufffd]*$/, ""))) {
      throw notUtf8(path);
    }
    guardOutput(media.hostFiles, path, media.report);
    refuseInput(media.hostFiles, this.manifestPath);
    writing(path, () => runtime.mkdirSync(path, { recursive: true }));
    this.#lock = writing(path, () => lockFolder(path, media.report));
  }

  /** Makes the staging folder, clears what an earlier run left in it, and finds out what the host can hold. */
  prepare(): HostRules {
    return writing(this.path, () => {
      makeFolder(this.#staging, this.#staging);
      this.#staged = true;
      this.#clearStaging();
      return probeRules(this.#staging);
    });
  }

  #clearStaging(): void {
    for (const { name, isDirectory } of [...runtime.readDirSync(this.#staging)]) {
      if (!/\.part\.?$/.test(name)) continue;
      const path = inFolder(this.#staging, name);
      const inside = isDirectory ? Array.from(runtime.readDirSync(path), (each) => inFolder(path, each.name)) : [];
      for (const each of [...inside, path]) {
        refuseInput(this.media.hostFiles, each);
        runtime.removeSync(each);
      }
    }
  }

  /** Starts a manifest. What is appended takes the place of any old one only at {@linkcode publishManifest}. */
  beginManifest(): void {
    const part = inFolder(this.#staging, MANIFEST_PART);
    this.#manifest = writing(this.manifestPath, () => runtime.openSync(part, { write: true, createNew: true }));
  }

  publishManifest(): void {
    writing(this.manifestPath, () => runtime.renameSync(inFolder(this.#staging, MANIFEST_PART), this.manifestPath));
  }

  /** Adds whole lines, or none. */
  append(lines: string | Uint8Array): void {
    const bytes = typeof lines === "string" ? encoder.encode(lines) : lines;
    try {
      writeAll(this.#manifest!, bytes);
      this.#manifestSize += bytes.length;
    } catch (error) {
      writing(this.manifestPath, () => this.#manifest!.truncateSync(this.#manifestSize));
      throw writeError(this.manifestPath, error);
    }
  }

  /** `folders` has each after its parent. */
  makeFolders(folders: readonly Folder[], mayBeStaged: (folder: Folder) => boolean): void {
    for (const folder of folders) {
      const above = folder.parent && this.stateOf(folder.parent);
      try {
        if (above === "made" && isWorthStaging(folder) && mayBeStaged(folder)) {
          this.#stagedFolders.set(folder, `${STAGING}/folder-${folder.index}.part`);
        }
        const place = this.stagingOf(folder) ?? folder.output;
        this.#states.set(
          folder,
          typeof above === "object" ? above : makeFolder(inFolder(this.path, place), folder.output),
        );
      } catch (error) {
        this.#stagedFolders.delete(folder);
        this.#states.set(folder, packError(writeError(folder.output, error)));
      }
    }
  }

  /** Where a folder is until it has its name, relative to the output. */
  stagingOf(folder: Folder): string | undefined {
    return this.#stagedFolders.get(folder);
  }

  publishFolder(folder: Folder): void {
    const [staged, path] = [this.stagingOf(folder)!, folder.output].map((each) => inFolder(this.path, each));
    writing(folder.output, () => runtime.renameSync(staged, path));
    this.#stagedFolders.delete(folder);
  }

  stateOf(folder: Folder): FolderState {
    return this.#states.get(folder)!;
  }

  /** Comes last, since adding a file changes its folder's time. */
  keepFolderTimes(): void {
    for (const [{ modified, output }, state] of this.#states) {
      if (!modified || typeof state === "object") continue;
      try {
        runtime.utimeSync(inFolder(this.path, output), secondsOf(modified), secondsOf(modified));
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
    this.#lock[Symbol.dispose]();
  }
}
