/** Access rights, for `DesiredAccess`. */
export const ACCESS = {
  FILE_READ_DATA: 0x1,
  FILE_LIST_DIRECTORY: 0x1,
  FILE_WRITE_DATA: 0x2,
  FILE_APPEND_DATA: 0x4,
  FILE_READ_EA: 0x8,
  FILE_EXECUTE: 0x20,
  FILE_READ_ATTRIBUTES: 0x80,
  DELETE: 0x10000,
  READ_CONTROL: 0x20000,
  SYNCHRONIZE: 0x100000,
  MAXIMUM_ALLOWED: 0x2000000,
  GENERIC_ALL: 0x10000000,
  GENERIC_EXECUTE: 0x20000000,
  GENERIC_WRITE: 0x40000000,
  GENERIC_READ: 0x80000000,
  EVENT_QUERY_STATE: 0x1,
  EVENT_MODIFY_STATE: 0x2,
  EVENT_ALL_ACCESS: 0x1f0003,
  IO_COMPLETION_MODIFY_STATE: 0x2,
  IO_COMPLETION_ALL_ACCESS: 0x1f0003,
} as const;

/** What other opens may do, for `ShareAccess`. */
export const SHARE = { FILE_SHARE_READ: 0x1, FILE_SHARE_WRITE: 0x2, FILE_SHARE_DELETE: 0x4 } as const;

/** For `CreateOptions` and `OpenOptions`. */
export const OPTION = {
  FILE_DIRECTORY_FILE: 0x1,
  FILE_NO_INTERMEDIATE_BUFFERING: 0x8,
  FILE_SYNCHRONOUS_IO_ALERT: 0x10,
  FILE_SYNCHRONOUS_IO_NONALERT: 0x20,
  FILE_NON_DIRECTORY_FILE: 0x40,
  FILE_DELETE_ON_CLOSE: 0x1000,
  FILE_OPEN_BY_FILE_ID: 0x2000,
  FILE_OPEN_REPARSE_POINT: 0x200000,
} as const;

/** For `CreateDisposition`. */
export const DISPOSITION = {
  FILE_SUPERSEDE: 0,
  FILE_OPEN: 1,
  FILE_CREATE: 2,
  FILE_OPEN_IF: 3,
  FILE_OVERWRITE: 4,
  FILE_OVERWRITE_IF: 5,
} as const;

/** The information classes that can be queried, set or listed. */
export const INFO_CLASS = {
  FileDirectoryInformation: 1,
  FileFullDirectoryInformation: 2,
  FileBothDirectoryInformation: 3,
  FileBasicInformation: 4,
  FileStandardInformation: 5,
  FileInternalInformation: 6,
  FileAccessInformation: 8,
  FileNamesInformation: 12,
  FilePositionInformation: 14,
  FileStreamInformation: 22,
  FileCompletionInformation: 30,
  FileIdBothDirectoryInformation: 37,
  FileIdFullDirectoryInformation: 38,
  FileIoCompletionNotificationInformation: 41,
} as const;

/** The classes of `NtQueryVolumeInformationFile`. */
export const FS_INFO_CLASS = {
  FileFsSizeInformation: 3,
  FileFsFullSizeInformation: 7,
  FileFsSectorSizeInformation: 11,
} as const;

/** The control codes of `NtFsControlFile`. */
export const FSCTL = {
  FSCTL_GET_NTFS_VOLUME_DATA: 0x90064,
  FSCTL_GET_NTFS_FILE_RECORD: 0x90068,
  FSCTL_GET_RETRIEVAL_POINTERS: 0x90073,
  FSCTL_GET_REPARSE_POINT: 0x900a8,
  FSCTL_READ_USN_JOURNAL: 0x900bb,
  FSCTL_QUERY_USN_JOURNAL: 0x900f4,
  FSCTL_QUERY_ALLOCATED_RANGES: 0x940cf,
} as const;

/** Flags of `FileIoCompletionNotificationInformation`. */
export const NOTIFICATION = { FILE_SKIP_COMPLETION_PORT_ON_SUCCESS: 0x1, FILE_SKIP_SET_EVENT_ON_HANDLE: 0x2 } as const;

/** A notification event stays set until it is reset. A synchronization event releases one waiter and resets. */
export const EVENT_TYPE = { NotificationEvent: 0, SynchronizationEvent: 1 } as const;

/** For `NtWaitForMultipleObjects`. */
export const WAIT_TYPE = { WaitAll: 0, WaitAny: 1 } as const;

/** For `NtDuplicateObject`. */
export const DUPLICATE = { DUPLICATE_CLOSE_SOURCE: 0x1, DUPLICATE_SAME_ACCESS: 0x2 } as const;

/** The `ByteOffset` that means the current position. */
export const FILE_USE_FILE_POINTER_POSITION: bigint = -2n;

/** `Information` after a successful open. */
export const FILE_OPENED = 1;
