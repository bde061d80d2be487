import * as wire from "./wire.js";
import type { Step } from "./wire.js";

export type SourceEvent =
  /** Start a live save into {@link TeleportSource.sendState}, and follow it with {@link TeleportSource.endState}. */
  | { kind: "sendState" }
  /** The target has the state. Let go of the disks, then call {@link TeleportSource.handOver}. */
  | { kind: "stateLoaded" }
  /** The guest belongs to the target. */
  | { kind: "handedOver" }
  /** The target will never run the guest, so it may go on here. */
  | { kind: "failed"; reason: string }
  /** The hand-over was sent and not answered. The guest may be running on the target, so it must stay paused here. */
  | { kind: "inDoubt"; reason: string };

type Phase =
  | "awaitingGreeting"
  | "sentPassword"
  | "sentLoad"
  | "sendingState"
  | "interrupted"
  | "sentState"
  | "loaded"
  | "sentLockMedia"
  | "sentHandOver"
  | "ended";

/**
 * The side of a teleport that gives the guest away. It does no I/O: the caller owns the connection and the clock.
 * Exactly one of `handedOver`, `failed` and `inDoubt` ends it, and then the caller closes the connection.
 */
export class TeleportSource {
  private readonly passwordLine: string;
  private readonly lines = new wire.LineReader();
  private phase: Phase = "awaitingGreeting";
  private handOverCommand = "";

  /** @param passwordLine - From {@link wire.passwordLine}. */
  constructor(passwordLine: string) {
    this.passwordLine = passwordLine;
  }

  receive(bytes: Uint8Array): Step<SourceEvent> {
    const all: Step<SourceEvent> = { events: [], output: [] };
    while (bytes.length > 0 && this.phase !== "ended") {
      // The target speaks during the state only to refuse it. No more is sent while its reason arrives.
      if (this.phase === "sendingState") this.phase = "interrupted";
      const { used, line } = this.lines.read(bytes);
      bytes = bytes.subarray(used);
      if (line === undefined) break;
      const { events, output } = this.receiveLine(line);
      all.events.push(...events);
      all.output.push(...output);
    }
    return all;
  }

  /** Frames a chunk of the saved state, without copying it. */
  sendState(chunk: Uint8Array): Step<SourceEvent> {
    const output: Uint8Array[] = [];
    if (!this.isIn("sendingState")) return { events: [], output };
    for (let at = 0; at < chunk.length; at += wire.MAX_FRAME_BYTES) {
      const part = chunk.subarray(at, at + wire.MAX_FRAME_BYTES);
      output.push(wire.encodeFrameHeader(part.length), part);
    }
    return { events: [], output };
  }

  endState(): Step<SourceEvent> {
    if (!this.isIn("sendingState")) return { events: [], output: [] };
    this.phase = "sentState";
    return { events: [], output: [wire.encodeFrameHeader(wire.END_OF_STATE)] };
  }

  /** @param paused - Whether the guest is to stay paused on the target. */
  handOver(paused: boolean): Step<SourceEvent> {
    if (!this.isIn("loaded")) return { events: [], output: [] };
    this.handOverCommand = paused ? "hand-over-paused" : "hand-over-resume";
    return this.send("lock-media", "sentLockMedia");
  }

  /** For a cancellation, a failed save, a timeout or a lost connection. The output tells a target that still listens. */
  abort(reason: string): Step<SourceEvent> {
    switch (this.phase) {
      case "ended":
        return { events: [], output: [] };
      case "sentHandOver":
        return this.end({ kind: "inDoubt", reason });
      case "awaitingGreeting":
      case "interrupted":
        return this.end({ kind: "failed", reason });
      case "sentLoad":
      case "sendingState":
        return this.end({ kind: "failed", reason }, wire.encodeFrameHeader(wire.STATE_CANCELLED));
      default:
        return this.end({ kind: "failed", reason }, wire.encodeLine("cancel"));
    }
  }

  private receiveLine(line: string): Step<SourceEvent> {
    if (this.phase === "awaitingGreeting") {
      if (line === wire.GREETING) return this.send(this.passwordLine, "sentPassword");
      return this.abort("The other side is not a teleporter.");
    }
    const nack = wire.decodeNack(line);
    if (nack?.code === wire.status.authenticationFailure) {
      return this.end({ kind: "failed", reason: "The target refused the password." });
    }
    if (nack)
      return this.end({ kind: "failed", reason: `The target refused: ${nack.reason || `status ${nack.code}.`}` });
    if (line === wire.ACK) {
      if (this.phase === "sentPassword") return this.send("load", "sentLoad");
      if (this.phase === "sentLoad") return this.announce({ kind: "sendState" }, "sendingState");
      if (this.phase === "sentState") return this.announce({ kind: "stateLoaded" }, "loaded");
      if (this.phase === "sentLockMedia") return this.send(this.handOverCommand, "sentHandOver");
      if (this.phase === "sentHandOver") return this.end({ kind: "handedOver" });
    }
    return this.abort(`The target sent "${wire.printable(line).slice(0, 80)}" out of turn.`);
  }

  /** A call may come after the peer has ended the teleport. In any other wrong phase it is the caller's mistake. */
  private isIn(phase: Phase): boolean {
    if (this.phase === "ended" || this.phase === "interrupted") return false;
    if (this.phase !== phase) throw new Error(`The teleport is in phase ${this.phase}, not ${phase}.`);
    return true;
  }

  private send(line: string, next: Phase): Step<SourceEvent> {
    this.phase = next;
    return { events: [], output: [wire.encodeLine(line)] };
  }

  private announce(event: SourceEvent, next: Phase): Step<SourceEvent> {
    this.phase = next;
    return { events: [event], output: [] };
  }

  private end(event: SourceEvent, ...output: Uint8Array[]): Step<SourceEvent> {
    this.phase = "ended";
    return { events: [event], output };
  }
}
