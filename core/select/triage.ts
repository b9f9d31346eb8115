/** The target that `--targets triage` names, in KAPE's format. */
export const TRIAGE_TARGET: string = String
  .raw`Description: Registry hives, event logs, the MFT, journals and prefetch files
Author: ntread
Version: 1.0
Id: 0c5f3a52-7e0b-4b6e-9a43-5d1f6c2e8b17
RecreateDirectories: true
Targets:
  - Name: Master file table
    Path: C:\
    FileMask: $MFT
  - Name: Transaction log
    Path: C:\
    FileMask: $LogFile
  - Name: Change journal
    Path: C:\$Extend
    FileMask: $UsnJrnl:*
  - Name: System hives and their logs
    Path: C:\Windows\System32\config
    FileMask: regex:(SAM|SECURITY|SOFTWARE|SYSTEM|DEFAULT)(\.LOG[12]?)?
    Recursive: true
  - Name: Amcache
    Path: C:\Windows\AppCompat\Programs
    FileMask: Amcache.hve*
  - Name: User hives
    Path: C:\Users\%user%
    FileMask: regex:NTUSER\.DAT(\.LOG[12]?)?
  - Name: User hives of Windows XP
    Path: C:\Documents and Settings\%user%
    FileMask: regex:NTUSER\.DAT(\.LOG)?
  - Name: User class hives
    Path: C:\Users\%user%\AppData\Local\Microsoft\Windows
    FileMask: regex:UsrClass\.dat(\.LOG[12]?)?
  - Name: Event logs
    Path: C:\Windows\System32\winevt\Logs
    FileMask: "*.evtx"
  - Name: Event logs of Windows XP
    Path: C:\Windows\System32\config
    FileMask: "*.evt"
  - Name: Prefetch
    Path: C:\Windows\Prefetch
    FileMask: "*.pf"
`;
