import { run } from "@stricli/core";
import { toNtError } from "../core/base/mod.ts";
import { revokeNativeCode } from "../core/host/mod.ts";
import { AmbiguousVolume } from "../core/session/mod.ts";
import { isCommand, loadApplication, loadCommands } from "./app.ts";
import { withCommandFirst, withPlainFlags } from "./arguments.ts";
import { ClosedPipe, EXIT, UsageError } from "./exit.ts";
import { statusAfterFindings } from "./findings.ts";
import type { Context } from "./flags.ts";
import { report, stdout } from "./output.ts";

function reportFailure(error: unknown): number {
  if (error instanceof UsageError || error instanceof AmbiguousVolume) {
    report(error instanceof UsageError ? error.message : `${error.message}; ${error.remedy}`);
    return EXIT.usage;
  }
  const failure = toNtError(error);
  // The launchers choose Deno's flags by the arguments, and cannot see where a link leads.
  report(failure.describe().replace(/--allow-all( flag)?/, "$& (for an installed ntread, set NTREAD_ALLOW_ALL=1)"));
  if (failure.cause instanceof Error && Deno.env.get("NTREAD_DEBUG")) console.error(failure.cause.stack);
  return EXIT.failed;
}

/** Whether a command line may go through a whole disk, and so gains from knowing the holes of a sparse image. */
function sweepsDisk(args: readonly string[]): boolean {
  return ["search", "scan", "browse"].includes(args[0]) || args.includes("--recover");
}

/** Runs one command line and gives its exit status. */
export async function runCommandLine(typed: readonly string[]): Promise<number> {
  const args = withCommandFirst(typed, isCommand);
  revokeNativeCode(sweepsDisk(args));
  const process = {
    stdout: { write: (text: string): void => stdout.write(text) },
    stderr: { write: (text: string): void => report(text.trimEnd()) },
    exitCode: undefined,
  };
  const context: Context = { process, exitCode: EXIT.done, run: runCommandLine, loadCommands };
  try {
    try {
      const [name, ...rest] = args;
      const command = isCommand(name ?? "") ? (await loadCommands([name]))[name] : undefined;
      const inputs = command ? [name, ...withPlainFlags(rest, command)] : args;
      await run(await loadApplication(name), inputs, { process, forCommand: () => context });
    } finally {
      stdout.flush();
    }
  } catch (error) {
    return error instanceof ClosedPipe ? statusAfterFindings(context.exitCode) : reportFailure(error);
  }
  // The parser sets its own status only when it refuses the arguments.
  return process.exitCode ? EXIT.usage : statusAfterFindings(context.exitCode);
}
