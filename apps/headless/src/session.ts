import { constants } from "node:os";
import type { Machine, MachineExit } from "@vm/machine";
import { reasonOf, tellUser } from "./errors.js";

type EndHandler = (exit: MachineExit | undefined) => void | Promise<void>;

/** One run of a machine in this process: its connections to the host, and the exit status. */
export class Session {
  readonly machine: Machine;
  /** Set by whoever answers SIGTERM in the session's place. */
  savesOnTermination = false;
  private readonly endHandlers: EndHandler[] = [];
  private readonly pauseListeners: (() => void)[] = [];
  private status: number | undefined;
  private endPause: (() => void) | undefined;
  private poweredOff = false;
  /** A signal also ends the wait for a reader that has stopped reading. */
  private readonly signalled = new Promise<void>((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
      process.once(signal, () => {
        if (signal === "SIGTERM" && this.savesOnTermination) return;
        this.quitOnSignal(signal);
        resolve();
      });
    }
  });

  constructor(machine: Machine) {
    this.machine = machine;
    for (const stream of [process.stdout, process.stderr]) {
      stream.on("error", (error: NodeJS.ErrnoException) => {
        if (error.code === "EPIPE") this.quitOnSignal("SIGPIPE");
        else this.fail(`Cannot write the output: ${reasonOf(error)}.`);
      });
    }
  }

  /** Runs the machine to its end. @returns The exit status. */
  async run(): Promise<number> {
    const outcome = this.machine.run().then((exit): MachineExit => (this.poweredOff ? { reason: "power-off" } : exit));
    const exitIfAny = await outcome.catch(() => undefined);
    for (const handler of this.endHandlers.toReversed()) await handler(exitIfAny);
    await Promise.race([this.signalled, Promise.all([process.stdout, process.stderr].map(drained))]);
    const exit = await outcome;
    return this.status ?? statusOf(exit);
  }

  /** Handlers run last first. They get no exit if the machine broke down. */
  onEnd(handler: EndHandler): void {
    this.endHandlers.push(handler);
  }

  /** Whether the user has paused the machine. */
  get isPaused(): boolean {
    return this.endPause !== undefined;
  }

  pause(): void {
    this.endPause ??= this.machine.pause();
    for (const listener of this.pauseListeners) listener();
  }

  /** Tells each time that the user pauses the machine. */
  onPause(listener: () => void): void {
    this.pauseListeners.push(listener);
  }

  resume(): void {
    this.endPause?.();
    this.endPause = undefined;
  }

  /** Ends the run as if the guest had switched the machine off. */
  powerOff(): void {
    this.poweredOff = true;
    this.machine.stop();
  }

  /** The first status stands. */
  setStatus(status: number): void {
    this.status ??= status;
  }

  quit(status: number): void {
    this.setStatus(status);
    this.machine.stop();
  }

  /** With the status that a shell gives a process that the signal has killed. */
  quitOnSignal(signal: NodeJS.Signals): void {
    this.quit(128 + (constants.signals[signal] ?? 0));
  }

  fail(message: string): void {
    if (this.status === undefined) tellUser(message);
    this.quit(1);
  }

  /** Holds the machine while the reader lags, so that output neither piles up nor gets lost. */
  write(stream: NodeJS.WriteStream, bytes: Uint8Array): void {
    const held = stream.writableNeedDrain;
    if (!stream.write(bytes) && !held) stream.once("drain", this.machine.pause());
  }
}

function statusOf(exit: MachineExit): number {
  if (exit.reason === "debug-exit") return exit.status;
  return exit.reason === "triple-fault" ? 1 : 0;
}

function drained(stream: NodeJS.WriteStream): Promise<unknown> | undefined {
  return stream.writableLength > 0 ? new Promise((resolve) => stream.write("", resolve)) : undefined;
}
