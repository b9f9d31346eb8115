// Builds all that the npm package holds in dist/. With --with-runtime, that includes this Deno.
import { bundleProgram, remove, ROOT } from "./bundle.ts";
import { buildLibrary } from "./library.ts";
import { manPage } from "./man.ts";

bundleProgram(`${ROOT}dist/bundle`);
buildLibrary(`${ROOT}dist/library`);
Deno.writeTextFileSync(`${ROOT}dist/ntread.1`, await manPage());
const runtime = `${ROOT}dist/runtime`;
remove(runtime);
if (Deno.args.includes("--with-runtime")) {
  Deno.mkdirSync(runtime);
  Deno.copyFileSync(Deno.execPath(), `${runtime}/${Deno.build.os === "windows" ? "deno.exe" : "deno"}`);
}
