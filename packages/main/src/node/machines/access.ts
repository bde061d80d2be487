import { fail } from "../../errors.js";
import type { Task } from "../progress.js";
import { sendCommand, Unreachable } from "../console/client.js";
import type { Link } from "../console/console.js";
import type { Lock } from "../store/locks.js";
import { Waiting } from "../store/waiting.js";
import type { MachineReference } from "./reference.js";

/** A machine's write lock. */
export class WriteLock {
  private constructor(
    private readonly machine: MachineReference,
    readonly lock: Lock,
  ) {
    machine.home.events.publish({ type: "OnSessionStateChanged", machineId: machine.id, state: "Locked" });
  }

  static tryAcquire(machine: MachineReference): WriteLock | undefined {
    const lock = machine.home.locks.tryAcquire(machine.id);
    return lock && new WriteLock(machine, lock);
  }

  /** Waits for other sessions. @returns `undefined` as soon as the machine runs. */
  static async unlessRunning(machine: MachineReference, waitMs?: number): Promise<WriteLock | undefined> {
    for (const waiting = new Waiting(); ; await waiting.pause()) {
      const lock = WriteLock.tryAcquire(machine);
      if (lock || isRunning(machine)) return lock;
      const holder = machine.home.locks.holders(machine.id).at(0)?.path;
      if (waitMs === undefined ? waiting.isStuckBehind(holder) : waiting.elapsedMs >= waitMs) refuseLocked(machine);
    }
  }

  static async acquire(machine: MachineReference, waitMs?: number): Promise<WriteLock> {
    return (await WriteLock.unlessRunning(machine, waitMs)) ?? refuseLocked(machine);
  }

  release(): void {
    this.lock.release();
    this.machine.home.events.publish({ type: "OnSessionStateChanged", machineId: this.machine.id, state: "Unlocked" });
  }

  async releaseAfter<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } finally {
      this.release();
    }
  }
}

export const isRunning = ({ home, id }: MachineReference): boolean => home.holderOf(id)?.status !== undefined;

export function refuseLocked(machine: MachineReference): never {
  const holder = machine.home.holderOf(machine.id);
  const reason = holder?.status ? `: it runs in process ${holder.pid}` : holder ? `: process ${holder.pid} has it` : "";
  const problem = `The machine ${machine.label} is already locked for a session (or being unlocked)`;
  fail("VBOX_E_INVALID_OBJECT_STATE", problem + reason);
}

/** Sends a command to the machine's process, once that listens. @returns `undefined` if it does not run. */
export async function trySend<Result>(
  machine: MachineReference,
  command: string,
  parameters?: object,
  task?: Task,
): Promise<{ result: Result } | undefined> {
  for (const waiting = new Waiting(); ; await waiting.pause()) {
    const status = machine.home.holderOf(machine.id)?.status;
    if (!status) return undefined;
    task?.signal.throwIfAborted();
    if (status.state === "TeleportingIn")
      fail("VBOX_E_INVALID_VM_STATE", `The machine ${machine.label} waits for a teleport.`);
    try {
      if (status.socket) return { result: await sendCommand<Result>(status.socket, command, parameters, task) };
    } catch (error) {
      // The socket closes a moment before the lock is freed, and it refuses connections when it has very many.
      if (!(error instanceof Unreachable) || waiting.isStuckBehind(status.socket)) throw error;
    }
  }
}

export function linkTo(machine: MachineReference): Link {
  const { home, id } = machine;
  async function send<Result>(command: string, parameters?: object, task?: Task): Promise<Result> {
    const answer = await trySend<Result>(machine, command, parameters, task);
    return answer
      ? answer.result
      : fail("VBOX_E_INVALID_VM_STATE", `Machine ${machine.label} is not currently running`);
  }
  async function end(command: string, parameters: object, task: Task): Promise<void> {
    const holder = home.holderOf(id);
    if (command === "poweroff" && holder?.status?.state === "TeleportingIn") process.kill(holder.pid, "SIGTERM");
    else await send(command, parameters, task);
    const waiting = new Waiting();
    while (holder && home.holderOf(id)?.pid === holder.pid) await waiting.pause();
  }
  return { send, end };
}
