import { expectNtError } from "../../../base/error/error.ts";
import type { AnnotatedField, Annotation } from "../../../base/layout/struct.ts";
import { ACL, DESCRIPTOR, parseDescriptor } from "./descriptor.ts";
import { aceText } from "./sddl.ts";
import { sidName, sidSize } from "./sid.ts";

/** Labels the descriptor that `bytes` holds, which lies at `position`. Of a damaged one it labels the header. */
export function annotateDescriptor(bytes: Uint8Array, position: number): Annotation {
  const header = DESCRIPTOR.annotate(bytes, 0, position);
  const fields: AnnotatedField[] = [...header.fields];
  const add = (name: string, at: number, length: number, value: string): unknown =>
    fields.push({ name, offset: position + at, length, value });
  try {
    const [offsets, descriptor] = [DESCRIPTOR.parse(bytes), parseDescriptor(bytes)];
    for (const key of ["owner", "group"] as const) {
      const [sid, at] = [descriptor[key], offsets[`${key}Offset`]];
      if (sid) add(key, at, sidSize(bytes, at), sidName(sid) ? `${sid} (${sidName(sid)})` : sid);
    }
    for (const key of ["dacl", "sacl"] as const) {
      const [aces, name] = [descriptor[key], key.toUpperCase()];
      if (aces) add(name, offsets[`${key}Offset`], ACL.size, aces.length === 1 ? "1 entry" : `${aces.length} entries`);
      for (const ace of aces ?? []) add(`${name} entry`, ace.at, ace.size, aceText(ace));
    }
  } catch (error) {
    expectNtError(error);
  }
  return { ...header, length: bytes.length, fields: fields.sort((a, b) => a.offset - b.offset) };
}
