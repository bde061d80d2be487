import { fail } from "../../errors.js";
import type { Task } from "../progress.js";
import { refuseLocked, trySend, WriteLock } from "./access.js";
import type { MachineReference } from "./reference.js";

/** The same operation as a command for the machine's process. */
export interface RemoteForm {
  readonly command: string;
  readonly parameters: object;
  readonly task?: Task;
}

/** Runs a session's operations one after another, each in the process that has the machine's write lock. */
export class Turns {
  isClosed = false;
  private queue: Promise<unknown> = Promise.resolve();

  /** @param lock - Without one, each operation takes the lock for its own time. */
  constructor(
    private readonly machine: MachineReference,
    readonly lock?: WriteLock,
  ) {}

  /** Without a remote form, the operation fails while the machine runs. */
  async run<Result>(local: () => Promise<Result>, remote?: RemoteForm): Promise<Result> {
    if (this.isClosed) fail("VBOX_E_INVALID_SESSION_STATE", "The session is not locked.");
    const result = this.queue.then(() => (this.lock || this.machine.draft ? local() : this.runShared(local, remote)));
    this.queue = result.catch(() => undefined);
    return result;
  }

  /** The lock is kept until the last operation has ended. */
  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    await this.queue;
    this.lock?.release();
  }

  private async runShared<Result>(local: () => Promise<Result>, remote: RemoteForm | undefined): Promise<Result> {
    for (;;) {
      const lock = await WriteLock.unlessRunning(this.machine);
      if (lock) return lock.releaseAfter(local);
      if (!remote) refuseLocked(this.machine);
      const answer = await trySend<Result>(this.machine, remote.command, remote.parameters, remote.task);
      if (answer) return answer.result;
    }
  }
}
