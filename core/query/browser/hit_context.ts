import type { Session } from "../../session/session.ts";
import type { StreamRef } from "../../volume/media.ts";
import { excerptOf, type SearchHit } from "../search/hit.ts";
import type { Hit } from "../search/literal.ts";

export type HitContext = NonNullable<SearchHit["excerpt"]>;

/** Enough to fill a row of a wide screen. */
const CHARACTERS_AROUND = 48;

/** The text around a hit. The browser asks only for the hits that are on screen. */
export function hitContext(session: Session, { ref, hit }: { ref: StreamRef; hit: Hit }): HitContext {
  using reader = session.openStream(ref);
  return excerptOf(reader, hit, CHARACTERS_AROUND)!;
}
