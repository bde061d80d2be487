import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";

export interface Emulator {
  name: string;
  /** A program and its arguments. Its standard output is the guest's serial console. */
  command: string[];
  /** The program only starts the emulator, so its own memory tells nothing. */
  isLauncher?: boolean;
}

export interface GuestRun {
  /** The boot, then each workload in its order. */
  seconds: Map<string, number>;
  checksums: Map<string, string>;
  /** The process's peak resident memory. NaN on a host without Linux's /proc. */
  peakMiB: number;
}

const longestRunMs = 30 * 60_000;

function peakMiBOf(processId: number | undefined): number {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${processId}/status`, "utf8"))?.[1]) / 1024;
  } catch {
    return NaN;
  }
}

/** Times the marks that a guest's job prints. The host takes the times: a guest's clock proves nothing. */
export async function timeGuest({ name, command: [program, ...args], isLauncher }: Emulator): Promise<GuestRun> {
  const run: GuestRun = { seconds: new Map(), checksums: new Map(), peakMiB: NaN };
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "inherit"], timeout: longestRunMs });
  const exited = once(child, "exit");
  const lines: string[] = [];
  let begunMs = performance.now();

  try {
    for await (const line of createInterface({ input: child.stdout })) {
      const elapsedSeconds = (performance.now() - begunMs) / 1000;
      const [, mark, word, checksum] =
        /\b(GUEST-READY|GUEST-DONE|BEGIN|END)(?: (\S+))?(?: (\S+))?\s*$/.exec(line) ?? [];
      lines.push(line);
      if (!isLauncher) run.peakMiB = peakMiBOf(child.pid) || run.peakMiB;
      if (mark === "GUEST-READY") run.seconds.set("boot", elapsedSeconds);
      if (mark === "BEGIN") begunMs = performance.now();
      if (mark === "END") {
        run.seconds.set(word, elapsedSeconds);
        run.checksums.set(word, checksum);
      }
      if (mark === "GUEST-DONE") return run;
    }
    throw new Error(`${name} stopped before the job ended. Its last lines:\n${lines.slice(-20).join("\n")}`);
  } finally {
    child.kill("SIGKILL");
    await exited;
  }
}
