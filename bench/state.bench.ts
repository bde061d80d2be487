// How long a resume takes against a boot, and how long a teleport on loopback pauses `job=count`.
import { join } from "node:path";
import { referenceGuest, runApp, startApp, temporaryDirectory, type RunningProcess } from "../test/support/index.js";

/** The job sleeps so long between two lines, which is no part of the pause. */
const JOB_SLEEP_MS = 50;

const folder = temporaryDirectory();
const [state, socket] = [join(folder, "count.sav"), join(folder, "control")];
const { kernel, initrd } = await referenceGuest();

async function timeToFirstLine(args: string[]): Promise<{ guest: RunningProcess; seconds: number }> {
  const guest = await startApp("vm-headless", [...args, "--state", state, "--control", socket]);
  const beganMs = performance.now();
  await guest.waitFor("STEP");
  return { guest, seconds: (performance.now() - beganMs) / 1e3 };
}

const boot = await timeToFirstLine([
  "--kernel",
  kernel,
  "--initrd",
  initrd,
  "--append",
  "console=ttyS0 quiet job=count",
]);
await boot.guest.stop("SIGTERM");
const target = await startApp("vm-headless", ["--teleporter-port", "0"]);
const [, port] = await target.waitFor(/port (\d+)\./, "stderr");
const resumed = await timeToFirstLine([]);
const ratio = (resumed.seconds / boot.seconds).toFixed(2);
console.log(
  `boot ${boot.seconds.toFixed(2)} s, resume ${resumed.seconds.toFixed(2)} s: ${ratio} (target: at most 0.20)`,
);

let lastAtSourceMs = 0;
resumed.guest.child.stdout.on("data", () => (lastAtSourceMs = performance.now()));
const arrived = target.waitFor(/\S/).then(() => performance.now());
const teleport = await runApp("vm-manage", ["controlvm", socket, "teleport", "--host", "127.0.0.1", "--port", port]);
if (teleport.status !== 0) throw new Error(teleport.stderr);
const gapMs = (await arrived) - lastAtSourceMs;
await target.stop();
console.log(
  `teleport: ${gapMs.toFixed(0)} ms between two lines, of which the job sleeps ${JOB_SLEEP_MS} (target: a pause under 200 ms)`,
);
