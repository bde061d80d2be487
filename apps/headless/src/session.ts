import { constants } from "node:os";
import type { Machine, MachineExit } from "@vm/machine";
import { reasonOf, tellUser } from "./errors.js";

type EndHandler = (exit: MachineExit | undefined) => void | Promise<void>;

/** One run of a machine in this process: its connections to the host, and the exit status. */
export class Session {
  readonly machine: Machine;
  private readonly endHandlers: EndHandler[] = [];
  private status: number | undefined;
  /** A signal also ends the wait for a reader that has stopped reading. */
  private readonly signalled = new Promise<void>((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
      process.once(signal, () => {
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
    const outcome = this.machine.run();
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
