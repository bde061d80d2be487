import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { MachineState } from "../../api/machine.js";
import { fail, toVirtualBoxError } from "../../errors.js";
import { EventLog } from "../events/log.js";
import { commitBatch, finishBatch, removeQuietly } from "./journal.js";
import { Locks, noteOf, type Claim, type Lock } from "./locks.js";
import { readSettingsFile, Registry, type Parse } from "./registry.js";
import type { SettingsFile } from "./settings-file.js";
import { Transaction } from "./transaction.js";
import { LOCK_WAIT_MS, Waiting } from "./waiting.js";

/** The note on the lock of a machine that runs. */
export interface RunStatus {
  readonly state: MachineState;
  readonly sinceMs: number;
  /** The control socket, once it listens. */
  readonly socket?: string;
  readonly vrdePort?: number;
}

/** Files that an operation has made. Unless it commits them, they are removed, even after a kill. */
export interface Scratch {
  add(...paths: readonly string[]): void;
  commit<Result>(change: (transaction: Transaction) => Result): Promise<Result>;
}

const REGISTRY_LOCK = "registry";
const SCRATCH = "scratch";

/** A settings folder. No server owns it: each process reads the files, and changes them in transactions. */
export class Home extends Registry {
  readonly locks: Locks;
  readonly events: EventLog;
  private readonly journal: string;
  private readonly parsed = new Map<string, { bytes: Buffer; file: SettingsFile }>();

  constructor(
    folder: string,
    readonly headlessCommand: readonly string[] | undefined,
  ) {
    super(folder);
    this.locks = new Locks(join(folder, "locks"));
    this.events = new EventLog(folder);
    this.journal = join(folder, "journal.json");
  }

  /** A file's time is too coarse to show every change, so its bytes are compared. */
  protected load<File extends SettingsFile>(path: string, parse: Parse<File>): File {
    this.awaitJournal();
    const [bytes, known] = [readSettingsFile(path), this.parsed.get(path)];
    if (bytes && known?.bytes.equals(bytes)) return known.file as File;
    this.parsed.delete(path);
    const file = parse(bytes);
    if (bytes) this.parsed.set(path, { bytes, file });
    return file;
  }

  /** `change` is synchronous, so that the one lock of all settings is never held for long. */
  async transact<Result>(change: (transaction: Transaction) => Result): Promise<Result> {
    let lock: Lock | undefined;
    try {
      for (const waiting = new Waiting(); !(lock = this.locks.tryAcquire(REGISTRY_LOCK)); await waiting.pause()) {
        const holder = this.locks.holders(REGISTRY_LOCK).at(0);
        if (!waiting.isStuckBehind(holder?.path) || !holder) continue;
        fail(
          "VBOX_E_TIMEOUT",
          `Process ${holder.pid} has held the lock of the settings for a minute. Let it go on, or end it.`,
        );
      }
      this.recover();
      const transaction = new Transaction(this.folder);
      const result = change(transaction);
      commitBatch(this.journal, transaction.toBatch());
      this.events.publish(...transaction.events);
      return result;
    } catch (error) {
      throw error instanceof Error && "syscall" in error ? toVirtualBoxError(error) : error;
    } finally {
      lock?.release();
    }
  }

  async withScratch<Result>(work: (scratch: Scratch) => Promise<Result>): Promise<Result> {
    const claim = this.locks.claim(SCRATCH);
    let files: string[] = [];
    try {
      return await work({
        add: (...paths) => claim.setNote((files = [...paths, ...files])),
        commit: async (change) => {
          const result = await this.transact((transaction) => {
            transaction.remove(claim.path);
            return change(transaction);
          });
          files = [];
          return result;
        },
      });
    } finally {
      files.forEach(removeQuietly);
      claim.release();
    }
  }

  /** The process that has a machine's write lock, with its status if it runs the machine. */
  holderOf(machineId: string): { readonly pid: number; readonly status?: RunStatus } | undefined {
    const holders = this.locks
      .holders(machineId)
      .map((claim) => ({ pid: claim.pid, status: noteOf<RunStatus>(claim) }));
    return holders.find(({ status }) => status) ?? holders[0];
  }

  /** Clears up after killed processes, if there are any. */
  async sweep(): Promise<void> {
    if (this.locks.claims().some(({ isAlive }) => !isAlive)) await this.transact(() => undefined);
  }

  /** The journal comes first: it may say that some scratch files were committed. */
  private recover(): void {
    finishBatch(this.journal);
    for (const claim of this.locks.claims()) if (!claim.isAlive) this.bury(claim);
  }

  private bury(claim: Claim): void {
    if (claim.name === SCRATCH) noteOf<string[]>(claim)?.forEach(removeQuietly);
    const status = claim.name === SCRATCH ? undefined : noteOf<RunStatus>(claim);
    if (status?.socket) removeQuietly(status.socket);
    for (const path of [claim.path, `${claim.path}.tmp`]) rmSync(path, { force: true });
    if (!status) return;
    const machineId = claim.name;
    const state = this.machineWithId(machineId)?.restingState ?? "Aborted";
    this.events.publish(
      { type: "OnMachineStateChanged", machineId, state },
      { type: "OnSessionStateChanged", machineId, state: "Unlocked" },
    );
  }

  /** A reader must not see half of a batch. Its writer needs some milliseconds; a dead one's work is finished here. */
  private awaitJournal(): void {
    for (const deadline = Date.now() + LOCK_WAIT_MS; existsSync(this.journal) && Date.now() < deadline;) {
      const lock = this.locks.tryAcquire(REGISTRY_LOCK);
      if (!lock) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10 + Math.random() * 40);
      try {
        if (lock) finishBatch(this.journal);
      } finally {
        lock?.release();
      }
    }
  }
}
