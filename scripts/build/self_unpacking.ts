// The Deno runtime and the bundle behind a shell script, for where `deno compile` cannot get its runtime.
import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { bundledFiles, remove, ROOT } from "./bundle.ts";
import permissions from "./permissions.json" with { type: "json" };

function archive(bundle: string, runtime: string): Uint8Array {
  const staging = Deno.makeTempDirSync();
  try {
    Deno.copyFileSync(runtime, `${staging}/deno`);
    const names = bundledFiles(bundle);
    const tar = new Deno.Command("tar", {
      args: ["-cf", "-", "-C", staging, "deno", "-C", bundle, ...names],
      stderr: "inherit",
    }).outputSync();
    if (!tar.success) throw new Error("tar failed");
    return gzipSync(tar.stdout, { level: 4 });
  } finally {
    remove(staging);
  }
}

/** Names the cache folder by what is in it, so that an upgrade never runs old code and a rebuild adds no copy. */
function buildId(bundle: string, target: string): string {
  const hash = createHash("sha256").update(`${Deno.version.deno} ${target}`);
  for (const name of bundledFiles(bundle)) {
    hash.update(name).update(Deno.readFileSync(`${bundle}/${name}`));
  }
  return hash.digest("hex").slice(0, 16);
}

function launcher(build: string): Uint8Array {
  const values: Record<string, string> = {
    BUILD: build,
    RUN_FLAGS: permissions.runFlags.join(" "),
    READING: permissions.reading.join(" "),
    WRITING: permissions.writing.join(" "),
    READ_ONLY_COMMANDS: permissions.readOnlyCommands.join(" | "),
    WRITING_FLAGS: permissions.writingFlags.flatMap((flag) => [flag, `${flag}=*`]).join(" | "),
  };
  const template = Deno.readTextFileSync(`${ROOT}scripts/build/launcher.sh`);
  const script = template.replace(/@([A-Z_]+)@/g, (slot, name: string) => values[name] ?? slot);
  // Padded to the length of its slot, so that filling it in does not move the archive.
  const slot = "@ARCHIVE_START@";
  const encoder = new TextEncoder();
  return encoder.encode(script.replace(slot, String(encoder.encode(script).length + 1).padEnd(slot.length)));
}

export function writeSelfUnpacking(path: string, bundle: string, runtime: string, target: string): void {
  const unfinished = `${path}.part`;
  Deno.writeFileSync(unfinished, launcher(buildId(bundle, target)), { mode: 0o755 });
  Deno.writeFileSync(unfinished, archive(bundle, runtime), { append: true });
  Deno.renameSync(unfinished, path);
}
