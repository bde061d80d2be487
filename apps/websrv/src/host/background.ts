import { spawn } from "node:child_process";
import { once } from "node:events";

/** Tells the copy that it is the one in the background. */
const MARK = "VM_WEBSRV_IN_BACKGROUND";

export const isInBackground: boolean = process.env[MARK] === "1" && process.send !== undefined;
delete process.env[MARK];

/** Starts this command again, and shows what it says until it listens. @returns The exit status. */
export async function startInBackground(): Promise<number> {
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    detached: true,
    stdio: ["inherit", "ignore", "pipe", "ipc"],
    env: { ...process.env, [MARK]: "1" },
  });
  child.stderr!.pipe(process.stderr);
  const listening = once(child, "message").then(([line]) => (process.stderr.write(`${line}\n`), 0));
  return Promise.race([listening, once(child, "close").then(([status]) => status || 1)]);
}

/** Lets the first process end. Nobody reads standard error from now on. */
export function leaveForeground(lastLine: string): void {
  process.stderr.write = (): boolean => true;
  process.send!(lastLine, () => process.disconnect());
}
