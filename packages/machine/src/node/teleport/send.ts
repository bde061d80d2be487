import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls, type ConnectionOptions } from "node:tls";
import type { ByteSink, ProgressOptions } from "@vm/ssm";
import { streamSink } from "@vm/ssm/node";
import type { Machine } from "../../machine.js";
import { TeleportSource, type SourceEvent } from "../../teleport/source.js";
import type { Step } from "../../teleport/wire.js";
import { drive, hangUp, hashPassword, TeleportError } from "./connection.js";

export interface TeleportOptions extends ProgressOptions {
  readonly host: string;
  readonly port: number;
  readonly password?: string;
  /** Encrypts, and checks the target's certificate. `{}` trusts the usual authorities, and `{ ca }` only those. */
  readonly tls?: Pick<ConnectionOptions, "ca" | "servername">;
  /** Tells the target that the user has paused the guest. */
  readonly paused?: boolean;
}

/**
 * Moves a running machine to a target that waits in `receiveMachine`. The run here then ends as `teleported`.
 * @throws {@link TeleportError} if the connection or the target fails. The guest never runs in both places.
 */
export async function teleportMachine(machine: Machine, options: TeleportOptions): Promise<void> {
  options.signal?.throwIfAborted();
  const store = (state: { save(sink: ByteSink): Promise<void> }): Promise<void> =>
    new Departure(machine, options).send(state);
  await machine.save({ store }, { purpose: "teleport", onProgress: options.onProgress });
}

/** One attempt, from the connection to the hand-over. */
class Departure {
  private readonly machine: Machine;
  private readonly options: TeleportOptions;
  private readonly socket: Socket;
  private readonly source: TeleportSource;
  private readonly carryOut: (step: Step<SourceEvent>) => void;
  private readonly events: SourceEvent[] = [];
  private wake: (() => void) | undefined;

  constructor(machine: Machine, options: TeleportOptions) {
    const { host, port, tls } = options;
    this.machine = machine;
    this.options = options;
    this.source = new TeleportSource(hashPassword(options.password));
    this.socket = tls
      ? connectTls({ host, port, servername: isIP(host) ? undefined : host, ...tls })
      : connect(port, host);
    this.socket.on("drain", () => this.wake?.());
    this.carryOut = drive(this.socket, this.source, (event) => {
      this.events.push(event);
      this.wake?.();
    });
  }

  async send(state: { save(sink: ByteSink): Promise<void> }): Promise<void> {
    const { source, socket, options } = this;
    const cancel = (): void => this.carryOut(source.abort("It was cancelled."));
    options.signal?.addEventListener("abort", cancel);
    try {
      await this.waitFor("sendState");
      await state.save({ crc32: streamSink(socket).crc32, write: (chunk) => this.write(chunk) });
      this.carryOut(source.endState());
      await this.waitFor("stateLoaded");
      this.carryOut(source.handOver(options.paused ?? false));
      await this.waitFor("handedOver");
    } finally {
      options.signal?.removeEventListener("abort", cancel);
      this.carryOut(source.abort("The save failed."));
      if (socket.connecting) socket.destroy();
      else hangUp(socket);
    }
  }

  private async write(chunk: Uint8Array): Promise<void> {
    this.carryOut(this.source.sendState(chunk));
    await this.until(() => !this.socket.writableNeedDrain);
  }

  private waitFor(kind: SourceEvent["kind"]): Promise<void> {
    return this.until(() => this.events.some((event) => event.kind === kind));
  }

  private async until(isReady: () => boolean): Promise<void> {
    for (this.throwIfOver(); !isReady(); this.throwIfOver()) await new Promise<void>((wake) => (this.wake = wake));
  }

  private throwIfOver(): void {
    const last = this.events.at(-1);
    const target = `${this.options.host} port ${this.options.port}`;
    if (last?.kind === "failed") throw new TeleportError(`The teleport to ${target} failed. ${last.reason}`);
    if (last?.kind !== "inDoubt") return;
    const problem = `The hand-over to ${target} was not answered. ${last.reason}`;
    const remedy = "The guest stays paused here: resume it only if it is not running there.";
    throw new TeleportError(`${problem} ${remedy}`, { resume: this.machine.pause() });
  }
}
