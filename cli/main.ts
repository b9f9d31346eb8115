import { nameOptionsAsFlags } from "../core/base/mod.ts";
import { FLAG_NAMES } from "./flag_names.ts";
import { runCommandLine } from "./run.ts";

nameOptionsAsFlags(FLAG_NAMES);
Deno.exit(await runCommandLine(Deno.args));
