import type { Session } from "../../session/session.ts";
import { type CopyContext, copyWhole, SHARED, type Task } from "./copy.ts";
import { LineCollector, type Lines } from "./lines.ts";
import { copyPlainFiles, type PlainFiles } from "./plain_files.ts";

/** Some tens of milliseconds of work, unless it is one large file. */
export interface CopyInput {
  readonly context: CopyContext;
  readonly plain: PlainFiles | undefined;
  readonly tasks: readonly Task[];
}

/** One for each thread, so that its buffer is made once. */
const lines = new LineCollector();

/** Nothing that goes wrong with one file is thrown. */
export function copyJob(session: Session, { context, plain, tasks }: CopyInput): Lines {
  // A job that threw has left its lines.
  if (lines.count > 0) lines.take();
  if (plain) copyPlainFiles(session, context, plain, lines);
  for (const task of tasks) {
    if (!Atomics.load(context.shared, SHARED.stop)) lines.add(copyWhole(session, context, task));
  }
  return lines.take();
}
