// The part of Deno's file interface that the core uses. It is spelled out so that the library's types do not need Deno's.

/** What `stat` gives. A field is null where the operating system has no such thing. */
export interface FileStatus {
  readonly isFile: boolean;
  readonly isDirectory: boolean;
  readonly isSymlink: boolean;
  readonly isBlockDevice: boolean | null;
  readonly isCharDevice: boolean | null;
  readonly isFifo: boolean | null;
  readonly isSocket: boolean | null;
  readonly size: number;
  /** How much is stored, in units of 512 bytes. */
  readonly blocks: number | null;
  readonly mtime: Date | null;
  readonly ctime: Date | null;
  readonly dev: number;
  readonly ino: number | null;
  readonly rdev: number | null;
}

export interface FolderEntry {
  readonly name: string;
  readonly isFile: boolean;
  readonly isDirectory: boolean;
  readonly isSymlink: boolean;
}

/** An open file, with a position of its own. */
export interface FileHandle extends Disposable {
  /** Gives null at the end of the file. */
  readSync(target: Uint8Array): number | null;
  writeSync(bytes: Uint8Array): number;
  seekSync(offset: number, whence: number): number;
  truncateSync(size: number): void;
  statSync(): FileStatus;
  /** Gives false if another holds the lock, and throws where there are no locks. */
  tryLockSync(exclusive: boolean): boolean;
  close(): void;
}

export interface OpenOptions {
  readonly read?: boolean;
  readonly write?: boolean;
  readonly create?: boolean;
  readonly createNew?: boolean;
  /** The permissions of a new file. */
  readonly mode?: number;
}

export interface Runtime {
  readonly build: { readonly os: string };
  readonly env: { get(name: string): string | undefined };
  cwd(): string;
  openSync(path: string, options: OpenOptions): FileHandle;
  statSync(path: string): FileStatus;
  lstatSync(path: string): FileStatus;
  realPathSync(path: string): string;
  readDirSync(path: string): Iterable<FolderEntry>;
  readFileSync(path: string): Uint8Array;
  readTextFileSync(path: string): string;
  writeFileSync(path: string, bytes: Uint8Array, options: { readonly createNew: true }): void;
  mkdirSync(path: string, options?: { readonly recursive: boolean }): void;
  renameSync(from: string, to: string): void;
  /** Removes a file or an empty folder. */
  removeSync(path: string): void;
  utimeSync(path: string, accessedSeconds: number, modifiedSeconds: number): void;
}
