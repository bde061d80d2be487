import { concatenate, encodeText } from "../bytes.js";
import { GuestError } from "../errors.js";
import { type ConsoleItem, FrameReader } from "./frame-reader.js";
import { launchLine, readyMark } from "./protocol.js";
import { ScriptCleaner } from "./script-cleaner.js";

export type GuestCommandEvent =
  | { kind: "stdout" | "stderr"; bytes: Uint8Array }
  /** The command can take more input, and none is queued: read on, then call `writeInput` or `endInput`. */
  | { kind: "input-wanted" }
  | { kind: "exit"; status: number }
  /** The guest crashed, restarted or stopped before the command ended. `reason` is one line. */
  | { kind: "failed"; reason: string };

export interface GuestCommandStep {
  events: GuestCommandEvent[];
  /** Bytes to send to the guest's serial port. */
  output: Uint8Array[];
}

/** With the prelude, this fits Linux's limit on one argument of a program, MAX_ARG_STRLEN. */
const longestCommand = 127 * 1024;

/** Powering off at once would lose the output that is on its way. The guest powers off after the command anyway. */
const prelude = encodeText("poweroff() { exit 0; }; ");

/** The pieces of one stream that wait for the guest to ask. */
interface InputStream {
  pieces: Uint8Array[];
  ended: boolean;
}

/**
 * Runs one shell command in the Linux guest over its serial console, and does no I/O: give it what the guest prints,
 * and send the guest each step's `output`. The last event is `exit` or `failed`. The guest then powers off.
 */
export class GuestCommand {
  private readonly reader = new FrameReader();
  private readonly cleaner: ScriptCleaner | undefined;
  private readonly input: InputStream = { pieces: [], ended: false };
  private readonly unsentStreams: InputStream[];
  private phase: "booting" | "running" | "ended" = "booting";
  private guestRoom = 0;
  private lastLine = "";

  /** Without a command, a shell runs the commands in the input, which may have a byte order mark, UTF-16 or CRLF. */
  constructor(command?: string) {
    const bytes = encodeText(command ?? "exec sh");
    if (bytes.length > longestCommand || bytes.includes(0)) {
      const problem = `A command holds at most ${longestCommand} bytes and no NUL.`;
      throw new GuestError("GUEST_BAD_ARGUMENT", `${problem} Pass a longer script on standard input.`);
    }
    this.unsentStreams = [{ pieces: [prelude, bytes], ended: true }, this.input];
    if (command === undefined) {
      this.cleaner = new ScriptCleaner();
      this.input.pieces.push(prelude);
    }
  }

  /** For a guest that is already at its prompt, as a resumed one is. A booting guest needs no such call. */
  start(): GuestCommandStep {
    const step: GuestCommandStep = { events: [], output: [] };
    if (this.phase === "booting") this.launch(step);
    return step;
  }

  /** Takes bytes from the guest's serial port. */
  receive(bytes: Uint8Array): GuestCommandStep {
    const step: GuestCommandStep = { events: [], output: [] };
    for (const item of this.reader.read(bytes)) {
      if (this.phase === "ended") break;
      if (item.kind === "line") this.receiveLine(item.text, step);
      else if (this.phase === "running") this.receiveFrame(item, step);
    }
    return step;
  }

  /** Queues bytes for the command's standard input. */
  writeInput(bytes: Uint8Array): GuestCommandStep {
    if (this.input.ended) throw new GuestError("GUEST_BAD_ARGUMENT", "The command's input has already ended.");
    const piece = this.cleaner?.clean(bytes) ?? new Uint8Array(bytes);
    if (piece.length > 0 && this.phase !== "ended") this.input.pieces.push(piece);
    return this.answerRead({ events: [], output: [] });
  }

  endInput(): GuestCommandStep {
    this.input.ended = true;
    return this.answerRead({ events: [], output: [] });
  }

  /** Tells that the machine has stopped, which fails a command that has not ended. */
  guestStopped(): GuestCommandStep {
    const step: GuestCommandStep = { events: [], output: [] };
    const detail = this.phase === "booting" && this.lastLine ? ` Its last line: ${this.lastLine}` : "";
    if (this.phase !== "ended") this.fail(`The guest stopped before the command ended.${detail}`, step);
    return step;
  }

  private launch(step: GuestCommandStep): void {
    this.phase = "running";
    step.output.push(encodeText(launchLine));
  }

  private fail(reason: string, step: GuestCommandStep): void {
    this.phase = "ended";
    step.events.push({ kind: "failed", reason });
  }

  private receiveLine(text: string, step: GuestCommandStep): void {
    const panic = /Kernel panic - not syncing: (.*)/.exec(text);
    if (panic) this.fail(`The guest's kernel panicked: ${panic[1]}`, step);
    else if (!text.endsWith(readyMark)) this.lastLine = text || this.lastLine;
    else if (this.phase === "booting") this.launch(step);
    else this.fail("The guest restarted before the command ended.", step);
  }

  private receiveFrame(frame: ConsoleItem, step: GuestCommandStep): void {
    switch (frame.kind) {
      case "out":
      case "err":
        step.events.push({ kind: frame.kind === "out" ? "stdout" : "stderr", bytes: frame.bytes });
        break;
      case "read":
        this.guestRoom = frame.value;
        this.answerRead(step);
        break;
      case "exit":
        this.phase = "ended";
        step.events.push({ kind: "exit", status: frame.value & 0xff });
    }
  }

  private answerRead(step: GuestCommandStep): GuestCommandStep {
    const stream = this.unsentStreams.at(0);
    if (this.phase !== "running" || this.guestRoom === 0 || !stream) return step;
    if (stream.pieces.length === 0 && !stream.ended) {
      step.events.push({ kind: "input-wanted" });
      return step;
    }
    const payload = takeBytes(stream.pieces, this.guestRoom);
    if (payload.length === 0) this.unsentStreams.shift();
    this.guestRoom = 0;
    step.output.push(concatenate([encodeText(`${payload.length}\n`), payload]));
    return step;
  }
}

/** Removes up to `limit` bytes from the front of `pieces`. */
function takeBytes(pieces: Uint8Array[], limit: number): Uint8Array {
  const taken: Uint8Array[] = [];
  for (let room = limit; room > 0 && pieces.length > 0;) {
    const piece = pieces[0];
    taken.push(piece.subarray(0, room));
    if (piece.length > room) pieces[0] = piece.subarray(room);
    else pieces.shift();
    room -= piece.length;
  }
  return concatenate(taken);
}
