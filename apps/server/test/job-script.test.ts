import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { runProcess, temporaryDirectory } from "../../../test/support/index.js";

const SCRIPT = join(import.meta.dirname, "../slurm/vm-job.sh");

/** It prints the number after the one in its state, and then meets its fate. Its parent is the job script. */
const HEADLESS = String.raw`#!/bin/bash
trap '' TERM # The script passes the signal on, and vm-headless finishes its save.
state=$2
[[ $FATE != stopped-while-starting ]] || { kill -TERM $PPID; exit 0; }
count=$(($(cat "$state" 2>/dev/null) + 1))
echo "$5 $count"
case $FATE in
  saved) kill -TERM $PPID; echo $count >"$state" ;;
  saved-unasked) echo $count >"$state" ;;
  killed-before-saving) kill -KILL $PPID ;;
  killed-after-saving) echo $count >"$state"; kill -KILL $PPID ;;
  killed-after-ending) mv "$state" "$state.old"; kill -KILL $PPID ;;
  ends) [[ ! -e $state ]] || mv "$state" "$state.old" ;;
esac
`;

async function runTask(fates, jobState = "RUNNING") {
  const cwd = temporaryDirectory();
  const programs = { "vm-headless": HEADLESS, squeue: `echo ${jobState}`, scontrol: 'echo "$@" >>requeues' };
  for (const [name, text] of Object.entries(programs)) writeFileSync(join(cwd, name), text, { mode: 0o755 });
  writeFileSync(join(cwd, "requeues"), "");
  const env = { PATH: `${cwd}:${process.env.PATH}`, SLURM_ARRAY_JOB_ID: "5", SLURM_ARRAY_TASK_ID: "2" };
  for (const FATE of fates)
    await runProcess("sh", ["-c", 'exec "$0" task-%a >>out', SCRIPT], { cwd, env: { ...env, FATE } });
  const [output, requeues] = ["out", "requeues"].map((name) => readFileSync(join(cwd, name), "utf8"));
  return { output, requeues };
}

describe.skipIf(process.platform !== "linux")("the job script", () => {
  test.each([
    [["killed-before-saving", "saved", "killed-before-saving", "killed-before-saving", "saved", "ends"]],
    [["killed-after-saving", "killed-before-saving", "killed-after-saving", "killed-after-ending", "ends"]],
    [["stopped-while-starting", "saved", "stopped-while-starting", "saved-unasked", "ends", "ends"]],
  ])("loses and doubles nothing through %j", async (fates) => {
    expect((await runTask(fates)).output).toBe("task-2 1\ntask-2 2\ntask-2 3\n");
  });

  test("requeues its own task after a save, unless the job is being cancelled", async () => {
    expect((await runTask(["saved", "saved-unasked", "ends"])).requeues).toBe("requeue 5_2\nrequeue 5_2\n");
    expect((await runTask(["saved"], "COMPLETING")).requeues).toBe("");
  });
});
