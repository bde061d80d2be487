// The resident memory of vm-headless while its guest starts new processes. VM_BENCH_MINUTES is 60 by default.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { hasLinuxGuests, referenceGuest } from "../test/support/index.js";
import { benchCommandLine, benchMemoryMiB, ourEmulator } from "./support/compare.js";

const SAMPLES = 10;
const minutes = Number(process.env.VM_BENCH_MINUTES ?? 60);
if (process.platform !== "linux" || !(await hasLinuxGuests())) process.exit(1);

// Each copy of the program lies in other pages, so its code is decoded and translated anew. All RAM is touched first.
const job = `
  mkdir /ram; mount -t ramfs ramfs /ram
  head -c $(($(awk '/MemFree/ { print $2 }' /proc/meminfo) * 900)) /dev/zero >/ram/filler; rm /ram/filler
  while :; do
    cp /bin/busybox /tmp/busybox
    for i in $(seq 20); do /tmp/busybox seq 300 | /tmp/busybox sort -r | /tmp/busybox awk '{ s += $1 }'; done
    rm /tmp/busybox
    echo STARTED 63
  done`;
const guest = { ...(await referenceGuest("linux64", { job })), append: benchCommandLine };
const [program, ...args] = (await ourEmulator(guest)).command;
const child = spawn(program, args, { stdio: ["ignore", "pipe", "inherit"] });
let processes = 0;
createInterface({ input: child.stdout }).on(
  "line",
  (line) => (processes += Number(/STARTED (\d+)/.exec(line)?.[1] ?? 0)),
);

try {
  console.log(
    `| Minutes | Processes | MiB now | MiB at the peak, less ${benchMemoryMiB} of RAM |\n| --: | --: | --: | --: |`,
  );
  for (let sample = 1; sample <= SAMPLES; sample++) {
    await setTimeout((minutes * 60_000) / SAMPLES);
    const status = readFileSync(`/proc/${child.pid}/status`, "utf8");
    const [now, peak] = ["VmRSS", "VmHWM"].map(
      (name) => Number(new RegExp(`${name}:\\s*(\\d+)`).exec(status)![1]) >> 10,
    );
    console.log(`| ${(minutes * sample) / SAMPLES} | ${processes} | ${now} | ${peak - benchMemoryMiB} |`);
  }
} finally {
  child.kill("SIGKILL");
}
