// Checking an output folder against its manifest, and an image against the hashes that it stores.
import { messageOf, NtError } from "../../base/error/error.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import { inFolder } from "../../host/paths.ts";
import { OS, runtime } from "../../host/runtime.ts";
import type { FileHandle } from "../../host/runtime_types.ts";
import { whatIsAt } from "../../host/write.ts";
import { chunksOverlapped, chunksSync, WORTH_A_POOL } from "../../session/chunks.ts";
import { type Digests, Hashes, type HashName } from "../../session/hashes.ts";
import { Md5 } from "../../session/md5.ts";
import { addBadRange, type BadRange } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import { SideHashes } from "../../session/side_hashes.ts";
import { type FileLine, isFileLine, MANIFEST, readLines, readStart, type StartLine, Tally } from "./manifest.ts";

/** One way in which a folder is not what its manifest says. */
export interface Problem {
  readonly problem: "missing" | "changed" | "extra" | "outside" | "unreadable" | "malformed" | "unfinished";
  /** Relative to the folder. */
  readonly output: string;
  readonly reason: string;
}

function isInside(output: string): boolean {
  const parts = output.split(OS === "windows" ? /[\\/:]/ : "/");
  return parts.every((part) => part !== "" && part !== "." && part !== ".." && !part.includes("\0"));
}

/** A folder that is being checked. It follows no link, so a manifest cannot make it read anything outside. */
export class FolderCheck implements Disposable {
  readonly start: StartLine;
  /** What the manifest records. */
  readonly recorded = new Tally();
  verified = 0;
  readonly #manifest: FileHandle;
  /** The plain files (true) and other things that no line has claimed yet, by folder and name. */
  readonly #unclaimed = new Map<string, Map<string, boolean>>();
  readonly #buffer = new Uint8Array(1 << 20);
  #doneBytes = 0;

  constructor(readonly directory: string, readonly onProgress: (doneBytes: number) => void) {
    const path = inFolder(directory, MANIFEST);
    try {
      if (!whatIsAt(path)?.isFile) throw new Error(`it has no ${MANIFEST}`);
      this.#manifest = runtime.openSync(path, { read: true });
    } catch (error) {
      const message = `cannot verify ${directory}: ${messageOf(error)}`;
      throw new NtError(STATUS.OBJECT_NAME_NOT_FOUND, message, "give a folder that extract wrote, or an image");
    }
    this.start = readStart(this.#manifest, path);
  }

  *#survey(): Generator<Problem> {
    for (const todo = [""]; todo.length > 0;) {
      const prefix = todo.pop()!;
      const files = new Map<string, boolean>();
      this.#unclaimed.set(prefix, files);
      try {
        for (const { name, isFile, isDirectory } of runtime.readDirSync(inFolder(this.directory, prefix))) {
          if (isDirectory) todo.push(`${prefix}${name}/`);
          else files.set(name, isFile);
        }
      } catch (error) {
        yield { problem: "unreadable", output: prefix, reason: messageOf(error) };
      }
    }
  }

  /** Whether a plain file, something else or nothing has this name. */
  #claim(output: string): boolean | undefined {
    const split = output.lastIndexOf("/") + 1;
    const files = this.#unclaimed.get(output.slice(0, split));
    const isFile = files?.get(output.slice(split));
    files?.delete(output.slice(split));
    return isFile;
  }

  /** How the content differs, if it does. */
  #difference(line: FileLine): string | undefined {
    using file = runtime.openSync(inFolder(this.directory, line.output!), { read: true });
    const [size, recorded] = [file.statSync().size, line.outputSize ?? line.size];
    if (size !== recorded) return `it has ${size} bytes, not ${recorded}`;
    const names = this.start.settings.hashes;
    if (names.length === 0) return undefined;
    const hashes = new Hashes(names);
    for (let left = size, count; left > 0 && (count = file.readSync(this.#buffer)) !== null; left -= count) {
      hashes.update(this.#buffer.subarray(0, count));
      this.onProgress(this.#doneBytes += count);
    }
    const digests = hashes.digests();
    const name = names.find((each) => digests[each] !== line[each]);
    return name && `its ${name} is ${digests[name]}, not ${line[name]}`;
  }

  #check(line: FileLine, output: string): Problem | undefined {
    if (!isInside(output)) return { problem: "outside", output, reason: "the manifest points outside the folder" };
    const isFile = this.#claim(output);
    if (isFile === undefined) return { problem: "missing", output, reason: `it should hold ${line.path}` };
    try {
      const reason = isFile ? this.#difference(line) : "it is not a plain file";
      if (reason) return { problem: "changed", output, reason };
    } catch (error) {
      return { problem: "unreadable", output, reason: messageOf(error) };
    }
    this.verified++;
    return undefined;
  }

  *problems(): Generator<Problem> {
    yield* this.#survey();
    this.#claim(MANIFEST);
    let end: Record<string, unknown> | undefined;
    let files = 0;
    for (const { number, value } of readLines(this.#manifest)) {
      if (value?.type === "end") end = value;
      if (value && !("path" in value)) continue;
      if (!isFileLine(value)) {
        yield { problem: "malformed", output: MANIFEST, reason: `line ${number} is not one that extract writes` };
        continue;
      }
      files++;
      this.recorded.count(value);
      const problem = value.status === "ok" || value.status === "partial"
        ? this.#check(value, value.output!)
        : undefined;
      if (problem) yield problem;
    }
    const planned = this.start.plan.files;
    if (end?.finished !== true) {
      yield {
        problem: "unfinished",
        output: MANIFEST,
        reason: `the extraction did not end; ${option("resume")} finishes it`,
      };
    } else if (files !== planned) {
      yield { problem: "malformed", output: MANIFEST, reason: `it has lines for ${files} files, not ${planned}` };
    }
    if (typeof end?.report === "string") this.#claim(end.report);
    for (const [prefix, names] of this.#unclaimed) {
      for (const name of names.keys()) {
        yield { problem: "extra", output: prefix + name, reason: "the manifest does not list it" };
      }
    }
  }

  [Symbol.dispose](): void {
    this.#manifest.close();
  }
}

/** MD5 and the `others` of the whole virtual disk, with zeros for the `bad` ranges. */
export async function hashDisk(
  session: Session,
  others: readonly HashName[],
  onProgress: (doneBytes: number) => void,
): Promise<{ digests: Digests; bad: BadRange[] }> {
  const whole = { offset: 0, length: session.media.disk.size };
  // MD5 takes as long as all else together, so this thread reads only when it would otherwise wait.
  const side = whole.length < WORTH_A_POOL ? undefined : new SideHashes(session, others);
  using reader = session.openStream({});
  const [md5, hashes] = [new Md5(), new Hashes(side ? [] : others)];
  const bad: BadRange[] = [];
  const { pool } = session;
  const chunks = side ? chunksOverlapped(reader, whole, { share: side.update, pool }) : chunksSync(reader, whole);
  for await (const chunk of chunks) {
    md5.update(chunk.bytes);
    hashes.update(chunk.bytes);
    for (const range of chunk.bad) addBadRange(bad, range);
    onProgress(chunk.offset + chunk.bytes.length);
  }
  return { digests: { md5: md5.digest(), ...hashes.digests(), ...await side?.digests() }, bad };
}
