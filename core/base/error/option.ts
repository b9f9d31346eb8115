// How a message names a setting. A program passes `parents`, where a user of the command line types a flag.

/** The flags whose names are not just their option's name with hyphens. */
export type FlagNames = Readonly<Record<string, string>>;

/** Set on every thread of the command line, and undefined for the library. */
export let flagNames: FlagNames | undefined;

export function nameOptionsAsFlags(names: FlagNames | undefined): void {
  flagNames = names;
}

/** A setting, by the library's name for it, as the reader of a message would give it. Call it as the message is made. */
export function option(name: string, value?: string | number): string {
  if (!flagNames) return `the option \`${name}${value === undefined ? "" : `: ${JSON.stringify(value)}`}\``;
  const flag = flagNames[name] ?? `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  return value === undefined ? flag : `${flag} ${value}`;
}
