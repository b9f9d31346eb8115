// Type-checks the source. Tests are left out, as they need no annotations, and AssemblyScript has its own compiler.
import { globSync } from "node:fs";
import { deno, ROOT } from "./build/bundle.ts";

const sources = globSync("{cli,core,tui,scripts,fixtures}/**/*.{ts,tsx}", { cwd: ROOT }).filter((path) =>
  !/_test\.tsx?$|\/assembly\//.test(path)
);
Deno.exit(deno(["check", "--quiet", ...sources], { stdout: "inherit", stderr: "inherit" }).code);
