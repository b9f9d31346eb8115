import {
  type Application,
  ArgumentParseError,
  buildApplication,
  buildRouteMap,
  type Command,
  FlagNotFoundError,
  text_en,
} from "@stricli/core";
import { VERSION } from "../core/base/mod.ts";
import type { Context } from "./flags.ts";

/** Each command loads when it is run, which keeps start-up short. */
const COMMANDS: Readonly<Record<string, () => Promise<{ default: Command<Context> }>>> = {
  info: () => import("./commands/info.ts"),
  ls: () => import("./commands/ls.ts"),
  find: () => import("./commands/find.ts"),
  stat: () => import("./commands/stat.ts"),
  cat: () => import("./commands/cat.ts"),
  hex: () => import("./commands/hex.ts"),
  read: () => import("./commands/read.ts"),
  trace: () => import("./commands/trace.ts"),
  map: () => import("./commands/map.ts"),
  owner: () => import("./commands/owner.ts"),
  search: () => import("./commands/search.ts"),
  journal: () => import("./commands/journal.ts"),
  diff: () => import("./commands/diff.ts"),
  scan: () => import("./commands/scan.ts"),
  extract: () => import("./commands/extract.ts"),
  verify: () => import("./commands/verify.ts"),
  browse: () => import("./commands/browse.ts"),
  devices: () => import("./commands/devices.ts"),
  demo: () => import("./commands/demo.ts"),
  completions: () => import("./commands/completions.ts"),
};

export function isCommand(word: string): boolean {
  return Object.hasOwn(COMMANDS, word);
}

const DESCRIPTION = `Reads disks and disk images the way Windows does, and shows how each byte was found.
It never writes to what it inspects.

Numbers may be written 4096, 0x1000, 1000h, 4K, 4KiB, 8s (sectors) or 2c (clusters).
Exit status: 0 done, 1 failed, 2 wrong usage, 3 done in part.

EXAMPLES
  ntread demo
  ntread info disk.E01
  ntread disk.E01            (opens the browser)
  ntread cat --help`;

export async function loadCommands(names: string[] = Object.keys(COMMANDS)): Promise<Record<string, Command<Context>>> {
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, (await COMMANDS[name]()).default])));
}

/** The overview would make up a usage line, and leave out PATH. This gives it the first of the command's own help. */
function withOwnUsage(command: Command<Context>): Command<Context> {
  type HelpFormat = Parameters<typeof command.formatHelp>[0];
  return { ...command, formatUsageLine: (format) => command.formatHelp(format as HelpFormat).split("\n")[1].trim() };
}

/** The parser's own messages speak of its internals, as in "No flag registered". */
function describeBadArgument(error: unknown): string {
  if (error instanceof FlagNotFoundError) {
    const near = error.corrections.map((name) => `--${name}`).join(" or ");
    return `--${error.input} is not a flag of this command${near && `; did you mean ${near}?`}`;
  }
  if (error instanceof ArgumentParseError && error.exception instanceof Error) {
    const name = error.externalFlagNameOrPlaceholder;
    // Placeholders are in capitals, and flags are not.
    return `${/^[a-z]/.test(name) ? "--" : ""}${name}: ${error.exception.message}`;
  }
  return text_en.exceptionWhileParsingArguments(error, false);
}

/** The program with only the command `wanted`, if that is one, and otherwise with all. */
export async function loadApplication(wanted = ""): Promise<Application<Context>> {
  const commands = Object.entries(await loadCommands(isCommand(wanted) ? [wanted] : undefined));
  const root = buildRouteMap({
    routes: Object.fromEntries(commands.map(([name, command]) => [name, withOwnUsage(command)])),
    docs: { brief: "A read-only disk inspector", fullDescription: DESCRIPTION },
  });
  return buildApplication(root, {
    name: "ntread",
    versionInfo: { currentVersion: VERSION },
    scanner: { caseStyle: "allow-kebab-for-camel", allowArgumentEscapeSequence: true },
    documentation: { onlyRequiredInUsageLine: true, disableAnsiColor: true },
    localization: {
      text: {
        ...text_en,
        // A command's own failures are described in one place, by whoever runs the application.
        exceptionWhileRunningCommand: (error) => {
          throw error;
        },
        exceptionWhileParsingArguments: describeBadArgument,
        noCommandRegisteredForInput: ({ input, corrections }) =>
          `"${input}" is not a command; ${
            corrections.length > 0 ? `did you mean ${corrections.join(" or ")}?` : "see ntread --help"
          }`,
      },
    },
  });
}
