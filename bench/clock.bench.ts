// How the guest's sleep compares with the host's time, and what the process costs while the guest sleeps.
import { createMachine } from "../packages/machine/src/index.js";
import { createNodeHost } from "../packages/machine/src/node/index.js";
import { referenceGuest } from "../test/support/index.js";

const SLEEP_SECONDS = 5;

const job = `sleep 3; echo ASLEEP; sleep ${SLEEP_SECONDS}; echo AWAKE`;
const guest = await referenceGuest("linux64", { job });
const machine = await createMachine({ ...guest, append: "console=ttyS0 quiet", reboot: false }, createNodeHost());

const marks = new Map<string, { wallSeconds: number; cpuSeconds: number }>();
let output = "";
machine.serial.onOutput((bytes) => {
  output += Buffer.from(bytes).toString("latin1");
  const { user, system } = process.cpuUsage();
  for (const mark of ["ASLEEP", "AWAKE"].filter((word) => output.includes(word) && !marks.has(word))) {
    marks.set(mark, { wallSeconds: performance.now() / 1e3, cpuSeconds: (user + system) / 1e6 });
  }
});
await machine.run();

const [asleep, awake] = [marks.get("ASLEEP"), marks.get("AWAKE")];
if (!asleep || !awake) throw new Error(`The guest did not finish its sleep:\n${output}`);
const wallSeconds = awake.wallSeconds - asleep.wallSeconds;
console.log(`sleep ${SLEEP_SECONDS}: ${(wallSeconds / SLEEP_SECONDS).toFixed(3)} times the host's ${SLEEP_SECONDS} s`);
console.log(
  `idle: ${((100 * (awake.cpuSeconds - asleep.cpuSeconds)) / wallSeconds).toFixed(1)}% of a core (target: under 5%)`,
);
