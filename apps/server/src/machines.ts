import type { Console, Machine, MutableMachine, VirtualBox } from "@vm/main";

export const accessibleMachines = (virtualBox: VirtualBox): Machine[] =>
  virtualBox.machines.filter(({ accessible }) => accessible);

/** Whether a process runs it, be it paused or in the middle of a snapshot. */
export const isOnline = (machine: Machine): boolean => machine.sessionName === "headless";

export async function withConsole<Result>(
  machine: Machine,
  use: (console: Console, machine: MutableMachine) => PromiseLike<Result>,
): Promise<Result> {
  const session = await machine.lockMachine("Shared");
  try {
    if (!session.console) throw new Error("It no longer runs.");
    return await use(session.console, session.machine);
  } finally {
    await session.unlockMachine();
  }
}

export const saveState = (machine: Machine): Promise<void> => withConsole(machine, (_, own) => own.saveState());

export const powerOff = (machine: Machine): Promise<void> => withConsole(machine, (console) => console.powerDown());

export const pause = (machine: Machine): Promise<void> => withConsole(machine, (console) => console.pause());

/** A paused guest could not answer the button. */
export function pressPowerButton(machine: Machine): Promise<void> {
  return withConsole(machine, async (console) => {
    if (machine.state === "Paused") await console.resume();
    await console.powerButton();
  });
}
