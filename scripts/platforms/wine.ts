// A Wine prefix of a test's own, in which Deno's Windows build runs.
import { ROOT, scratch, tool } from "../../fixtures/support.ts";

const WINE = "/usr/lib/wine/wine64";
const WINESERVER = "/usr/lib/wine/wineserver";
const COMPILER = "x86_64-w64-mingw32-gcc";

export const WINE_NEEDS: string[] = [WINE, WINESERVER, COMPILER];

/** A Linux path as programs under Wine see it. */
export function windowsPath(path: string): string {
  return `Z:${path.replaceAll("/", "\\")}`;
}

export class Wine implements Disposable {
  readonly prefix: string = scratch();
  readonly #env: Record<string, string> = {
    LC_ALL: "C.UTF-8",
    WINEPREFIX: this.prefix,
    WINEDEBUG: "-all",
    // Without these, Wine would offer to install Mono and Gecko, write desktop menus, and wait in its debugger.
    WINEDLLOVERRIDES: "mscoree,mshtml=;winemenubuilder.exe,winedbg.exe=d",
  };

  constructor() {
    this.#quietly(WINESERVER, "--persistent");
    this.#quietly(WINE, "wineboot", "--init");
    this.#quietly(WINE, "reg", "add", "HKCU\\Software\\Wine", "/v", "Version", "/d", "win10", "/f");
    const library = `${this.prefix}/drive_c/windows/system32/bcryptprimitives.dll`;
    const source = `${ROOT}scripts/platforms/bcryptprimitives.c`;
    tool(
      COMPILER,
      "-O",
      "-shared",
      "-nostdlib",
      "-s",
      "-Wl,-e,DllMain",
      "-o",
      library,
      source,
      "-ladvapi32",
      "-lkernel32",
    );
  }

  /** Wine's services inherit the streams of the command that starts them, so a pipe would never be closed. */
  #quietly(program: string, ...args: string[]): void {
    const command = new Deno.Command(program, { args, env: this.#env, stdin: "null", stdout: "null", stderr: "null" });
    if (!command.outputSync().success) throw new Error(`${program} ${args.join(" ")} failed`);
  }

  /** Makes `folder` a drive, and the file `image` the volume that `\\.\X:` opens. */
  addDrive(letter: string, folder: string, image: string): void {
    Deno.symlinkSync(folder, `${this.prefix}/dosdevices/${letter}:`);
    Deno.symlinkSync(image, `${this.prefix}/dosdevices/${letter}::`);
  }

  command(args: string[], options: Deno.CommandOptions = {}): Deno.Command {
    return new Deno.Command(WINE, { ...options, args, env: { ...this.#env, ...options.env } });
  }

  /** Ends this prefix's server, and with it every program that runs there. */
  [Symbol.dispose](): void {
    this.#quietly(WINESERVER, "--kill");
    this.#quietly(WINESERVER, "--wait");
  }
}
