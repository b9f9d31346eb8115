// The Deno runtime, the bundle and a batch file in one zip, for where `deno compile` cannot get its runtime.
import { zipSync } from "fflate";
import { bundledFiles, ROOT } from "./bundle.ts";
import permissions from "./permissions.json" with { type: "json" };

/** Deno's cache goes beside the program, since the user's profile may lie on the disk that is being read. */
const LAUNCHER = String.raw`@echo off
setlocal
set "DENO_DIR=%~dp0program\cache"
if defined NTREAD_CACHE_DIR set "DENO_DIR=%NTREAD_CACHE_DIR%"
set DENO_NO_UPDATE_CHECK=1
"%~dp0program\deno.exe" run ${permissions.runFlags.join(" ")} --allow-all "%~dp0program\main.js" %*
exit /b %ERRORLEVEL%
`;

export function writeWindowsZip(path: string, bundle: string, runtime: string): void {
  const files = bundledFiles(bundle).map((name) => [name, Deno.readFileSync(`${bundle}/${name}`)]);
  const ntread = {
    "ntread.cmd": new TextEncoder().encode(LAUNCHER.replaceAll("\n", "\r\n")),
    "LICENSE.txt": Deno.readFileSync(`${ROOT}LICENSE`),
    program: { "deno.exe": Deno.readFileSync(runtime), ...Object.fromEntries(files) },
  };
  Deno.writeFileSync(path, zipSync({ ntread }, { level: 3 }));
}
