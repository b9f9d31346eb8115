// The command line's end of the route that all findings take: standard error, and the exit status.
import { describeFinding, type Finding } from "../core/base/mod.ts";
import { EXIT } from "./exit.ts";
import { report } from "./output.ts";

let lossShown = false;
let linesLeft = Infinity;
let lastLine = "";

/** For a command that records all findings elsewhere: after `count` more, `instead` is the last to be printed. */
export function limitFindings(count: number, instead: string): void {
  linesLeft = count;
  lastLine = instead;
}

export function showFinding(finding: Finding): void {
  lossShown ||= finding.kind === "loss";
  const { volume, wholeVolume } = finding;
  const about = volume === undefined || volume === 0
    ? ""
    : wholeVolume
    ? `volume ${volume} is left out: `
    : `volume ${volume}: `;
  // A person wants to see which line gave status 3. Scripts look for the word that they have always had.
  const label = Deno.stderr.isTerminal() ? finding.kind : "warning";
  if (linesLeft >= 0) report(linesLeft-- > 0 ? `${label}: ${about}${describeFinding(finding)}` : lastLine);
}

/** The one rule: no run that has had a loss ends with 0. */
export function statusAfterFindings(status: number): number {
  return status === EXIT.done && lossShown ? EXIT.partial : status;
}
