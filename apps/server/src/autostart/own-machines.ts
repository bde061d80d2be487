import { setTimeout as sleep } from "node:timers/promises";
import type { Machine, VirtualBox } from "@vm/main";
import { messageOf, type Log } from "../command.js";
import { accessibleMachines, isOnline, powerOff, pressPowerButton, saveState } from "../machines.js";

const POLL_MS = 250;

/** Each machine's delay counts from the call. @returns Whether all of them started. */
export function startMachines(virtualBox: VirtualBox, log: Log): Promise<boolean> {
  for (const { accessError } of virtualBox.machines) if (accessError) log(accessError.message);
  const machines = accessibleMachines(virtualBox).filter(({ settings }) => settings.autostart.enabled);
  return forEach(machines, log, "was not started", async (machine) => {
    for (let seconds = machine.settings.autostart.delay; seconds > 0; seconds--) await sleep(1000);
    if (isOnline(machine)) return "already runs";
    await machine.launchVMProcess();
    return "was started";
  });
}

/** @returns Whether all that have an autostop type stopped. */
export function stopMachines(virtualBox: VirtualBox, acpiTimeoutMs: number, log: Log): Promise<boolean> {
  const machines = accessibleMachines(virtualBox).filter(
    (machine) => isOnline(machine) && machine.settings.autostart.autostopType !== "Disabled",
  );
  return forEach(machines, log, "was not stopped", async (machine) => {
    switch (machine.settings.autostart.autostopType) {
      case "PowerOff":
        return powerOff(machine).then(() => "was powered off");
      case "AcpiShutdown":
        return shutDown(machine, acpiTimeoutMs);
      default:
        return saveState(machine).then(() => "was saved");
    }
  });
}

async function shutDown(machine: Machine, timeoutMs: number): Promise<string> {
  await pressPowerButton(machine);
  for (const deadline = performance.now() + timeoutMs; performance.now() < deadline; await sleep(POLL_MS)) {
    if (!isOnline(machine)) return "has shut down";
  }
  await saveState(machine);
  return "did not shut down in time, and was saved";
}

/** All at once, and one machine's failure leaves the others alone. */
async function forEach(
  machines: Machine[],
  log: Log,
  failure: string,
  act: (machine: Machine) => Promise<string>,
): Promise<boolean> {
  const outcomes = machines.map(async (machine) => {
    const { name } = machine;
    try {
      log(`"${name}" ${await act(machine)}.`);
      return true;
    } catch (error) {
      log(`"${name}" ${failure}. ${messageOf(error)}`);
      return false;
    }
  });
  return (await Promise.all(outcomes)).every(Boolean);
}
