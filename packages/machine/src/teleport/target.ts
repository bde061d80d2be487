import * as wire from "./wire.js";
import type { Step } from "./wire.js";

export type TargetEvent =
  /** The peer did not prove itself. Close this connection, and wait for another. */
  | { kind: "turnedAway" }
  /** The peer knows the password. Stop listening for others. */
  | { kind: "authenticated" }
  /** A saved state follows. */
  | { kind: "stateBegins" }
  /** A view of the received bytes, not a copy. */
  | { kind: "state"; bytes: Uint8Array }
  /** Call {@link TeleportTarget.confirm} once the state is loaded. */
  | { kind: "stateEnds" }
  /** The source has let go of the disks. Call {@link TeleportTarget.confirm} once they are taken. */
  | { kind: "lockMedia" }
  /** The guest belongs here, whether or not the reply gets through. Only this event allows it to run. */
  | { kind: "handedOver"; paused: boolean }
  | { kind: "failed"; reason: string };

type Phase =
  | "awaitingPassword"
  | "awaitingLoad"
  | "receivingState"
  | "loading"
  | "awaitingLockMedia"
  | "lockingMedia"
  | "awaitingHandOver"
  | "ended";

const commandPhases = new Map<string, Phase>([
  ["load", "awaitingLoad"],
  ["lock-media", "awaitingLockMedia"],
  ["hand-over-resume", "awaitingHandOver"],
  ["hand-over-paused", "awaitingHandOver"],
]);

/**
 * One connection to the side of a teleport that takes the guest. It does no I/O: the caller owns the connection and
 * the clock. Exactly one of `turnedAway`, `handedOver` and `failed` ends it, and then the caller closes the connection.
 */
export class TeleportTarget {
  private readonly passwordLine: string;
  private readonly lines = new wire.LineReader();
  private phase: Phase = "awaitingPassword";
  private readonly frameHeader = new DataView(new ArrayBuffer(wire.FRAME_HEADER_BYTES));
  private frameHeaderLength = 0;
  private frameBytesLeft = 0;

  /** @param passwordLine - From {@link wire.passwordLine}. */
  constructor(passwordLine: string) {
    this.passwordLine = passwordLine;
  }

  /** The target speaks first. */
  greet(): Step<TargetEvent> {
    return { events: [], output: [wire.encodeLine(wire.GREETING)] };
  }

  receive(bytes: Uint8Array): Step<TargetEvent> {
    const all: Step<TargetEvent> = { events: [], output: [] };
    while (bytes.length > 0 && this.phase !== "ended") {
      const { used, step } = this.phase === "receivingState" ? this.readFrame(bytes) : this.readLine(bytes);
      bytes = bytes.subarray(used);
      all.events.push(...(step?.events ?? []));
      all.output.push(...(step?.output ?? []));
    }
    return all;
  }

  /** Answers `stateEnds` or `lockMedia`. */
  confirm(): Step<TargetEvent> {
    if (this.phase === "ended") return { events: [], output: [] };
    if (this.phase === "loading") return this.acknowledge("awaitingLockMedia");
    if (this.phase === "lockingMedia") return this.acknowledge("awaitingHandOver");
    throw new Error(`The teleport has nothing to confirm in phase ${this.phase}.`);
  }

  /** For a failed load, a timeout or a lost connection. After the hand-over it does nothing. */
  abort(reason: string, code: number = wire.status.generalFailure): Step<TargetEvent> {
    if (this.phase === "ended") return { events: [], output: [] };
    if (this.phase === "awaitingPassword") return this.end({ kind: "turnedAway" });
    return this.end({ kind: "failed", reason }, wire.encodeNack(code, reason));
  }

  private readLine(bytes: Uint8Array): { used: number; step?: Step<TargetEvent> } {
    const { used, line } = this.lines.read(bytes);
    if (line === undefined) return { used };
    return { used, step: this.phase === "awaitingPassword" ? this.checkPassword(line) : this.obey(line) };
  }

  private checkPassword(line: string): Step<TargetEvent> {
    // Every character is compared, so the time taken does not tell how many were right.
    let difference = line.length ^ this.passwordLine.length;
    for (let i = 0; i < this.passwordLine.length; i++)
      difference |= line.charCodeAt(i) ^ this.passwordLine.charCodeAt(i);
    if (difference === 0) return this.acknowledge("awaitingLoad", { kind: "authenticated" });
    return this.end({ kind: "turnedAway" }, wire.encodeNack(wire.status.authenticationFailure));
  }

  private obey(command: string): Step<TargetEvent> {
    if (command === "cancel") return this.cancelled();
    const phase = commandPhases.get(command);
    if (!phase)
      return this.abort(`"${wire.printable(command).slice(0, 80)}" is no command.`, wire.status.notImplemented);
    if (phase !== this.phase) return this.abort(`"${command}" came out of turn.`, wire.status.wrongOrder);
    if (command === "load") return this.acknowledge("receivingState", { kind: "stateBegins" });
    if (command === "lock-media") return this.announce("lockingMedia", { kind: "lockMedia" });
    return this.acknowledge("ended", { kind: "handedOver", paused: command === "hand-over-paused" });
  }

  private readFrame(bytes: Uint8Array): { used: number; step?: Step<TargetEvent> } {
    if (this.frameBytesLeft > 0) {
      const used = Math.min(this.frameBytesLeft, bytes.length);
      this.frameBytesLeft -= used;
      return { used, step: this.announce("receivingState", { kind: "state", bytes: bytes.subarray(0, used) }) };
    }
    this.frameHeader.setUint8(this.frameHeaderLength++, bytes[0]);
    return { used: 1, step: this.frameHeaderLength === wire.FRAME_HEADER_BYTES ? this.beginFrame() : undefined };
  }

  private beginFrame(): Step<TargetEvent> | undefined {
    this.frameHeaderLength = 0;
    const size = this.frameHeader.getUint32(4, true);
    if (this.frameHeader.getUint32(0, true) !== wire.FRAME_MAGIC) return this.abort("A frame lacks its magic number.");
    if (size === wire.STATE_CANCELLED) return this.cancelled();
    if (size === wire.END_OF_STATE) return this.announce("loading", { kind: "stateEnds" });
    if (size > wire.MAX_FRAME_BYTES) return this.abort(`A frame of ${size} bytes is over the limit.`);
    this.frameBytesLeft = size;
    return undefined;
  }

  private cancelled(): Step<TargetEvent> {
    return this.end({ kind: "failed", reason: "The source cancelled the teleport." });
  }

  private acknowledge(next: Phase, ...events: TargetEvent[]): Step<TargetEvent> {
    this.phase = next;
    return { events, output: [wire.encodeLine(wire.ACK)] };
  }

  private announce(next: Phase, event: TargetEvent): Step<TargetEvent> {
    this.phase = next;
    return { events: [event], output: [] };
  }

  private end(event: TargetEvent, ...output: Uint8Array[]): Step<TargetEvent> {
    this.phase = "ended";
    return { events: [event], output };
  }
}
