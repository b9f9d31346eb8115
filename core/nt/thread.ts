import type { NtError } from "../base/error/error.ts";
import { type NtStatus, STATUS } from "../base/error/status.ts";
import { cancelOwnIo, cancelProcessIo, exitThread } from "./cancel.ts";
import { DISPOSITION, WAIT_TYPE } from "./constants.ts";
import { ThreadContext } from "./context.ts";
import { create } from "./create.ts";
import { queryDirectory } from "./directory.ts";
import { fsControl } from "./fs_control.ts";
import { queryInformation, setInformation } from "./information.ts";
import { lockFile, unlockFile } from "./lock.ts";
import { addSignalObject, changeEvent, close, createEvent, duplicate, postPacket } from "./object_calls.ts";
import { PortObject } from "./objects.ts";
import { stateOf } from "./process_state.ts";
import { read } from "./read.ts";
import { succeed } from "./request.ts";
import type { NtProcess } from "./system.ts";
import type { ApcRoutine, CompletionPacket, Handle, IoStatusBlock, ObjectAttributes, Out, Timeout } from "./types.ts";
import { queryVolumeInformation } from "./volume_information.ts";
import { delay, removePackets, waitForObjects } from "./wait.ts";

/**
 * A thread of an {@linkcode NtProcess}, which owns an APC queue. The NT calls are its methods, with Windows' parameters
 * in Windows' order. They return their NTSTATUS and do not throw; only waits are promises.
 */
export class NtThread {
  /** The process whose handles it uses. */
  readonly process: NtProcess;
  readonly #context: ThreadContext;

  /** The same as `process.createThread()`. */
  constructor(process: NtProcess) {
    this.process = process;
    this.#context = new ThreadContext(stateOf(process));
  }

  /** Why this thread's latest failed call failed. A request that fails later has that in its status block. */
  get lastError(): NtError | undefined {
    return this.#context.lastError;
  }

  /**
   * A call on a synchronous handle that must wait for a lock returns STATUS_PENDING, since JavaScript cannot block.
   * This is then what the call returns in Windows, once its wait is over.
   */
  get blockedCall(): Promise<NtStatus> | undefined {
    return this.#context.blockedCall;
  }

  /** Ends the thread: its APCs are lost, and its requests are cancelled unless their file has a completion port. */
  exit(): void {
    exitThread(this.#context);
  }

  /** Opens a file, directory, volume or disk. Nothing is ever created: such dispositions give STATUS_MEDIA_WRITE_PROTECTED. */
  NtCreateFile(
    FileHandle: Out<Handle>,
    DesiredAccess: number,
    ObjectAttributes: ObjectAttributes,
    IoStatusBlock: IoStatusBlock,
    _AllocationSize: bigint | null,
    _FileAttributes: number,
    ShareAccess: number,
    CreateDisposition: number,
    CreateOptions: number,
    _EaBuffer: Uint8Array | null = null,
    _EaLength = 0,
  ): NtStatus {
    return create(this.#context, {
      handle: FileHandle,
      access: DesiredAccess,
      attributes: ObjectAttributes,
      ioStatus: IoStatusBlock,
      share: ShareAccess,
      disposition: CreateDisposition,
      options: CreateOptions,
    });
  }

  /** NtCreateFile with FILE_OPEN. */
  NtOpenFile(
    FileHandle: Out<Handle>,
    DesiredAccess: number,
    ObjectAttributes: ObjectAttributes,
    IoStatusBlock: IoStatusBlock,
    ShareAccess: number,
    OpenOptions: number,
  ): NtStatus {
    return this.NtCreateFile(
      FileHandle,
      DesiredAccess,
      ObjectAttributes,
      IoStatusBlock,
      null,
      0,
      ShareAccess,
      DISPOSITION.FILE_OPEN,
      OpenOptions,
    );
  }

