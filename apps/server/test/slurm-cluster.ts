import { randomBytes } from "node:crypto";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { hostname, userInfo } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { hasTools, runProcess, startProcess } from "../../../test/support/index.js";
import { reportMissing } from "../../../test/support/requirements.js";

const TOOLS = {
  "/usr/sbin/slurmctld": "slurmctld",
  "/usr/sbin/slurmd": "slurmd",
  "/usr/sbin/munged": "munge",
  sbatch: "slurm-client",
};

/** Slurm's daemons listen either everywhere, or on the address of the host's name. */
const { address } = await lookup(hostname(), 4).catch(() => ({ address: "" }));

export function hasSlurm(): boolean {
  if (address.startsWith("127.")) return hasTools(TOOLS);
  return reportMissing("the test on Slurm, which needs the host's name to stand for a loopback address.");
}

export const until = (check: () => unknown) => vi.waitUntil(check, { timeout: 600_000, interval: 500 });

async function freePort(): Promise<number> {
  const server = createServer().listen(0, address);
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  server.close();
  return port;
}

/** A cluster of one node on loopback, with its own key, folders and ports. It ends with the test. */
export async function startSlurm(folder: string) {
  const path = (name: string) => join(folder, name);
  const [host, { username }] = [hostname().split(".")[0], userInfo()];
  for (const name of ["controller", "node"]) mkdirSync(path(name));
  writeFileSync(path("munge.key"), randomBytes(128), { mode: 0o600 });
  // The short credential life is the time for which Slurm holds a requeued job back.
  const configuration = `
    ClusterName=test
    SlurmctldHost=${host}(${address})
    SlurmctldPort=${await freePort()}
    SlurmdPort=${await freePort()}
    CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
    SlurmUser=${username}
    SlurmdUser=${username}
    AuthInfo=socket=${path("munge.socket")},cred_expire=5
    StateSaveLocation=${path("controller")}
    SlurmdSpoolDir=${path("node")}
    SlurmctldPidFile=${path("controller.pid")}
    SlurmdPidFile=${path("node.pid")}
    MailProg=/bin/true
    MpiDefault=none
    ProctrackType=proctrack/linuxproc
    SelectType=select/cons_tres
    SelectTypeParameters=CR_CPU
    SchedulerParameters=sched_interval=1,batch_sched_delay=0
    SlurmdParameters=config_overrides
    KillWait=120
    MessageTimeout=60
    NodeName=${host} NodeAddr=${address} CPUs=4
    PartitionName=all Nodes=ALL Default=YES State=UP`;
  writeFileSync(path("slurm.conf"), `${configuration.replace(/^ +/gm, "")}\n`);

  const env = { SLURM_CONF: path("slurm.conf") };
  const run = async (command: string, ...args: string[]) => {
    const { status, stdout, stderr } = await runProcess(command, args, { env, cwd: folder });
    expect(status, stderr).toBe(0);
    return stdout.trim();
  };
  const mungeFiles = ["key", "pid", "seed"].map((kind) => `--${kind}-file=${path(`munge.${kind}`)}`);
  const daemons = [startProcess("/usr/sbin/munged", ["-F", "-f", `--socket=${path("munge.socket")}`, ...mungeFiles])];
  onTestFinished(async ({ task }) => {
    if (task.result?.state === "fail") console.error(daemons.map(({ stderr }) => stderr.slice(-3000)).join("\n"));
    await runProcess("scancel", ["--full", "--signal=KILL", "--partition=all"], { env });
    for (const daemon of daemons.toReversed()) await daemon.stop();
  });
  await until(() => existsSync(path("munge.socket")));
  for (const name of ["slurmctld", "slurmd"]) {
    daemons.push(startProcess(`/usr/sbin/${name}`, ["-D"], { env, cwd: folder }));
    await daemons.at(-1)!.waitFor(/Running as primary|slurmd started/, "stderr");
  }
  return run;
}
