// The manual's way across machines, against an sshd of this test's own on the loopback address.
import assert from "node:assert/strict";
import { assertHolds, batchVolume, FAT_TOOLS, manifestOf } from "../../fixtures/extract/support.ts";
import { NTREAD, ROOT, scratch, testNeeding, tool } from "../../fixtures/support.ts";

const SSHD = "/usr/sbin/sshd";

async function until(holds) {
  for (const deadline = Date.now() + 60_000; !await holds();) {
    assert.ok(Date.now() < deadline, "it took over a minute");
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

/** Gives the command that reaches the server as `host1` or `host2`, with `bin` on the remote path. */
async function startSshd(bin) {
  const folder = scratch();
  for (const key of ["host", "user"]) tool("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", `${folder}/${key}`);
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = listener.addr;
  listener.close();
  const write = (name, ...lines) => Deno.writeTextFileSync(`${folder}/${name}`, `${lines.join("\n")}\n`);
  write(
    "sshd_config",
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${folder}/host`,
    `AuthorizedKeysFile ${folder}/user.pub`,
    `PidFile ${folder}/pid`,
    "AuthenticationMethods publickey",
    "StrictModes no",
    `SetEnv PATH=${bin}:/usr/bin:/bin HOME=${folder}`,
  );
  write("known_hosts", `[127.0.0.1]:${port} ${Deno.readTextFileSync(`${folder}/host.pub`).trim()}`);
  write(
    "ssh_config",
    "HostName 127.0.0.1",
    `Port ${port}`,
    `IdentityFile ${folder}/user`,
    "IdentitiesOnly yes",
    `UserKnownHostsFile ${folder}/known_hosts`,
    "BatchMode yes",
  );
  // sshd does not start without this folder, which its service would make.
  Deno.mkdirSync("/run/sshd", { recursive: true });
  const server = new Deno.Command(SSHD, { args: ["-D", "-f", `${folder}/sshd_config`], stdin: "null" }).spawn();
  await until(() => Deno.stat(`${folder}/pid`).catch(() => false));
  return { ssh: `ssh -F ${folder}/ssh_config`, [Symbol.asyncDispose]: () => (server.kill(), server.status) };
}

testNeeding(
  ["$CI_LONG", "root", SSHD, "ssh", "parallel", ...FAT_TOOLS],
  "GNU parallel over ssh resumes a job that was killed",
  async () => {
    const manual = Deno.readTextFileSync(`${ROOT}docs/extraction.md`);
    const [, remoteFlags] = /`(--sshlogin [^`]*)`/.exec(manual);
    // The volume has none of Windows's files, so all of it is taken.
    const recipe = /^parallel .*?[^\\]$/ms.exec(manual)[0].replace("parallel", `parallel ${remoteFlags}`)
      .replace("--targets triage ", "");
    const [cwd, bin] = [scratch(), scratch()];
    const { image, files } = batchVolume();
    Deno.mkdirSync(`${cwd}/images`);
    for (const name of ["pc 1", "pc2"]) Deno.symlinkSync(image, `${cwd}/images/${name}.E01`);
    const { denoDir } = JSON.parse(new TextDecoder().decode(tool(Deno.execPath(), "info", "--json")));
    const cache = `NTREAD_CACHE_DIR='${
      Deno.env.get("NTREAD_CACHE_DIR") ?? bin
    }' DENO_DIR='${denoDir}' DENO_NO_UPDATE_CHECK=1`;
    // The job for pc2 writes into a pipe that nobody reads, so it stalls part of the way through until it is killed.
    const stall = `${cwd}/images/pc2.E01.pipe`;
    tool("mkfifo", stall);
    const script = [
      "#!/bin/sh",
      '[ "$SSH_CONNECTION" ] || exit 9',
      'if [ -p "$2.pipe" ]; then echo $$ >"$2.pid"; exec 1<>"$2.pipe"; set -- "$@" --json; fi',
      `${cache} exec '${NTREAD.join("' '")}' "$@"`,
    ];
    Deno.writeTextFileSync(`${bin}/ntread`, script.join("\n"), { mode: 0o755 });
    await using server = await startSshd(bin);
    const env = { PARALLEL_HOME: cwd, PARALLEL_SSH: server.ssh };
    const run = () => new Deno.Command("sh", { args: ["-c", recipe], cwd, env }).output();

    const first = run();
    let early;
    first.then(({ stderr }) => early = new TextDecoder().decode(stderr));
    await until(() =>
      early === undefined ? Deno.stat(`${cwd}/out/pc2/manifest.jsonl`).catch(() => false) : assert.fail(early)
    );
    Deno.kill(Number(Deno.readTextFileSync(`${cwd}/images/pc2.E01.pid`)), "SIGKILL");
    assert.equal((await first).code, 1);
    Deno.removeSync(stall);
    assert.equal((await run()).code, 0);
    const log = Deno.readTextFileSync(`${cwd}/jobs.log`).trim().split("\n").slice(1).map((row) => row.split("\t"));
    const jobs = log.map((row) => `job ${row[0]} ${row[6] === "0" && row[7] === "0" ? "done" : "failed"}`);
    assert.deepEqual(jobs.sort(), ["job 1 done", "job 2 done", "job 2 failed"]);
    assert.ok(manifestOf(`${cwd}/out/pc2`).lines.some(({ type }) => type === "resume"));
    for (const name of ["pc 1", "pc2"]) assertHolds(`${cwd}/out/${name}`, files);
  },
);
