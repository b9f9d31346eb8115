// Choosing files by the signature at the start of their content, whatever their names say.
import { fileTypeFromBuffer, type FileTypeResult, supportedExtensions, supportedMimeTypes } from "file-type";
import { expectNtError, inContext } from "../base/error/error.ts";
import { latin1 } from "../base/layout/bytes.ts";
import type { Session } from "../session/session.ts";
import { type Chosen, hasContent, pathOfChosen } from "./selection.ts";

/** What the library asks for, to know most formats. */
const SAMPLE_BYTES = 4100;
/** An Office file shows what it is by the names of its ZIP members, and MP3 frames come after a tag with a picture. */
const LONG_SAMPLE_BYTES = 1 << 20;
const NEED_LONG_SAMPLE = ["PK\x03", "ID3"];

/** Families that a media type's first part does not name, by the library's extensions. */
const FAMILIES: Readonly<Record<string, readonly string[]>> = {
  document: "pdf rtf cfb epub docx docm dotx dotm xlsx xlsm xltx xltm pptx pptm ppsx ppsm potx potm odt ods odp odg"
    .split(" "),
  archive: "zip 7z rar tar tar.gz gz bz2 xz zst lz lz4 lzh Z cab arj ace cpio".split(" "),
  executable: "exe elf macho class wasm".split(" "),
};
const MEDIA_FAMILIES = ["image", "audio", "video", "font"];
/** Names in common use that are neither the library's extension nor its media type. */
const SYNONYMS: Readonly<Record<string, string>> = { dll: "exe", pe: "exe", ole: "cfb", registry: "dat" };

function testFor(typed: string): (type: FileTypeResult) => boolean {
  const lower = typed.trim().toLowerCase().replace(/^\.|\/\*$/, "");
  const name = Object.hasOwn(SYNONYMS, lower) ? SYNONYMS[lower] : lower;
  if (Object.hasOwn(FAMILIES, name)) return ({ ext }) => FAMILIES[name].includes(ext);
  if (MEDIA_FAMILIES.includes(name)) return ({ mime }) => mime.startsWith(`${name}/`);
  const isExtension = (ext: string): boolean => ext.toLowerCase() === name;
  const isMime = (mime: string): boolean => mime === name || mime.endsWith(`/${name}`);
  if ([...supportedExtensions].some(isExtension) || [...supportedMimeTypes].some(isMime)) {
    return ({ ext, mime }) => isExtension(ext) || isMime(mime);
  }
  const families = [...MEDIA_FAMILIES, ...Object.keys(FAMILIES)].join(", ");
  const older = /^(?:doc|xls|ppt|msg|msi)$/.test(name) ? "; such files share the signature cfb" : "";
  throw new RangeError(
    `"${typed}" is not a content type with a signature${older}; give ${families}, or a format such as jpeg or pdf`,
  );
}

/** Throws a RangeError for a name that is no content type. */
export function checkContentTypes(names: readonly string[]): void {
  names.forEach(testFor);
}

async function typeOf(
  session: Session,
  { folder: { volume }, entry, stream }: Chosen,
): Promise<FileTypeResult | undefined> {
  using reader = session.openStream({ volume: volume.id, id: entry.id, stream: stream?.name });
  let sample = new Uint8Array(Math.min(reader.size, SAMPLE_BYTES));
  const [bad] = reader.salvageSync(0, sample);
  if (reader.size > SAMPLE_BYTES && NEED_LONG_SAMPLE.includes(latin1(sample, 0, 3))) {
    reader.salvageSync(0, sample = new Uint8Array(Math.min(reader.size, LONG_SAMPLE_BYTES)));
  }
  // The library throws for some damaged containers, which their first bytes alone still identify.
  const type = await fileTypeFromBuffer(sample).catch(() =>
    fileTypeFromBuffer(sample.subarray(0, 16)).catch(() => undefined)
  );
  if (bad && !type) throw bad.error;
  return type;
}

/** Keeps the files of a batch that are of one of the types. A file whose start cannot be read is a loss. */
export function contentFilter(session: Session, names: readonly string[]): (batch: Chosen[]) => Promise<Chosen[]> {
  const tests = names.map(testFor);
  return async (batch) => {
    const files = batch.filter((each) => hasContent(each) && (each.stream ?? each.entry).size > 0);
    const found = new Map<Chosen, string>();
    for (const file of files.toSorted((a, b) => a.entry.location - b.entry.location)) {
      try {
        const type = await typeOf(session, file);
        if (type && tests.some((test) => test(type))) found.set(file, type.mime);
      } catch (error) {
        file.folder.volume.reportDamage(
          inContext(`cannot tell the type of ${pathOfChosen(file)}`, expectNtError(error)),
        );
      }
    }
    return files.filter((file) => found.has(file)).map((file) => ({ ...file, contentType: found.get(file) }));
  };
}
