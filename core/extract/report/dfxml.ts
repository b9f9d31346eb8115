// A manifest as Digital Forensics XML, with the byte runs of each file. The schema is dfxml.xsd of the DFXML working group.
import { expectNtError } from "../../base/error/error.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { escapeMarkup } from "../../base/text/escape.ts";
import type { FileHandle } from "../../host/runtime.ts";
import { mapExtents, type MappedExtent } from "../../query/map.ts";
import { offsetIn } from "../../query/translate.ts";
import type { Session } from "../../session/session.ts";
import { type FileLine, isFileLine, readLines, readStart, type StartLine } from "./manifest.ts";

const NAMESPACES = 'xmlns="http://www.forensicswiki.org/wiki/Category:Digital_Forensics_XML" ' +
  'xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:ntread="urn:ntread:manifest:1"';
const FLUSH_LENGTH = 1 << 18;

function element(name: string, value: string | number | null | undefined, attributes = ""): string {
  return value === undefined || value === null ? "" : `<${name}${attributes}>${escapeMarkup(String(value))}</${name}>`;
}

/** JavaScript writes a year after 9999 as +030828, where XML Schema wants 30828. */
function time(name: string, value: string | null | undefined): string {
  return element(name, value?.replace(/^\+0*/, ""));
}

function head({ version, started, arguments: words, image }: StartLine): string {
  const environment = element("command_line", ["ntread", ...words].join(" ")) + element("start_time", started);
  return `<?xml version="1.0" encoding="UTF-8"?>
<dfxml ${NAMESPACES} version="1.2.0">
<metadata><dc:type>File extraction</dc:type></metadata>
<creator><program>ntread</program>${
    element("version", version)
  }<execution_environment>${environment}</execution_environment></creator>
<source>${image.files.map(({ file }) => element("image_filename", file)).join("")}</source>
`;
}

/** Whether a file starts as our reports do. */
export function isOurDfxml(start: string): boolean {
  return start.startsWith("<?xml") && start.includes(NAMESPACES);
}

/** Where a run lies: in its file system, and in the image if it is on the first disk. */
function placeOf(fsOffset: number | undefined, { disk, diskOffset }: MappedExtent): string {
  if (diskOffset === undefined) return "";
  return (fsOffset === undefined ? "" : ` fs_offset="${fsOffset}"`) +
    (disk === "disk0" ? ` img_offset="${diskOffset}"` : "");
}

function byteRun(extent: MappedExtent, base: number, fsOffset: number | undefined): string {
  const { kind, offset, length } = extent;
  const place = placeOf(fsOffset, extent) || (kind === "hole" || kind === "uninitialized" ? ' fill="0"' : "");
  return `<byte_run file_offset="${offset - base}"${place} len="${length}"${
    kind === "data" ? "" : ` type="${kind}"`
  }/>`;
}

/** A compressed unit has a run for each piece that stores it. The first says how much they make together. */
function* unitRuns({ unit, offset, length, skip }: MappedExtent, volume: Mapper): Generator<string> {
  let uncompressed = ` uncompressed_len="${length}"`;
  for (const { source, ...range } of unit!.pieces) {
    if (source.layer === "host") continue;
    for (const stored of mapExtents(source, range)) {
      const place = placeOf(offsetIn(volume, source, stored.offset), stored);
      if (place === "") continue;
      yield `<byte_run file_offset="${
        offset - skip!
      }"${place} len="${stored.length}"${uncompressed} type="compressed"/>`;
      uncompressed = "";
    }
  }
}

function* byteRuns(session: Session, line: FileLine, { settings: { raw, slack } }: StartLine): Generator<string> {
  const { record: id, stream, offset = 0, size } = line;
  const { media } = session;
  const named = line.volume === null ? undefined : media.volume(line.volume);
  const volume = named && id !== undefined ? media.filesOf(named) : named;
  let mapper;
  try {
    mapper = media.map({ volume: volume?.id, id, stream, raw, slack });
  } catch (error) {
    // The line has the reason already.
    return void expectNtError(error);
  }
  yield "<byte_runs>";
  for (const extent of mapExtents(mapper, { offset, length: id === undefined ? size : mapper.size })) {
    if (extent.unit && id !== undefined) yield* unitRuns(extent, volume!.mapper);
    else yield byteRun(extent, offset, volume && offsetIn(volume.mapper, mapper, extent.offset));
  }
  yield "</byte_runs>";
}

/** The elements come in the order that the schema gives them. */
function* fileObject(session: Session, line: FileLine, start: StartLine): Generator<string> {
  const { path, type, volume, size, record, deleted, status, output, unreadable = [] } = line;
  const lost = unreadable.map(({ offset, length, reason }) => `${length} bytes at ${offset} are unreadable: ${reason}`);
  const errors = [status === "failed" && `${line.reason} (${line.ntStatus})`, line.doubt, ...lost].filter(Boolean);
  // The schema counts partitions from 1, which leaves out a bare volume and a derived one.
  const isPartition = typeof volume === "number" && volume > 0;
  yield "<fileobject>" + element("filename", type === "range" ? path : path.slice(1)) +
    element("error", errors.join("; ") || null) + element("partition", isPartition ? volume : null) +
    element("name_type", type === "link" ? "l" : "r") + element("filesize", size) +
    element("alloc", deleted === undefined ? null : Number(!deleted)) + element("inode", record) +
    time("mtime", line.modified) + time("ctime", line.changed) + time("atime", line.accessed) +
    time("crtime", line.created) + element("link_target", line.target);
  if (type !== "link") yield* byteRuns(session, line, start);
  yield start.settings.hashes.map((name) => element("hashdigest", line[name], ` type="${name}"`)).join("") +
    element("ntread:volume", isPartition ? null : volume) + element("ntread:status", status) +
    element("ntread:output", output) +
    element("ntread:sameAs", line.sameAs && `p${line.sameAs.volume}${line.sameAs.path}`) +
    element("ntread:outputSize", line.outputSize) +
    "</fileobject>\n";
}

/** Writes the report of a whole manifest. */
export function writeDfxml(session: Session, manifest: FileHandle, write: (text: string) => void): void {
  const start = readStart(manifest, "the manifest");
  let text = head(start);
  let notes = "";
  for (const { value } of readLines(manifest)) {
    if (isFileLine(value)) {
      for (const piece of fileObject(session, value, start)) {
        if ((text += piece).length < FLUSH_LENGTH) continue;
        write(text);
        text = "";
      }
    } else if (value?.reason) {
      const about = value.pattern ?? ((value.volume ?? null) === null ? "the image" : `volume ${value.volume}`);
      notes += `${element(`ntread:${value.type}`, `${about}: ${value.reason}`)}\n`;
    }
  }
  write(`${text}${notes}</dfxml>\n`);
}
