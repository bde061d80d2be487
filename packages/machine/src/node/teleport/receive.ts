import { once } from "node:events";
import { createServer, type AddressInfo, type Server, type Socket } from "node:net";
import { PassThrough } from "node:stream";
import { createServer as createTlsServer, type SecureContextOptions } from "node:tls";
import { streamSource } from "@vm/ssm/node";
import { checkConfig, type MachineConfig } from "../../config.js";
import { resumeMachine } from "../../create-machine.js";
import type { MachineHost } from "../../host.js";
import type { Machine } from "../../machine.js";
import { TeleportTarget, type TargetEvent } from "../../teleport/target.js";
import type { Step } from "../../teleport/wire.js";
import { reasonOf } from "../reasons.js";
import { drive, hangUp, hashPassword, TeleportError } from "./connection.js";

export interface ReceiveOptions {
  /** With 0, the system chooses one. */
  readonly port: number;
  /** By default 127.0.0.1. */
  readonly address?: string;
  readonly password?: string;
  /** A certificate and its key, in PEM. Sources must then use TLS. */
  readonly tls?: Pick<SecureContextOptions, "cert" | "key">;
  /** Ends the wait, or a teleport before its hand-over. */
  readonly signal?: AbortSignal;
  onListening?(address: { readonly address: string; readonly port: number }): void;
  /** Connects the loaded machine to the host, without running it. If it throws, the guest stays at the source. */
  connect?(machine: Machine): void | Promise<void>;
}

export interface ReceivedMachine {
  readonly machine: Machine;
  /** Whether the user had paused it at the source. */
  readonly paused: boolean;
}

/** Peers that have not yet given the password: so many at once, for so long each. */
const MAX_STRANGERS = 32;
const PASSWORD_LIMIT_MS = 10_000;

/**
 * Waits for one machine, which brings its hardware as a state does. Peers without the password are turned away.
 * @returns The machine, which is now this process's to run.
 */
export async function receiveMachine(
  config: MachineConfig,
  host: MachineHost,
  options: ReceiveOptions,
): Promise<ReceivedMachine> {
  checkConfig(config);
  options.signal?.throwIfAborted();
  const server = await listen(options);
  const arrivals = new Set<Arrival>();
  const turnAway = (reason: string, except?: Arrival): void => {
    server.close();
    for (const arrival of arrivals) if (arrival !== except) arrival.abort(reason);
  };
  let cancel = (): void => undefined;
  try {
    const chosen = await new Promise<Arrival>((resolve, reject) => {
      cancel = (): void => {
        turnAway("The target was cancelled.");
        reject(new TeleportError("The wait for a machine was cancelled."));
      };
      options.signal?.addEventListener("abort", cancel);
      server.on(options.tls ? "secureConnection" : "connection", (socket: Socket) => {
        const arrival: Arrival = new Arrival(socket, hashPassword(options.password), () => {
          turnAway("Another machine is arriving.", arrival);
          resolve(arrival);
        });
        arrivals.add(arrival);
        socket.on("close", () => arrivals.delete(arrival));
        if (!server.listening) arrival.abort("Another machine is arriving.");
      });
      options.onListening?.(server.address() as AddressInfo);
    });
    return await chosen.receive(config, host, options);
  } finally {
    server.close();
    options.signal?.removeEventListener("abort", cancel);
  }
}

async function listen({ port, address = "127.0.0.1", tls }: ReceiveOptions): Promise<Server> {
  try {
    const server = tls ? createTlsServer({ ...tls, handshakeTimeout: PASSWORD_LIMIT_MS }) : createServer();
    server.maxConnections = MAX_STRANGERS;
    server.on("tlsClientError", (_error, socket: Socket) => socket.destroy());
    await once(server.listen(port, address), "listening");
    return server;
  } catch (cause) {
    throw new TeleportError(`Cannot wait for a machine on ${address} port ${port}: ${reasonOf(cause)}.`, { cause });
  }
}

/** One connection, from the greeting to the hand-over. */
class Arrival {
  private readonly socket: Socket;
  private readonly target: TeleportTarget;
  private readonly carryOut: (step: Step<TargetEvent>) => void;
  /** Small, because what waits here when the source pauses its guest lengthens that pause. */
  private readonly state = new PassThrough({ highWaterMark: 2 ** 17 });
  private readonly failure = new AbortController();
  private readonly outcome: Promise<{ paused: boolean } | undefined>;
  private settle: (outcome: { paused: boolean } | undefined) => void = () => undefined;

  constructor(socket: Socket, passwordLine: string, onAuthenticated: () => void) {
    this.socket = socket;
    this.target = new TeleportTarget(passwordLine);
    this.outcome = new Promise((resolve) => (this.settle = resolve));
    const deadline = setTimeout(() => socket.destroy(), PASSWORD_LIMIT_MS).unref();
    this.state.on("drain", () => socket.resume());
    this.carryOut = drive(socket, this.target, (event) => {
      if (event.kind !== "authenticated") return this.handle(event);
      clearTimeout(deadline);
      onAuthenticated();
    });
    this.carryOut(this.target.greet());
  }

  abort(reason: string): void {
    this.carryOut(this.target.abort(reason));
  }

  async receive(config: MachineConfig, host: MachineHost, options: ReceiveOptions): Promise<ReceivedMachine> {
    const { signal } = this.failure;
    let machine: Machine | undefined;
    try {
      machine = await resumeMachine(streamSource(this.state), config, host, { purpose: "teleport", signal });
      await options.connect?.(machine);
      this.carryOut(this.target.confirm());
    } catch (error) {
      this.abort(error instanceof Error ? error.message : String(error));
    }
    const outcome = await this.outcome;
    if (machine && outcome) return { machine, ...outcome };
    machine?.stop();
    await machine?.run(); // It runs no instruction, and lets go of the disks.
    throw new TeleportError(`The machine did not arrive. ${String(signal.reason)}`);
  }

  private handle(event: TargetEvent): void {
    if (event.kind === "state" && !this.state.write(event.bytes)) this.socket.pause();
    if (event.kind === "stateEnds") this.state.end(() => this.socket.resume());
    // The disks were taken with the state, since the source lets go of them before its final pass.
    if (event.kind === "lockMedia") this.carryOut(this.target.confirm());
    if (event.kind === "failed") this.failure.abort(event.reason);
    if (event.kind === "handedOver" || event.kind === "failed" || event.kind === "turnedAway") {
      hangUp(this.socket);
      this.settle(event.kind === "handedOver" ? { paused: event.paused } : undefined);
    }
  }
}
