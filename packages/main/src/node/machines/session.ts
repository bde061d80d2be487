import type { Console } from "../../api/console.js";
import type { MutableMachine, Session, SessionState } from "../../api/machine.js";
import { fail } from "../../errors.js";
import { createConsole } from "../console/console.js";
import { isRunning, linkTo, WriteLock } from "./access.js";
import { SessionMachine } from "./mutable-machine.js";
import type { MachineReference } from "./reference.js";
import { Turns } from "./turns.js";

export async function openSession(
  machine: MachineReference,
  type: "Write" | "Shared",
  waitMs?: number,
): Promise<Session> {
  if (type !== "Write" && type !== "Shared") fail("E_INVALIDARG", `A lock is Write or Shared, not '${String(type)}'.`);
  void machine.file;
  const lock = type === "Write" ? await WriteLock.acquire(machine, waitMs) : WriteLock.tryAcquire(machine);
  try {
    return new MachineSession(machine, new Turns(machine, lock));
  } catch (error) {
    lock?.release();
    throw error;
  }
}

class MachineSession implements Session {
  readonly type: "WriteLock" | "Shared";
  readonly machine: MutableMachine;
  readonly #reference: MachineReference;
  readonly #turns: Turns;
  readonly #console: Console;

  constructor(reference: MachineReference, turns: Turns) {
    this.type = turns.lock ? "WriteLock" : "Shared";
    this.machine = new SessionMachine(reference, turns);
    [this.#reference, this.#turns, this.#console] = [reference, turns, createConsole(linkTo(reference))];
  }

  get state(): SessionState {
    return this.#turns.isClosed ? "Unlocked" : "Locked";
  }

  get console(): Console | undefined {
    return this.state === "Locked" && isRunning(this.#reference) ? this.#console : undefined;
  }

  unlockMachine(): Promise<void> {
    return this.#turns.close();
  }
}
