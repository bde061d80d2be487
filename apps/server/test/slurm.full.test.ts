import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { appCommand, hasLinuxGuests, referenceGuest, temporaryDirectory } from "../../../test/support/index.js";
import { hasSlurm, startSlurm, until } from "./slurm-cluster.js";

const SCRIPT = join(import.meta.dirname, "../slurm/vm-job.sh");
const canRun = hasSlurm() && (await hasLinuxGuests());

/** What `job=count` prints, worked out on the host. */
function countLines() {
  let link = "start";
  return Array.from({ length: 400 }, (_, index) => {
    link = createHash("sha256").update(`${link}\n`).digest("hex").slice(0, 32);
    return `STEP ${index + 1} ${link}`;
  });
}

test.skipIf(!canRun)("job=count, requeued twice, prints each line once", { timeout: 1_800_000 }, async () => {
  const folder = temporaryDirectory();
  const slurm = await startSlurm(folder);
  const { kernel, initrd } = await referenceGuest();
  const [node, script] = await appCommand("vm-headless");
  writeFileSync(join(folder, "headless"), `#!/bin/sh\nexec '${node}' '${script}' "$@"\n`, { mode: 0o755 });
  const id = await slurm(
    "sbatch",
    ...["--parsable", "--array=7", `--export=ALL,VM_HEADLESS=${join(folder, "headless")}`, SCRIPT],
    ...["--kernel", kernel, "--initrd", initrd, "--memory", "256", "--append", "console=ttyS0 quiet job=count task=%a"],
  );
  const task = `${id}_7`;
  const read = (name) => (existsSync(join(folder, name)) ? readFileSync(join(folder, name), "utf8") : "");
  const lines = () => read(`vm-${task}.out`).match(/STEP[^\r]*/g) ?? [];
  const log = () => read(`vm-${id}/7/machine.log`);
  const untilItCounts = async (run) => {
    await until(() => log().split("The guest runs").length > run);
    const before = lines().length;
    await until(() => lines().length > before + 2);
  };

  await untilItCounts(1);
  await slurm("scontrol", "requeue", task);
  await untilItCounts(2);
  // The warning before the time limit, after which the script requeues its own task.
  await slurm("scancel", "--batch", "--signal=USR1", task);
  await until(async () => (await slurm("squeue", "--noheader", "--format=%T")) === "");

  expect(lines(), read(`vm-${task}.err`)).toEqual(countLines());
  expect(log().match(/was saved|was powered off/g)).toEqual(["was saved", "was saved", "was powered off"]);
  expect(await slurm("scontrol", "show", "job", task)).toMatch(/JobState=COMPLETED[^]*Restarts=2/);
});
