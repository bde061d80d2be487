import { createHash } from "node:crypto";
import type { Socket } from "node:net";
import { passwordLine, type Step } from "../../teleport/wire.js";
import { reasonOf } from "../reasons.js";

/** Long enough for the other side to build a machine or to flush its disks. */
export const SILENCE_LIMIT_MS = 60_000;

export type TeleportErrorCode = "TELEPORT_FAILED" | "TELEPORT_IN_DOUBT";

/** After `TELEPORT_FAILED` the guest runs on at the source. After `TELEPORT_IN_DOUBT` it may be running at the target. */
export class TeleportError extends Error {
  override readonly name = "TeleportError";
  readonly code: TeleportErrorCode;
  /** Only when in doubt: the source stays paused until this is called. First make sure that the target has ended. */
  readonly resume: (() => void) | undefined;

  constructor(message: string, options: ErrorOptions & { resume?: () => void } = {}) {
    super(message, options);
    this.code = options.resume ? "TELEPORT_IN_DOUBT" : "TELEPORT_FAILED";
    this.resume = options.resume;
  }
}

export function hashPassword(password = ""): string {
  return passwordLine(password, (text) => createHash("sha512").update(text).digest("hex"));
}

interface Protocol<Event> {
  receive(bytes: Uint8Array): Step<Event>;
  abort(reason: string): Step<Event>;
}

/** Joins one side of the protocol to a socket. @returns A function that carries out a step of that side. */
export function drive<Event>(
  socket: Socket,
  protocol: Protocol<Event>,
  onEvent: (event: Event) => void,
): (step: Step<Event>) => void {
  const carryOut = ({ events, output }: Step<Event>): void => {
    for (const bytes of output) if (socket.writable) socket.write(bytes);
    for (const event of events) onEvent(event);
  };
  socket.setNoDelay(true).setTimeout(SILENCE_LIMIT_MS);
  socket.on("data", (bytes: Buffer) => carryOut(protocol.receive(bytes)));
  socket.on("error", (error) => carryOut(protocol.abort(`The connection failed: ${reasonOf(error)}.`)));
  socket.on("close", () => carryOut(protocol.abort("The other side closed the connection.")));
  socket.on("timeout", () => {
    carryOut(protocol.abort(`The other side was silent for ${SILENCE_LIMIT_MS / 1000} s.`));
    socket.destroy();
  });
  return carryOut;
}

/** Lets the last line arrive. Closing with unread input would reset the connection and could lose it. */
export function hangUp(socket: Socket): void {
  socket.end().resume().unref();
}
