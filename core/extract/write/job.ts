import type { Session } from "../../session/session.ts";
import { type CopyContext, copyWhole, Lines, SHARED, type Task } from "./copy.ts";
import { copyPlainFiles, type PlainFiles } from "./plain_files.ts";

/** Some tens of milliseconds of work, unless it is one large file. */
export interface CopyInput {
  readonly context: CopyContext;
  readonly plain: PlainFiles | undefined;
  readonly tasks: readonly Task[];
}

/** Nothing that goes wrong with one file is thrown. */
export function copyJob(session: Session, { context, plain, tasks }: CopyInput): Lines {
  const lines = new Lines();
  if (plain) copyPlainFiles(session, context, plain, lines);
  for (const task of tasks) {
    if (!Atomics.load(context.shared, SHARED.stop)) lines.add(copyWhole(session, context, task));
  }
  // The lines may wait for their folders, and one long string costs the collector less than many short ones.
  lines.texts = [lines.texts.join("")];
  return lines;
}
