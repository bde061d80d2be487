// How long a resume takes against a boot, and how long a teleport on loopback pauses `job=count`.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { tuneV8 } from "../packages/cpu/src/node/index.js";
import { resumeMachine } from "../packages/machine/src/index.js";
import { createNodeHost, stateFile, teleportMachine } from "../packages/machine/src/node/index.js";
import { referenceGuest, startApp, temporaryDirectory } from "../test/support/index.js";

/** The job sleeps so long between two lines, which is no part of the pause. */
const JOB_SLEEP_MS = 50;

const state = join(temporaryDirectory(), "count.sav");
const { kernel, initrd } = await referenceGuest();

/** From the start of the process. The machine is then saved. */
async function secondsToFirstLine(args: string[]): Promise<number> {
  const guest = await startApp("vm-headless", [...args, "--state", state]);
  const beganMs = performance.now();
  await guest.waitFor("STEP");
  const seconds = (performance.now() - beganMs) / 1e3;
  await guest.stop("SIGTERM");
  return seconds;
}

const append = "console=ttyS0 quiet job=count";
const boot = await secondsToFirstLine(["--kernel", kernel, "--initrd", initrd, "--append", append]);
const resume = await secondsToFirstLine([]);
const ratio = (resume / boot).toFixed(2);
console.log(`boot ${boot.toFixed(2)} s, resume ${resume.toFixed(2)} s: ${ratio} (target: at most 0.20)`);

// The source runs in this process, where its clock can be read. That clock stands still during the pause.
tuneV8();
const target = await startApp("vm-headless", ["--teleporter-port", "0"]);
const [, port] = await target.waitFor(/port (\d+)\./, "stderr");
const source = await resumeMachine(stateFile(state), {}, createNodeHost());
let lastLineMs = 0;
source.serial.onOutput(() => (lastLineMs = performance.now()));
void source.run();
await sleep(3000);

const standstillMs = (): number => performance.now() - source.now() / 1e6;
const before = standstillMs();
const arrived = target.waitFor(/\S/).then(() => performance.now());
await teleportMachine(source, { host: "127.0.0.1", port: Number(port) });
const pauseMs = standstillMs() - before;
const gapMs = (await arrived) - lastLineMs;
await target.stop();
console.log(`teleport: paused for ${pauseMs.toFixed(0)} ms, until the target took over (target: under 200 ms)`);
console.log(
  `  ${gapMs.toFixed(0)} ms between two lines: the job sleeps ${JOB_SLEEP_MS}, and the target starts with no code compiled`,
);