  /**
   * Reads on this thread if the handle is synchronous. Otherwise it returns STATUS_PENDING and a worker reads: straight
   * into `Buffer` if that is a view of a SharedArrayBuffer, or else into a copy that is made before completion.
   */
  NtReadFile(
    FileHandle: Handle | null,
    Event: Handle | null,
    ApcRoutine: ApcRoutine | null,
    ApcContext: unknown,
    IoStatusBlock: IoStatusBlock | null,
    Buffer: Uint8Array | null,
    Length: number,
    ByteOffset: bigint | null = null,
    Key: number | null = null,
  ): NtStatus {
    return read(this.#context, {
      handle: FileHandle,
      event: Event,
      apcRoutine: ApcRoutine,
      apcContext: ApcContext,
      ioStatus: IoStatusBlock,
      buffer: Buffer,
      segments: undefined,
      length: Length,
      byteOffset: ByteOffset,
      key: Key ?? 0,
    });
  }

  /** Reads into pages of 4096 bytes, in order. The handle must be asynchronous and unbuffered. */
  NtReadFileScatter(
    FileHandle: Handle | null,
    Event: Handle | null,
    ApcRoutine: ApcRoutine | null,
    ApcContext: unknown,
    IoStatusBlock: IoStatusBlock | null,
    SegmentArray: readonly Uint8Array[] | null,
    Length: number,
    ByteOffset: bigint | null,
    Key: number | null = null,
  ): NtStatus {
    const notify = { event: Event, apcRoutine: ApcRoutine, apcContext: ApcContext, ioStatus: IoStatusBlock };
    const range = { length: Length, byteOffset: ByteOffset, key: Key ?? 0 };
    return read(this.#context, { handle: FileHandle, ...notify, buffer: null, segments: SegmentArray ?? [], ...range });
  }

  /** Closes a handle. Its requests in flight still complete. */
  NtClose(Handle: Handle): NtStatus {
    return close(this.#context, Handle);
  }

  /** Gives a process another handle to the same object. Null stands for this thread's process. */
  NtDuplicateObject(
    SourceProcess: NtProcess | null,
    SourceHandle: Handle,
    TargetProcess: NtProcess | null,
    TargetHandle: Out<Handle>,
    DesiredAccess: number,
    _HandleAttributes: number,
    Options: number,
  ): NtStatus {
    const [source, target] = [SourceProcess, TargetProcess].map((each) => stateOf(each ?? this.process).handles);
    return duplicate(this.#context, source, SourceHandle, target, TargetHandle, DesiredAccess, Options);
  }

  /** Makes an event. Events have no names. */
  NtCreateEvent(
    EventHandle: Out<Handle>,
    DesiredAccess: number,
    _ObjectAttributes: null,
    EventType: number,
    InitialState: boolean,
  ): NtStatus {
    return createEvent(this.#context, EventHandle, DesiredAccess, EventType, InitialState);
  }

  /** Signals an event. */
  NtSetEvent(EventHandle: Handle, PreviousState: Out<number> | null = null): NtStatus {
    return changeEvent(this.#context, EventHandle, true, PreviousState);
  }

  /** Makes an event unsignalled. */
  NtResetEvent(EventHandle: Handle, PreviousState: Out<number> | null = null): NtStatus {
    return changeEvent(this.#context, EventHandle, false, PreviousState);
  }

  /** Waits for an event or a file handle. An alertable wait runs queued APCs instead, and gives STATUS_USER_APC. */
  NtWaitForSingleObject(Handle: Handle, Alertable: boolean, Timeout: Timeout = null): Promise<NtStatus> {
    return waitForObjects(this.#context, 1, [Handle], WAIT_TYPE.WaitAny, Alertable, Timeout);
  }

  /** Waits for all of the objects, or for any: the status is then its index. */
  NtWaitForMultipleObjects(
    Count: number,
    Handles: readonly Handle[],
    WaitType: number,
    Alertable: boolean,
    Timeout: Timeout = null,
  ): Promise<NtStatus> {
    return waitForObjects(this.#context, Count, Handles, WaitType, Alertable, Timeout);
  }

  /** Sleeps. With `Alertable`, it is the plain way to let APCs run. */
  NtDelayExecution(Alertable: boolean, DelayInterval: Timeout): Promise<NtStatus> {
    return delay(this.#context, Alertable, DelayInterval);
  }

  /** Queues a user APC to a thread. */
  NtQueueApcThread(Thread: NtThread, ApcRoutine: () => void): NtStatus {
    if (Thread.#context.exited) return this.#context.fail(STATUS.UNSUCCESSFUL, "the thread has exited");
    Thread.#context.queueApc(ApcRoutine);
    return STATUS.SUCCESS;
  }

  /** Makes a completion port. Bind files to it with `FileCompletionInformation`. */
  NtCreateIoCompletion(
    IoCompletionHandle: Out<Handle>,
    DesiredAccess: number,
    _ObjectAttributes: null = null,
    _Count = 0,
  ): NtStatus {
    return addSignalObject(this.#context, IoCompletionHandle, DesiredAccess, new PortObject());
  }

  /** Queues a packet of the caller's own. */
  NtSetIoCompletion(
    IoCompletionHandle: Handle,
    KeyContext: bigint,
    ApcContext: unknown,
    Status: NtStatus,
    Information: number,
  ): NtStatus {
    return postPacket(this.#context, IoCompletionHandle, { KeyContext, ApcContext, Status, Information });
  }

  /** Waits for one packet. */
  NtRemoveIoCompletion(
    IoCompletionHandle: Handle,
    KeyContext: Out<bigint>,
    ApcContext: Out<unknown>,
    IoStatusBlock: IoStatusBlock,
    Timeout: Timeout = null,
  ): Promise<NtStatus> {
    return removePackets(this.#context, IoCompletionHandle, 1, false, Timeout, (packet) => {
      KeyContext.value = packet.KeyContext;
      ApcContext.value = packet.ApcContext;
      succeed(IoStatusBlock, packet.Information, packet.Status);
    });
  }

  /** Waits for packets and takes up to `Count` of them. */
  NtRemoveIoCompletionEx(
    IoCompletionHandle: Handle,
    Packets: CompletionPacket[],
    Count: number,
    NumEntriesRemoved: Out<number>,
    Timeout: Timeout = null,
    Alertable = false,
  ): Promise<NtStatus> {
    NumEntriesRemoved.value = 0;
    return removePackets(this.#context, IoCompletionHandle, Count, Alertable, Timeout, (packet, index) => {
      Packets[index] = packet;
      NumEntriesRemoved.value = index + 1;
    });
  }

  /** Locks a range against the reads of other opens, processes and keys. */
  NtLockFile(
    FileHandle: Handle,
    Event: Handle | null,
    ApcRoutine: ApcRoutine | null,
    ApcContext: unknown,
    IoStatusBlock: IoStatusBlock,
    ByteOffset: bigint,
    Length: bigint,
    Key: number,
    FailImmediately: boolean,
    ExclusiveLock: boolean,
  ): NtStatus {
    const notify = { event: Event, apcRoutine: ApcRoutine, apcContext: ApcContext, ioStatus: IoStatusBlock };
    const range = { offset: ByteOffset, length: Length, key: Key };
    return lockFile(this.#context, FileHandle, notify, range, FailImmediately, ExclusiveLock);
  }

  /** Removes the lock with exactly this range and key. */
  NtUnlockFile(
    FileHandle: Handle,
    IoStatusBlock: IoStatusBlock,
    ByteOffset: bigint,
    Length: bigint,
    Key: number,
  ): NtStatus {
    return unlockFile(this.#context, FileHandle, IoStatusBlock, { offset: ByteOffset, length: Length, key: Key });
  }

  /** Cancels this thread's requests on a file. One that a worker has begun may still succeed. */
  NtCancelIoFile(FileHandle: Handle, IoStatusBlock: IoStatusBlock): NtStatus {
    return cancelOwnIo(this.#context, FileHandle, IoStatusBlock);
  }

  /** Cancels this process's request with the given status block, or with null all its requests on the file. */
  NtCancelIoFileEx(
    FileHandle: Handle,
    IoRequestToCancel: IoStatusBlock | null,
    IoStatusBlock: IoStatusBlock,
  ): NtStatus {
    return cancelProcessIo(this.#context, FileHandle, IoRequestToCancel, IoStatusBlock);
  }

  /** Fills `FileInformation` with the structure of a class, laid out as in 64-bit Windows. */
  NtQueryInformationFile(
    FileHandle: Handle,
    IoStatusBlock: IoStatusBlock,
    FileInformation: Uint8Array,
    Length: number,
    FileInformationClass: number,
  ): NtStatus {
    const call = { handle: FileHandle, ioStatus: IoStatusBlock, buffer: FileInformation, length: Length };
    return queryInformation(this.#context, { ...call, infoClass: FileInformationClass });
  }

  /** Sets the position, binds a completion port, or sets the notification modes. */
  NtSetInformationFile(
    FileHandle: Handle,
    IoStatusBlock: IoStatusBlock,
    FileInformation: Uint8Array,
    Length: number,
    FileInformationClass: number,
  ): NtStatus {
    const call = { handle: FileHandle, ioStatus: IoStatusBlock, buffer: FileInformation, length: Length };
    return setInformation(this.#context, { ...call, infoClass: FileInformationClass });
  }

  /** Lists a directory into `FileInformation`, going on from the last call. `FileName` may hold wildcards. */
  NtQueryDirectoryFile(
    FileHandle: Handle,
    Event: Handle | null,
    ApcRoutine: ApcRoutine | null,
    ApcContext: unknown,
    IoStatusBlock: IoStatusBlock,
    FileInformation: Uint8Array,
    Length: number,
    FileInformationClass: number,
    ReturnSingleEntry: boolean,
    FileName: string | null,
    RestartScan: boolean,
  ): NtStatus {
    const notify = { event: Event, apcRoutine: ApcRoutine, apcContext: ApcContext, ioStatus: IoStatusBlock };
    const output = { buffer: FileInformation, length: Length, infoClass: FileInformationClass };
    const scan = { single: ReturnSingleEntry, pattern: FileName, restart: RestartScan };
    return queryDirectory(this.#context, { handle: FileHandle, ...notify, ...output, ...scan });
  }

  /** Asks the file system about a file or its volume, with one of the codes of `FSCTL`. Buffers are as in 64-bit Windows. */
  NtFsControlFile(
    FileHandle: Handle,
    Event: Handle | null,
    ApcRoutine: ApcRoutine | null,
    ApcContext: unknown,
    IoStatusBlock: IoStatusBlock,
    FsControlCode: number,
    InputBuffer: Uint8Array | null,
    InputBufferLength: number,
    OutputBuffer: Uint8Array | null,
    OutputBufferLength: number,
  ): NtStatus {
    const notify = { event: Event, apcRoutine: ApcRoutine, apcContext: ApcContext, ioStatus: IoStatusBlock };
    const input = { input: InputBuffer, inputLength: InputBufferLength };
    const output = { output: OutputBuffer, outputLength: OutputBufferLength };
    return fsControl(this.#context, { handle: FileHandle, code: FsControlCode, ...notify, ...input, ...output });
  }

  /** Gives the size or the sector size of the volume that a handle is on, by a class of `FS_INFO_CLASS`. */
  NtQueryVolumeInformationFile(
    FileHandle: Handle,
    IoStatusBlock: IoStatusBlock,
    FsInformation: Uint8Array,
    Length: number,
    FsInformationClass: number,
  ): NtStatus {
    const call = { handle: FileHandle, ioStatus: IoStatusBlock, buffer: FsInformation, length: Length };
    return queryVolumeInformation(this.#context, { ...call, infoClass: FsInformationClass });
  }

  // The Zw names are the same calls, as they are in user mode.
  /** See {@linkcode NtThread.NtCreateFile}. */
  declare readonly ZwCreateFile: NtThread["NtCreateFile"];
  /** See {@linkcode NtThread.NtOpenFile}. */
  declare readonly ZwOpenFile: NtThread["NtOpenFile"];
  /** See {@linkcode NtThread.NtReadFile}. */
  declare readonly ZwReadFile: NtThread["NtReadFile"];
  /** See {@linkcode NtThread.NtReadFileScatter}. */
  declare readonly ZwReadFileScatter: NtThread["NtReadFileScatter"];
  /** See {@linkcode NtThread.NtClose}. */
  declare readonly ZwClose: NtThread["NtClose"];
  /** See {@linkcode NtThread.NtDuplicateObject}. */
  declare readonly ZwDuplicateObject: NtThread["NtDuplicateObject"];
  /** See {@linkcode NtThread.NtCreateEvent}. */
  declare readonly ZwCreateEvent: NtThread["NtCreateEvent"];
  /** See {@linkcode NtThread.NtSetEvent}. */
  declare readonly ZwSetEvent: NtThread["NtSetEvent"];
  /** See {@linkcode NtThread.NtResetEvent}. */
  declare readonly ZwResetEvent: NtThread["NtResetEvent"];
  /** See {@linkcode NtThread.NtWaitForSingleObject}. */
  declare readonly ZwWaitForSingleObject: NtThread["NtWaitForSingleObject"];
  /** See {@linkcode NtThread.NtWaitForMultipleObjects}. */
  declare readonly ZwWaitForMultipleObjects: NtThread["NtWaitForMultipleObjects"];
  /** See {@linkcode NtThread.NtDelayExecution}. */
  declare readonly ZwDelayExecution: NtThread["NtDelayExecution"];
  /** See {@linkcode NtThread.NtQueueApcThread}. */
  declare readonly ZwQueueApcThread: NtThread["NtQueueApcThread"];
  /** See {@linkcode NtThread.NtCreateIoCompletion}. */
  declare readonly ZwCreateIoCompletion: NtThread["NtCreateIoCompletion"];
  /** See {@linkcode NtThread.NtSetIoCompletion}. */
  declare readonly ZwSetIoCompletion: NtThread["NtSetIoCompletion"];
  /** See {@linkcode NtThread.NtRemoveIoCompletion}. */
  declare readonly ZwRemoveIoCompletion: NtThread["NtRemoveIoCompletion"];
  /** See {@linkcode NtThread.NtRemoveIoCompletionEx}. */
  declare readonly ZwRemoveIoCompletionEx: NtThread["NtRemoveIoCompletionEx"];
  /** See {@linkcode NtThread.NtLockFile}. */
  declare readonly ZwLockFile: NtThread["NtLockFile"];
  /** See {@linkcode NtThread.NtUnlockFile}. */
  declare readonly ZwUnlockFile: NtThread["NtUnlockFile"];
  /** See {@linkcode NtThread.NtCancelIoFile}. */
  declare readonly ZwCancelIoFile: NtThread["NtCancelIoFile"];
  /** See {@linkcode NtThread.NtCancelIoFileEx}. */
  declare readonly ZwCancelIoFileEx: NtThread["NtCancelIoFileEx"];
  /** See {@linkcode NtThread.NtQueryInformationFile}. */
  declare readonly ZwQueryInformationFile: NtThread["NtQueryInformationFile"];
  /** See {@linkcode NtThread.NtSetInformationFile}. */
  declare readonly ZwSetInformationFile: NtThread["NtSetInformationFile"];
  /** See {@linkcode NtThread.NtQueryDirectoryFile}. */
  declare readonly ZwQueryDirectoryFile: NtThread["NtQueryDirectoryFile"];
  /** See {@linkcode NtThread.NtFsControlFile}. */
  declare readonly ZwFsControlFile: NtThread["NtFsControlFile"];
  /** See {@linkcode NtThread.NtQueryVolumeInformationFile}. */
  declare readonly ZwQueryVolumeInformationFile: NtThread["NtQueryVolumeInformationFile"];

  static {
    for (const [name, method] of Object.entries(Object.getOwnPropertyDescriptors(this.prototype))) {
      if (name.startsWith("Nt")) Object.defineProperty(this.prototype, `Zw${name.slice(2)}`, method);
    }
  }
}
