// BitLocker keys from files, standard input and the keyboard. None is ever echoed, nor taken from an argument.
import { messageOf } from "../core/base/mod.ts";
import { NtError, STATUS } from "../core/mod.ts";
import { isLocked, type Media, type Volume } from "../core/session/mod.ts";
import { MAX_KEY_FILE, parseKey } from "../core/volume/bitlocker/mod.ts";
import { takeStandardInput } from "./files.ts";
import { report, writeStderr } from "./output.ts";

const MAX_ATTEMPTS = 3;
const CONTROL = { interrupt: "\x03", end: "\x04", killLine: "\x15" } as const;
const EXIT_INTERRUPTED = 130;

/** Reads one line without showing it. */
function askSecret(question: string): string {
  const decoder = new TextDecoder();
  const byte = new Uint8Array(1);
  let typed: string[] = [];
  let last = "";
  // Echo goes off before the question shows, so that nothing typed in answer to it can appear.
  Deno.stdin.setRaw(true);
  writeStderr(question);
  try {
    while (!["\r", "\n", CONTROL.end, CONTROL.interrupt].includes(last) && Deno.stdin.readSync(byte)) {
      last = decoder.decode(byte, { stream: true });
      if (last === "\x7f" || last === "\b") typed.pop();
      else if (last === CONTROL.killLine) typed = [];
      else if (last >= " ") typed.push(last);
    }
  } finally {
    Deno.stdin.setRaw(false);
    writeStderr("\n");
  }
  if (last === CONTROL.interrupt) Deno.exit(EXIT_INTERRUPTED);
  return typed.join("");
}

/** Asks for a locked volume's key, where there is a terminal to ask on. An empty answer leaves it locked. */
export function askForKey(media: Media, volume: Volume): void {
  if (!Deno.stdin.isTerminal() || !Deno.stderr.isTerminal()) return;
  for (let attempt = 0; attempt < MAX_ATTEMPTS && isLocked(volume); attempt++) {
    report(volume.mountError!.message);
    const typed = askSecret("Password or recovery password (Enter to skip): ");
    if (typed.trim() === "") return;
    media.stack.addKeys([parseKey(typed)]);
  }
}

/** Somebody may have put the key itself where its file belongs, so only what is plainly a file's name is repeated. */
function nameOfKeyFile(path: string, index: number): string {
  if (path === "-") return "the key on standard input";
  const isFileName = /^\.{0,2}[/\\].*[/\\]|^\.{1,2}[/\\]|^[a-z]:\\|\.(?:txt|bek|key|hex)$/i.test(path);
  return isFileName ? path : `the file of --unlock${index > 0 ? ` number ${index + 1}` : ""}`;
}

/** Reads to the end, as the file may be a pipe from a password manager. It stops just past the size of any key. */
function readKeyFile(path: string, name: string): Uint8Array {
  try {
    using file = path === "-" ? undefined : Deno.openSync(path, { read: true });
    const bytes = new Uint8Array(MAX_KEY_FILE + 1);
    let filled = 0;
    for (let count; filled < bytes.length && (count = (file ?? Deno.stdin).readSync(bytes.subarray(filled)));) {
      filled += count;
    }
    return bytes.subarray(0, filled);
  } catch (error) {
    const isMissing = error instanceof Deno.errors.NotFound;
    const reason = /^(.*?) \(os error/.exec(messageOf(error))?.[1] ?? "Deno has not been given permission";
    throw new NtError(
      isMissing ? STATUS.OBJECT_NAME_NOT_FOUND : STATUS.UNSUCCESSFUL,
      `cannot read ${name}: ${reason}`,
      isMissing ? "--unlock takes a file that holds the key, never the key itself" : undefined,
    );
  }
}

/** Gives the image the keys in the files of `--unlock`. */
export function addKeyFiles(media: Media, paths: readonly string[]): void {
  media.stack.addKeys([...new Set(paths)].map((path, index) => {
    const name = nameOfKeyFile(path, index);
    if (path === "-") takeStandardInput();
    const isTyped = path === "-" && Deno.stdin.isTerminal();
    return parseKey(isTyped ? askSecret("Password or recovery password: ") : readKeyFile(path, name), name);
  }));
}
