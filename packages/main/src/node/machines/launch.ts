import { closeSync, existsSync, mkdirSync, openSync, readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fail, resultCodeOf, VirtualBoxError } from "../../errors.js";
import { rotateLogs } from "../log-files.js";
import type { Home } from "../store/home.js";
import type { Lock } from "../store/locks.js";
import { Waiting } from "../store/waiting.js";
import { isRunning, refuseLocked } from "./access.js";
import type { MachineReference } from "./reference.js";

/** What vm-headless tells the process that launched it, once. */
type LaunchReport = { readonly error?: string; readonly code?: string };

/** Completes the `launchVMProcess` that started this process, if one did. Only the first report counts. */
export function reportLaunch(failure?: Error): Promise<void> {
  const report: LaunchReport = { error: failure?.message, code: (failure as { code?: string } | undefined)?.code };
  return new Promise((resolve) => (process.connected ? process.send!(report, () => resolve()) : resolve()));
}

export async function launch(
  machine: MachineReference,
  environment: Readonly<Record<string, string | undefined>>,
  signal: AbortSignal,
): Promise<void> {
  const { home, id, file } = machine;
  if (!machine.isRegisteredIn(home))
    fail("VBOX_E_INVALID_OBJECT_STATE", `The machine ${machine.label} is not registered.`);
  const [program, ...words] = headlessCommand(home);
  const { spawn } = await import("node:child_process");
  // One launcher at a time, so that the log is that of the process which got the machine.
  let turn: Lock | undefined;
  for (const waiting = new Waiting(); !(turn = home.locks.tryAcquire(`launch-${id}`)); await waiting.pause()) {
    signal.throwIfAborted();
  }
  try {
    if (isRunning(machine)) refuseLocked(machine);
    const logPath = rotateLog(file.logFolder, home.global.systemProperties.logHistoryCount);
    const log = openSync(logPath, "a", 0o600);
    const child = spawn(program, [...words, "--comment", file.name, "--startvm", id], {
      detached: true,
      windowsHide: true,
      stdio: ["ignore", log, log, "ipc"],
      env: { ...process.env, ...environment, VBOX_USER_HOME: home.folder },
      signal,
    });
    closeSync(log);
    const { error, code } = await new Promise<LaunchReport>((resolve, reject) => {
      let report: LaunchReport | undefined;
      child.on("error", reject);
      // After a failure, the lock is free once the process has gone.
      child.on("message", (message: LaunchReport) =>
        (report = message).error === undefined ? resolve(report) : undefined,
      );
      child.on("close", (status, killer) =>
        resolve(report ?? { error: explainExit(machine, logPath, status ?? killer) }),
      );
    });
    if (child.connected) child.disconnect();
    child.unref();
    if (error !== undefined) throw new VirtualBoxError(resultCodeOf(code) ?? "E_FAIL", error);
  } finally {
    turn.release();
  }
}

function explainExit({ label }: MachineReference, logPath: string, status: number | string | null): string {
  const lastLine = readFileSync(logPath, "utf8").trim().split("\n").at(-1)!.slice(0, 300);
  return `The virtual machine ${label} has terminated unexpectedly during startup (${status}). ${lastLine} See '${logPath}'.`;
}

/** @returns The path of the new log. */
function rotateLog(folder: string, historyCount: number): string {
  const path = join(folder, "VBox.log");
  mkdirSync(folder, { recursive: true });
  rotateLogs(path, historyCount);
  closeSync(openSync(path, "w", 0o600));
  return path;
}

function headlessCommand(home: Home): readonly string[] {
  if (home.headlessCommand) return home.headlessCommand;
  const script = process.env.VM_HEADLESS || findHeadless();
  if (script) return [process.execPath, script];
  fail("VBOX_E_OBJECT_NOT_FOUND", "Cannot find vm-headless. Install @vm/headless, or set VM_HEADLESS to its script.");
}

/** Beside the running script, or among the packages that it or the current folder can see. */
function findHeadless(): string | undefined {
  const script = process.argv[1] && existsSync(process.argv[1]) ? realpathSync(process.argv[1]) : undefined;
  const packageFolders = [script ?? [], join(process.cwd(), "index.js")].flat().flatMap((from) => {
    return createRequire(from).resolve.paths("@vm/headless") ?? [];
  });
  return [
    ...(script ? [join(dirname(script), "vm-headless.js")] : []),
    ...packageFolders.map((folder) => join(folder, "@vm/headless/dist/main.js")),
    ...packageFolders.map((folder) => join(folder, ".bin/vm-headless")).filter(isScriptLink),
  ].find(existsSync);
}

function isScriptLink(path: string): boolean {
  return existsSync(path) && realpathSync(path).endsWith(".js");
}
