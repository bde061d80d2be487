import { accessSync, constants, existsSync, realpathSync, renameSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { MachineExit, SaveOptions } from "@vm/machine";
import { stateFile } from "@vm/machine/node";
import { reasonOf, tellUser, UsageError } from "./errors.js";
import type { Session } from "./session.js";

/** The files of `--state` and `--restore`. */
export interface StateFiles {
  readonly state: string | undefined;
  readonly restore: string | undefined;
}

/** Refuses at the start what would otherwise fail only when the guest's work is at stake. */
export function checkStateFile(path: string, { restore }: StateFiles): string {
  if (restore !== undefined && isSameFile(path, restore)) {
    throw new UsageError(`"${path}" is the --restore file, which is never changed. Save to another file.`);
  }
  try {
    accessSync(dirname(realPath(path)), constants.W_OK);
  } catch (error) {
    throw new UsageError(`Cannot save to "${path}": ${reasonOf(error)}.`);
  }
  return path;
}

/** The saves of one session: those that the control socket asks for, and the one on SIGTERM. */
export class Saves {
  private readonly session: Session;
  private readonly files: StateFiles;
  private readonly liveSaves = new Map<AbortController, Promise<unknown>>();
  private terminating = false;
  private savedTo: string | undefined;
  private ended = false;

  constructor(session: Session, files: StateFiles) {
    this.session = session;
    this.files = files;
    if (files.state === undefined) return;
    session.savesOnTermination = true;
    process.on("SIGTERM", () => void this.terminate());
    session.onEnd((exit) => this.retire(exit));
  }

  checkWritable(path: string): string {
    return checkStateFile(path, this.files);
  }

  async suspend(file = this.files.state, { signal, onProgress }: SaveOptions = {}): Promise<void> {
    if (file === undefined) throw new UsageError("The machine was started without --state. Give savestate a file.");
    await this.session.machine.save(stateFile(this.checkWritable(file)), { purpose: "suspend", signal, onProgress });
    this.savedTo = file;
  }

  /** A checkpoint or a teleport, which gives way to SIGTERM. */
  async runLive(signal: AbortSignal, save: (signal: AbortSignal) => Promise<void>): Promise<void> {
    const controller = new AbortController();
    const saving = save(AbortSignal.any([signal, controller.signal]));
    this.liveSaves.set(controller, Promise.allSettled([saving]));
    await saving.finally(() => this.liveSaves.delete(controller));
  }

  private async terminate(): Promise<void> {
    if (this.terminating || this.ended) return;
    this.terminating = true;
    try {
      for (const controller of this.liveSaves.keys()) controller.abort();
      await Promise.all(this.liveSaves.values());
      await this.suspend();
    } catch (error) {
      tellUser(`The machine was not saved. ${reasonOf(error)} If the guest still runs, SIGTERM tries again.`);
    }
    this.terminating = false;
  }

  /** The file would bring back a guest that has ended, or that lives on elsewhere. */
  private retire(exit: MachineExit | undefined): void {
    this.ended = true;
    const { state } = this.files;
    if (state === undefined || !exit || exit.reason === "stopped" || !existsSync(state)) return;
    if (exit.reason === "saved" && (this.savedTo === undefined || isSameFile(this.savedTo, state))) return;
    try {
      renameSync(state, `${state}.old`);
    } catch (error) {
      this.session.fail(`Cannot rename "${state}" to "${state}.old": ${reasonOf(error)}.`);
    }
  }
}

function realPath(path: string): string {
  return existsSync(path) ? realpathSync(path) : resolve(path);
}

function isSameFile(first: string, second: string): boolean {
  return realPath(first) === realPath(second);
}
