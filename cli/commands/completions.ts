import { buildCommand } from "@stricli/core";
import { label } from "../../core/base/mod.ts";
import { type Context, help } from "../flags.ts";
import { stdout } from "../output.ts";

interface Flag {
  /** With its dashes. */
  readonly long: string;
  readonly short: string | undefined;
  readonly brief: string;
  /** Undefined if it takes no value, and empty if any will do. */
  readonly values: readonly string[] | undefined;
}

interface Described {
  readonly name: string;
  readonly brief: string;
  readonly flags: readonly Flag[];
}

const HELP: Flag = { long: "--help", short: "-h", brief: "Print help", values: undefined };

/** The scripts are made from the commands' own declarations, so they cannot fall behind. */
async function describeCommands({ loadCommands }: Context): Promise<Described[]> {
  return Object.entries(await loadCommands()).map(([name, { brief, parameters: { flags = {}, aliases = {} } }]) => {
    const own = Object.entries(flags).map(([key, flag]): Flag => {
      const alias = Object.entries(aliases).find(([, target]) => target === key)?.[0];
      const values = flag.kind === "enum" ? flag.values : flag.kind === "parsed" ? [] : undefined;
      return { long: `--${label(key).replaceAll(" ", "-")}`, short: alias && `-${alias}`, brief: flag.brief, values };
    });
    return { name, brief, flags: [...own, HELP] };
  });
}

function quoted(text: string): string {
  return `'${text.replaceAll("\\", "/").replaceAll("'", `'"'"'`)}'`;
}

function bash(commands: readonly Described[]): string[] {
  const offer = (words: readonly string[]): string => `COMPREPLY=($(compgen -W "${words.join(" ")}" -- "$word"))`;
  return [
    "_ntread() {",
    "  local word=${COMP_WORDS[COMP_CWORD]}",
    "  COMPREPLY=()",
    `  if ((COMP_CWORD == 1)); then ${
      offer([...commands.map((each) => each.name), "--help", "--version"])
    }; return; fi`,
    '  case "${COMP_WORDS[1]} ${COMP_WORDS[COMP_CWORD-1]} $word" in',
    ...commands.flatMap(({ name, flags }) => [
      ...flags.filter((flag) => flag.values?.length).map((flag) =>
        `    "${name} ${flag.long} "*) ${offer(flag.values!)} ;;`
      ),
      `    "${name} "*" -"*) ${offer(flags.map((flag) => flag.long))} ;;`,
    ]),
    "  esac",
    "}",
    "complete -o default -F _ntread ntread",
  ];
}

function zsh(commands: readonly Described[]): string[] {
  const specs = ({ long, short, brief, values }: Flag): string[] => {
    const value = values === undefined ? "" : `:value:${values.length > 0 ? `(${values.join(" ")})` : "_files"}`;
    return [long, short].filter(Boolean).map((name) => quoted(`*${name}[${brief.replace(/[[\]]/g, "")}]${value}`));
  };
  return [
    "#compdef ntread",
    "_ntread() {",
    `  local -a names=(${commands.map(({ name, brief }) => quoted(`${name}:${brief}`)).join(" ")})`,
    "  if ((CURRENT == 2)); then _describe command names || _files; return; fi",
    "  shift words; ((CURRENT--))",
    "  case $words[1] in",
    ...commands.map(({ name, flags }) =>
      `    ${name}) _arguments ${flags.flatMap(specs).join(" ")} '*:file:_files' ;;`
    ),
    "    *) _files ;;",
    "  esac",
    "}",
    'if [[ $funcstack[1] == _ntread ]]; then _ntread "$@"; else compdef _ntread ntread; fi',
  ];
}

function fish(commands: readonly Described[]): string[] {
  return commands.flatMap(({ name, brief, flags }) => [
    `complete -c ntread -n __fish_use_subcommand -a ${name} -d ${quoted(brief)}`,
    ...flags.map(({ long, short, brief, values }) => {
      const value = values === undefined ? "" : values.length > 0 ? ` -x -a ${quoted(values.join(" "))}` : " -r";
      return `complete -c ntread -n '__fish_seen_subcommand_from ${name}' -l ${long.slice(2)}${
        short ? ` -s ${short[1]}` : ""
      }${value} -d ${quoted(brief)}`;
    }),
  ]);
}

const SHELLS = { bash, zsh, fish } as const;

function parseShell(input: string): keyof typeof SHELLS {
  if (Object.hasOwn(SHELLS, input)) return input as keyof typeof SHELLS;
  throw new RangeError(`choose ${Object.keys(SHELLS).join(", ")}`);
}

export default buildCommand<Record<never, never>, [keyof typeof SHELLS], Context>({
  docs: help(
    ["(bash | zsh | fish)"],
    "Print a completion script for a shell",
    "",
    [
      "completions bash > ~/.local/share/bash-completion/completions/ntread",
      'completions zsh > "${fpath[1]}/_ntread"',
      "completions fish > ~/.config/fish/completions/ntread.fish",
    ],
  ),
  parameters: {
    positional: {
      kind: "tuple",
      parameters: [{ placeholder: "SHELL", brief: "bash, zsh or fish", parse: parseShell }],
    },
  },
  async func(_flags, shell): Promise<void> {
    for (const line of SHELLS[shell](await describeCommands(this))) stdout.line(line);
  },
});
