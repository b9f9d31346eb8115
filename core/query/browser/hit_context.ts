import type { Session } from "../../session/session.ts";
import type { StreamRef } from "../../volume/media.ts";
import type { Hit } from "../search/job.ts";

/** A search hit with the text around it. What cannot be shown is a dot. */
export interface HitContext {
  readonly before: string;
  readonly match: string;
  readonly after: string;
}

const CHARACTERS_AROUND = 60;

export function hitContext(session: Session, { ref, hit }: { ref: StreamRef; hit: Hit }): HitContext {
  using reader = session.openStream(ref);
  const unit = hit.encoding === "utf-16le" ? 2 : 1;
  const reach = unit * CHARACTERS_AROUND;
  const lead = Math.min(reach, hit.offset - hit.offset % unit);
  const length = Math.min(reach, hit.length);
  const bytes = new Uint8Array(Math.min(lead + length + reach, reader.size - hit.offset + lead));
  reader.salvageSync(hit.offset - lead, bytes);
  const decoder = new TextDecoder(unit === 2 ? "utf-16le" : "utf-8");
  const text = (from: number, to?: number): string =>
    decoder.decode(bytes.subarray(from, to)).replace(/[\t\r\n]+/g, " ").replace(/[\p{C}\ufffd]/gu, ".");
  return { before: text(0, lead), match: text(lead, lead + length), after: text(lead + length) };
}
