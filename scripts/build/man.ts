// The man page, made from the same definitions as --help.
import type { Command } from "@stricli/core";
import { loadApplication, loadCommands } from "../../cli/app.ts";
import { type Context, IMAGE_FLAGS } from "../../cli/flags.ts";
import { label, VERSION } from "../../core/base/mod.ts";

type Flag = NonNullable<Command<Context>["parameters"]["flags"]>[string];

const ENVIRONMENT = {
  NO_COLOR: "Turns colour off.",
  NTREAD_STATE_DIR: "Where the browser keeps its bookmarks.",
  NTREAD_CACHE_DIR: "Where the self-unpacking file unpacks itself, and where Deno keeps its cache.",
  NTREAD_ALLOW_ALL: "Makes the launcher grant Deno every permission.",
  NTREAD_DEBUG: "Prints the stack trace of an internal error.",
};

/** Text as roff shows it unchanged. A line must not start with a dot or an apostrophe. */
function roff(text: string): string {
  return text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replaceAll("'", "\\(aq").replace(/^\./gm, "\\&.")
    .replace(/[^\0-\x7f]/gu, (letter) => `\\[u${letter.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}]`);
}

function term(name: string, meaning: string): string[] {
  return [".TP", `\\fB${roff(name)}\\fR`, roff(meaning)];
}

function verbatim(lines: readonly string[]): string[] {
  return [".PP", ".RS 4", ".nf", ...lines.map((line) => roff(line.trim())), ".fi", ".RE"];
}

/** A description is paragraphs. Those with indented lines, such as the examples, keep their line breaks. */
function described(description: string): string[] {
  return description.split("\n\n").flatMap((paragraph) => {
    const [first, ...rest] = paragraph.split("\n");
    if (!rest.some((line) => line.startsWith(" "))) return [".PP", roff(paragraph)];
    return [".PP", first === "EXAMPLES" ? "Examples:" : roff(first), ...verbatim(rest)];
  });
}

function flagEntry(key: string, flag: Flag, aliases: Readonly<Record<string, string | undefined>> = {}): string[] {
  const short = Object.keys(aliases).filter((letter) => aliases[letter] === key).map((letter) => `-${letter}, `);
  const value = flag.kind === "enum"
    ? flag.values.join("|")
    : flag.kind === "parsed"
    ? flag.placeholder ?? "VALUE"
    : "";
  return term(`${short.join("")}--${label(key).replaceAll(" ", "-")} ${value}`.trim(), flag.brief);
}

function commandSection(name: string, command: Command<Context>): string[] {
  const { flags = {}, aliases } = command.parameters;
  const help = command.formatHelp({ prefix: ["ntread", name], aliases: [], ...HELP_FORMAT });
  const usage = help.split("\n\n")[0].split("\n").slice(1).filter((line) => !line.includes("--help"));
  const takesImageFlags = Object.entries(IMAGE_FLAGS).every(([key, flag]) => Object.is(flags[key], flag));
  const isShared = (key: string): boolean => takesImageFlags && Object.hasOwn(IMAGE_FLAGS, key);
  const keys = Object.keys(flags).filter((key) => !flags[key].hidden);
  return [
    `.SS ${name}`,
    ...verbatim(usage),
    ...described(command.fullDescription ?? command.brief),
    ...keys.filter((key) => !isShared(key)).flatMap((key) => flagEntry(key, flags[key], aliases)),
    ...takesImageFlags ? [".PP", "It also takes the IMAGE OPTIONS."] : [],
  ];
}

const application = await loadApplication();
const HELP_FORMAT = {
  config: application.config.documentation,
  text: application.defaultText,
  ansiColor: false,
  additionalFlags: [],
  includeArgumentEscapeSequenceFlag: false,
  includeHidden: false,
};

export async function manPage(): Promise<string> {
  const { brief, fullDescription = "" } = application.root;
  return [
    `.TH NTREAD 1 "" "ntread ${VERSION}" "User Commands"`,
    ".nh",
    ".ad l",
    ".SH NAME",
    `ntread \\- ${roff(brief[0].toLowerCase() + brief.slice(1))}`,
    ".SH SYNOPSIS",
    "\\fBntread\\fR \\fICOMMAND\\fR [\\fIARGUMENT\\fR...] [\\fIOPTION\\fR...]",
    ".SH DESCRIPTION",
    ...described(fullDescription).slice(1),
    ".SH COMMANDS",
    ...Object.entries(await loadCommands()).flatMap(([name, command]) => commandSection(name, command)),
    ".SH IMAGE OPTIONS",
    ...Object.entries(IMAGE_FLAGS).flatMap(([key, flag]) => flagEntry(key, flag as Flag)),
    ".SH ENVIRONMENT",
    ...Object.entries(ENVIRONMENT).flatMap(([name, meaning]) => term(name, meaning)),
    ".SH SEE ALSO",
    "The manual, in the folder docs of the source and of the npm package.",
    "",
  ].join("\n");
}
