import { type Console, type Machine, type MutableMachine, type Session, VirtualBoxError } from "@vm/main";
import { printWarning } from "./output/streams.js";

/** Whether the machine has a process, whatever that is doing. */
export function isOnline({ state }: Machine): boolean {
  return !["PoweredOff", "Saved", "Teleported", "Aborted"].includes(state);
}

/** By default a running machine's lock is shared, and for that of another the session waits its turn. */
export async function withSession<Result>(
  machine: Machine,
  work: (session: Session) => PromiseLike<Result> | Result,
  type: "Write" | "Shared" = isOnline(machine) ? "Shared" : "Write",
): Promise<Result> {
  const session = await machine.lockMachine(type);
  try {
    return await work(session);
  } finally {
    await session.unlockMachine();
  }
}

export function withConsole<Result>(
  machine: Machine,
  work: (console: Console, session: Session) => PromiseLike<Result> | Result,
): Promise<Result> {
  const notRunning = (): never => {
    throw new VirtualBoxError("VBOX_E_INVALID_VM_STATE", `Machine '${machine.name}' is not currently running.`);
  };
  if (!isOnline(machine)) notRunning();
  return withSession(machine, (session) => work(session.console ?? notRunning(), session), "Shared");
}

/** Saves a change, and warns of what it asks for in vain. */
export async function saveChange(
  machine: MutableMachine,
  change: (machine: MutableMachine) => Promise<void> | void,
): Promise<void> {
  const known = machine.getWarnings();
  await change(machine);
  await machine.saveSettings();
  for (const warning of machine.getWarnings()) if (!known.includes(warning)) printWarning(warning);
}

export function changeSettings(
  machine: Machine,
  change: (machine: MutableMachine) => Promise<void> | void,
  type?: "Write",
): Promise<void> {
  return withSession(machine, (session) => saveChange(session.machine, change), type);
}
