// Mutates an image where its parsers read it, in place, and puts it back afterwards.
import { dirname } from "node:path";
import type { Range } from "../../core/base/error/error.ts";
import { Session } from "../../core/session/session.ts";
import { structuresIn } from "../../core/query/annotate.ts";
import { isAllZero, roundDown } from "../../core/base/layout/bytes.ts";
import { setTracer, type TraceEvent, Tracer } from "../../core/base/trace/tracer.ts";
import { writeAt } from "../../fixtures/ntfs/patch.ts";
import { viewOf } from "../../fixtures/partition/memory.ts";
import { exercise, type OnError } from "./exercise.ts";
import { mutateNumber, pick, type Random } from "./mutate.ts";
import { type Seal, sealsOf } from "./seals.ts";

/** Of a long table, only so much is looked through for fields. */
const MAX_SURVEYED = 128 << 10;

interface Place extends Range {
  readonly file: string;
}

/** The host reads that parsers made, as opposed to those for content. */
function metadataReads(path: string): Place[] {
  const events: TraceEvent[] = [];
  setTracer(new Tracer((event) => events.push(event)));
  exercise(path, [], () => {});
  setTracer(undefined);
  const byId = new Map(events.map((event) => [event.id, event]));
  const forParser = (event: TraceEvent | undefined): boolean =>
    event !== undefined && (event.op === "metadata" || forParser(byId.get(event.parent!)));
  const reads = events.filter((event) => event.layer === "host" && forParser(event));
  const distinct = new Map(
    reads.map(({ file, offset, length }) => [`${file} ${offset} ${length}`, { file: file!, offset, length }]),
  );
  return [...distinct.values()];
}

/** The fields of each kind of structure in a raw image, from the tables that parse them. */
function fieldsByStructure(path: string, reads: readonly Place[]): Place[][] {
  const { media } = Session.open(path, { onWarning: () => {} });
  const found = media.disk.format !== "raw"
    ? []
    : reads.flatMap(({ offset, length }) =>
      structuresIn(media, media.disks[0].mapper, { offset, length: Math.min(length, MAX_SURVEYED) })
    );
  media.close();
  return Array.from(
    Map.groupBy(found, (each) => each.name).values(),
    (structures) =>
      structures.flatMap(({ fields }) => fields.map(({ offset, length }) => ({ file: path, offset, length }))),
  );
}

export class ImageTarget {
  readonly #files = new Map<string, Uint8Array>();
  /** Groups of places. A group is picked first, so that one boot sector counts as much as a thousand records. */
  readonly #groups: Place[][];
  readonly #seals: (Seal & { readonly file: string })[];

  constructor(readonly path: string) {
    const folder = dirname(path);
    for (const { name } of Deno.readDirSync(folder)) {
      this.#files.set(`${folder}/${name}`, Deno.readFileSync(`${folder}/${name}`));
    }
    const reads = metadataReads(path);
    this.#seals = reads.flatMap(({ file, offset, length }) =>
      sealsOf(this.#files.get(file)!, offset, length).map((seal) => ({ ...seal, file }))
    );
    this.#groups = [...fieldsByStructure(path, reads), ...reads.map((read) => this.#wordsIn(read))].filter((group) =>
      group.length > 0
    );
  }

  /** The stretches of eight bytes that hold something, for structures that have no labels. */
  #wordsIn({ file, offset, length }: Place): Place[] {
    const words: Place[] = [];
    for (let at = offset; at + 8 <= offset + Math.min(length, MAX_SURVEYED); at += 8) {
      if (at - offset < 128 || !isAllZero(this.#files.get(file)!, at, 8)) words.push({ file, offset: at, length: 8 });
    }
    return words;
  }

  #mutate(random: Random, change: (place: Place, edit: (bytes: Uint8Array) => void) => void): void {
    const group = pick(random, this.#groups);
    const place = pick(random, group);
    const kind = random(12);
    if (kind === 0) {
      return change(
        { ...place, offset: roundDown(place.offset, 512), length: 512 },
        (bytes) => bytes.fill(pick(random, [0, 0xff])),
      );
    }
    // Another's value in its place is what makes loops and cross-links.
    const other = pick(random, group);
    const theirs = this.#files.get(other.file)!.slice(other.offset, other.offset + other.length);
    if (kind < 3) return change(place, (bytes) => bytes.set(theirs.subarray(0, bytes.length)));
    const length = place.length < 8 && random(2) ? place.length : Math.min(place.length, pick(random, [1, 2, 4, 4, 8]));
    change(
      { ...place, offset: place.offset + length * random(Math.floor(place.length / length)), length },
      (bytes) => mutateNumber(random, bytes),
    );
  }

  run(random: Random, onError: OnError): void {
    const undo: (Place & { readonly old: Uint8Array })[] = [];
    const change = (place: Place, edit: (bytes: Uint8Array) => void): void => {
      const bytes = this.#files.get(place.file)!.subarray(place.offset, place.offset + place.length);
      undo.unshift({ ...place, old: bytes.slice() });
      edit(bytes);
      writeAt(place.file, place.offset, bytes);
    };
    try {
      for (let count = 1 + random(random(2) ? 2 : 8); count > 0; count--) this.#mutate(random, change);
      const places = undo.map(({ offset }) => ({ offset, length: 512 }));
      for (const seal of random(5) === 0 ? [] : this.#seals) {
        const [value, view] = [seal.compute(), viewOf(this.#files.get(seal.file)!)];
        if (view.getUint32(seal.at, true) === value) continue;
        change({ file: seal.file, offset: seal.at, length: 4 }, () => view.setUint32(seal.at, value, true));
      }
      if (random(40) === 0) {
        const { file, offset } = pick(random, pick(random, this.#groups));
        change({ file, offset, length: Infinity }, () => {});
        Deno.truncateSync(file, offset);
      }
      exercise(this.path, places, onError);
    } finally {
      for (const { file, offset, old } of undo) {
        this.#files.get(file)!.set(old, offset);
        writeAt(file, offset, old);
      }
    }
  }
}
