import { NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { guardOutput, refuseInput } from "../../host/guard.ts";
import { type FileHandle, runtime } from "../../host/runtime.ts";
import { discard, whatIsAt, writeAll, writing } from "../../host/write.ts";
import type { Media } from "../../volume/media.ts";

/** A file that has its name only once it is whole. Until then it is `NAME.ntread-part`. */
export class StagedFile implements Disposable {
  readonly #part: string;
  readonly #file: FileHandle;
  #open = true;
  #published = false;

  /** An existing file is replaced only with `replace`, and only if it is a plain file and not the image. */
  constructor(media: Media, readonly path: string, readonly replace: boolean) {
    this.#part = `${path}.ntread-part`;
    this.#file = writing(path, () => {
      guardOutput(media.hostFiles, path, media.report);
      refuseInput(media.hostFiles, this.#part);
      this.#checkPlace();
      // Left by a run that was killed.
      if (whatIsAt(this.#part)?.isFile) runtime.removeSync(this.#part);
      return runtime.openSync(this.#part, { write: true, createNew: true });
    });
  }

  #checkPlace(): void {
    const found = whatIsAt(this.path);
    if (!found || (this.replace && found.isFile)) return;
    const what = found.isFile ? "exists" : "exists and is not a plain file";
    throw new NtError(STATUS.OBJECT_NAME_COLLISION, `${this.path} ${what}`, "choose another name");
  }

  /** Gives `use` the open file, and describes the host's errors. */
  with<Result>(use: (file: FileHandle) => Result): Result {
    return writing(this.path, () => use(this.#file));
  }

  write(bytes: Uint8Array): void {
    this.with((file) => writeAll(file, bytes));
  }

  publish(): void {
    writing(this.path, () => {
      this.#open = false;
      this.#file.close();
      this.#checkPlace();
      runtime.renameSync(this.#part, this.path);
    });
    this.#published = true;
  }

  [Symbol.dispose](): void {
    if (this.#open) this.#file.close();
    this.#open = false;
    if (!this.#published) discard(this.#part);
  }
}
