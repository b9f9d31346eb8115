// Searching the content of many files, in the order in which they lie on the disk.
import { loss } from "../../base/error/finding.ts";
import type { View } from "../../fs/filesystem.ts";
import { select } from "../../select/select.ts";
import {
  type ChosenFolder,
  describeFile,
  hasContent,
  isOnlyRecorded,
  type LaterCopy,
  pathOfChosen,
  type Selection,
} from "../../select/selection.ts";
import type { Session } from "../../session/session.ts";
import type { SessionWorkOptions } from "../../session/work.ts";
import { doubtOfStream } from "../../volume/doubt.ts";
import { hitInFile, type SearchedFile, type SearchHit } from "./hit.ts";
import { prepareQuery, type Query } from "./query.ts";
import { type Haystack, searchStreams } from "./search.ts";

export interface FileSearchOptions extends SessionWorkOptions, View {
  readonly excerpts?: boolean;
  /** Gives only the first hit of each file. */
  readonly firstOnly?: boolean;
}

/** No more than must be kept of each file until its turn comes, since there may be millions. */
interface Waiting {
  readonly folder: ChosenFolder;
  readonly name: string;
  readonly record: number;
  readonly stream: string;
  readonly size: number;
  readonly location: number;
  readonly deleted: boolean;
}

function haystackOf(
  { folder, name, record, stream, size, deleted }: Waiting,
  { raw, slack }: View,
): Haystack & SearchedFile {
  const { volume } = folder;
  const path = `${folder.path}/${name}${stream && `:${stream}`}`;
  const ref = { volume: volume.id, id: record, stream, raw, slack };
  return { ref, name: describeFile(volume, path), size, volume, path, record, stream, deleted };
}

export async function* searchFiles(
  session: Session,
  selection: Selection,
  query: Query,
  options: FileSearchOptions = {},
): AsyncGenerator<SearchHit> {
  const { media } = session;
  const prepared = await prepareQuery(query);
  const files: Waiting[] = [];
  const olderCopies = new Map<string, LaterCopy[]>();
  let totalBytes = 0;
  for await (const batch of select(session, selection)) {
    if (options.signal?.aborted) return;
    for (const chosen of batch.filter(hasContent)) {
      const { folder, name, entry: { id, size: ownSize, location, deleted }, stream, sameAs } = chosen;
      if (isOnlyRecorded(chosen)) {
        const [key, copy] = [sameAs && `${sameAs.volume}${sameAs.path}`, {
          volume: folder.volume.listedAs,
          path: pathOfChosen(chosen),
        }];
        if (key && !olderCopies.get(key)?.push(copy)) olderCopies.set(key, [copy]);
        continue;
      }
      const size = stream?.size ?? ownSize;
      if (size > 0) {
        files.push({ folder, name: name!, record: id, stream: stream?.name ?? "", size, location, deleted });
      }
      totalBytes += size;
    }
  }
  const inOrder = Map.groupBy(files, ({ folder }) => folder.volume).values()
    .flatMap((ofVolume) => ofVolume.sort((a, b) => a.location - b.location)).map((file) => haystackOf(file, options));
  const onProgress = (doneBytes: number, doneFiles: number): void =>
    options.onProgress?.({
      doneBytes: Math.min(doneBytes, totalBytes),
      totalBytes,
      doneFiles,
      totalFiles: files.length,
    });
  for await (const [file, hits] of searchStreams(session, inOrder, prepared, { ...options, onProgress })) {
    const doubt = doubtOfStream(file.volume, file.record, file.stream, file.deleted);
    if (doubt) media.report(loss(`the bytes of ${file.name} may not be its own: ${doubt}`));
    using reader = session.openStream(file.ref);
    const alsoIn = olderCopies.get(`${file.volume.listedAs}${file.path}`);
    for (const hit of hits) {
      yield { ...hitInFile(reader, file, hit, media.disks.length > 1, options.excerpts), ...(alsoIn && { alsoIn }) };
    }
  }
}
