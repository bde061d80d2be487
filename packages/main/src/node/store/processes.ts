import { readFileSync } from "node:fs";

let bootId: string | undefined;

/**
 * Tells a living process from any other that had or will have its number, where the system allows.
 * @returns `undefined` once it has ended, even if nobody has waited for it.
 */
export function identityOf(pid: number): string | undefined {
  if (process.platform !== "linux") return isSignalable(pid) ? "0" : undefined;
  try {
    // proc(5): the state is field 3 and the time of the start field 22. Field 2, in brackets, may hold anything.
    const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return /[ZX]/.test(fields[0]) ? undefined : `${(bootId ??= readBootId())}-${fields[19]}`;
  } catch {
    return isSignalable(pid) ? "0" : undefined;
  }
}

function readBootId(): string {
  try {
    return readFileSync("/proc/sys/kernel/random/boot_id", "latin1").slice(0, 8);
  } catch {
    return "0";
  }
}

function isSignalable(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
