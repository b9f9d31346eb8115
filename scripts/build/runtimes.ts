// The Deno runtime of each target. It comes from npm, so that any machine can pack it with the bundle.

/** The npm package for each target of `deno compile`. */
export const TARGETS: Readonly<Record<string, string>> = {
  "x86_64-unknown-linux-gnu": "@deno/linux-x64-glibc",
  "aarch64-unknown-linux-gnu": "@deno/linux-arm64-glibc",
  "x86_64-pc-windows-msvc": "@deno/win32-x64",
  "aarch64-pc-windows-msvc": "@deno/win32-arm64",
  "x86_64-apple-darwin": "@deno/darwin-x64",
  "aarch64-apple-darwin": "@deno/darwin-arm64",
};

function run(program: string, args: string[], cwd: string): string {
  const { success, stdout } = new Deno.Command(program, { args, cwd, stderr: "inherit" }).outputSync();
  if (!success) throw new Error(`${program} ${args.join(" ")} failed`);
  return new TextDecoder().decode(stdout).trim();
}

/** The path of this version of Deno for `target`. That of another target is downloaded into `folder`. */
export function runtimeFor(target: string, folder: string): string {
  if (target === Deno.build.target) return Deno.execPath();
  const name = target.includes("windows") ? "deno.exe" : "deno";
  const npm = Deno.build.os === "windows" ? "npm.cmd" : "npm";
  const tarball = run(npm, ["pack", "--silent", `${TARGETS[target]}@${Deno.version.deno}`], folder);
  run("tar", ["-xzf", tarball, "--strip-components=1", `package/${name}`], folder);
  if (Deno.build.os !== "windows") Deno.chmodSync(`${folder}/${name}`, 0o755);
  return `${folder}/${name}`;
}
