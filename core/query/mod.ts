// Questions about an open image, for the command line and the TUI. It may change in any release.
export { structuresIn, type VolumeStructure } from "./annotate.ts";
export { type FileFacts, findOnFirstVolume } from "./browser/file.ts";
export type { FileRow, FileScope } from "./browser/file_index.ts";
export type { FileQuery, FileRows, SortKey } from "./browser/file_rows.ts";
export { ENTRY_FLAG, type FolderListing } from "./browser/folder.ts";
export type { HitContext } from "./browser/hit_context.ts";
export { volumeAt } from "./browser/lost_volume.ts";
export type { Ownership } from "./browser/ownership.ts";
export { NOTE_SPAN, type PageExtent, type PageFacts } from "./browser/page.ts";
export { damagedFilesOf } from "./damaged_files.ts";
export { extentInfo } from "./extent_info.ts";
export { type Change, diffVolumes } from "./diff.ts";
export { freeRanges } from "./free_space.ts";
export { imageInfo } from "./info.ts";
export { doubtOfRow, fileDetails, fileInfo, listRows, type Row, rowOf, sizeOfRow, typeOfRow } from "./listing.ts";
export { type ContentSpan, mapExtents, type MappedExtent, spansOf, storedPlaces } from "./map.ts";
export { clusterOffset, describeOwner, type Owner, Owners } from "./owner.ts";
export { diskPositionOf, offsetIn, spansAbove } from "./translate.ts";
