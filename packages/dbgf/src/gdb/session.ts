import type { Debugger, Halt } from "../debugger.js";
import { DebugError } from "../errors.js";
import { BREAKPOINT_TYPES, ClientBreakpoints } from "./client-breakpoints.js";
import { bytesOf, fromEscaped, fromHex, hexByte, MalformedPacket, parseNumber, textOf, toHex } from "./encoding.js";
import { MAX_PACKET_BYTES } from "./framing.js";
import { Monitor } from "./monitor.js";
import { RegisterFile } from "./register-file.js";
import type { GdbArchitecture } from "./registers.js";
import { targetDescription } from "./target-description.js";

/** A packet's body, or `undefined` if the answer comes when the machine halts. */
type Reply = string | undefined;

const UNSUPPORTED = "";
const BAD_ADDRESS = "E0e";
export const REFUSED = "E16";
const SIGNAL = { interrupt: 2, trap: 5 };
const FEATURES = `PacketSize=${MAX_PACKET_BYTES.toString(16)};qXfer:features:read+;QStartNoAckMode+;swbreak+;hwbreak+;vContSupported+`;
const MAX_DATA_BYTES = MAX_PACKET_BYTES / 2;
const CONSOLE_CHUNK = 1024;

/**
 * The commands of one attached client, in all-stop mode (GDB's manual, "Remote Protocol: Packets"). Thread N is
 * processor N - 1, since the protocol keeps 0 for "any".
 */
export class Session {
  private readonly debug: Debugger;
  private readonly send: (body: string) => void;
  private readonly breakpoints: ClientBreakpoints;
  private readonly monitor: Monitor;
  private readonly stopListening: () => void;
  private architecture: GdbArchitecture;
  private registers: RegisterFile;
  /** The processor whose registers and memory are meant, and the one that `s` steps if that is another. */
  private current = 0;
  private stepped: number | undefined;
  private lastStop = `T${hexByte(SIGNAL.trap)}thread:1;`;
  private awaitsStop = false;
  private knowsBreakReasons = false;

  /** Halts the machine. */
  constructor(debug: Debugger, architecture: GdbArchitecture, send: (body: string) => void) {
    this.debug = debug;
    this.send = send;
    this.architecture = architecture;
    this.registers = new RegisterFile(debug, architecture);
    this.breakpoints = new ClientBreakpoints(debug.breakpoints);
    this.monitor = new Monitor(debug, (chosen) => (this.architecture = chosen));
    this.stopListening = debug.onHalt((halt) => this.announce(halt));
    debug.halt();
  }

  /** Removes the client's breakpoints, and lets the machine run. */
  end(): void {
    this.stopListening();
    this.breakpoints.dispose();
    this.monitor.dispose();
    this.debug.resume();
  }

  /** @throws {@link MalformedPacket}, or {@link DebugError} for what the machine refuses. */
  execute(packet: string): Reply {
    const rest = packet.slice(1);
    switch (packet[0]) {
      case "?":
        return this.lastStop;
      case "g":
        return this.registers.read(this.current);
      case "G":
        return ok(this.registers.write(this.current, fromHex(rest)));
      case "p":
        return this.registers.read(this.current, Number(parseNumber(rest)));
      case "P": {
        const [number, value = ""] = rest.split("=");
        return ok(this.registers.write(this.current, fromHex(value), Number(parseNumber(number))));
      }
      case "m":
        return this.readMemory(...parseRange(rest));
      case "M":
        return this.writeMemory(rest, fromHex);
      case "X":
        return this.writeMemory(rest, fromEscaped);
      case "Z":
      case "z":
        return this.changeBreakpoint(packet[0] === "Z" ? "insert" : "remove", rest);
      case "H":
        return this.selectThread(rest[0], this.parseThread(rest.slice(1)));
      case "T":
        return ok(void this.parseThread(rest));
      case "c":
      case "C":
      case "s":
      case "S":
        if (!/^([cs]|[CS][\da-f]{2})$/.test(packet)) throw new MalformedPacket("to resume elsewhere, set RIP first");
        return /^s/i.test(packet) ? this.step(this.stepped ?? this.current) : this.resume(undefined);
      default:
        return this.executeNamed(packet);
    }
  }

  private executeNamed(packet: string): Reply {
    const [, name, rest] = /^([^:;,]*).?(.*)$/s.exec(packet) ?? [];
    const { processors } = this.debug.debuggee;
    switch (name) {
      case "qSupported":
        this.knowsBreakReasons = rest.includes("swbreak+");
        return FEATURES;
      case "qXfer":
        return this.readDescription(rest);
      case "qAttached":
        return "1"; // So GDB detaches when it quits, and does not kill the machine.
      case "qC":
        return `QC${threadId(this.current)}`;
      case "qfThreadInfo":
        return `m${processors.map((_, index) => threadId(index)).join()}`;
      case "qsThreadInfo":
        return "l";
      case "qThreadExtraInfo": {
        const index = this.parseThread(rest) ?? this.current;
        return toHex(bytesOf(`CPU ${index}, ${processors[index].getState().activity}`));
      }
      case "qRcmd":
        return this.runMonitor(textOf(fromHex(rest)));
      case "vCont?":
        return "vCont;c;C;s;S";
      case "vCont":
        return this.resumeThreads(rest.split(";"));
      default:
        return UNSUPPORTED;
    }
  }

  /** The registers change their layout only when GDB learns of it. */
  private readDescription(request: string): Reply {
    const [object, operation, annex, range = ""] = request.split(":");
    if (object !== "features" || operation !== "read") return UNSUPPORTED;
    if (annex !== "target.xml") return "E00";
    const [offset, size] = parseRange(range);
    const text = targetDescription(this.architecture);
    const end = Number(offset) + size;
    this.registers = new RegisterFile(this.debug, this.architecture);
    return `${end < text.length ? "m" : "l"}${text.slice(Number(offset), end)}`;
  }

  /** GDB often tries addresses that are not mapped, so that is an answer and no fault. */
  private readMemory(address: bigint, size: number): Reply {
    return toHex(this.debug.readMemory(this.current, address, Math.min(size, MAX_DATA_BYTES))) || BAD_ADDRESS;
  }

  private writeMemory(request: string, decode: (data: string) => Uint8Array): Reply {
    const [range] = request.split(":", 1);
    const [address, size] = parseRange(range);
    const bytes = decode(request.slice(range.length + 1));
    if (bytes.length !== size) throw new MalformedPacket(`it announces ${size} bytes and has ${bytes.length}`);
    return ok(this.debug.writeMemory(this.current, address, bytes));
  }

  private changeBreakpoint(change: "insert" | "remove", request: string): Reply {
    const [digits] = request.split(",", 1);
    const type = Number(parseNumber(digits));
    if (type >= BREAKPOINT_TYPES) return UNSUPPORTED;
    return ok(this.breakpoints[change](type, ...parseRange(request.slice(digits.length + 1))));
  }

  private selectThread(purpose: string, processor: number | undefined): Reply {
    if (purpose === "g") this.current = processor ?? this.current;
    else if (purpose === "c") this.stepped = processor;
    else return UNSUPPORTED;
    return "OK";
  }

  /** A processor's index, or `undefined` for any or all. */
  private parseThread(text: string | undefined): number | undefined {
    const id = text === undefined || text === "-1" ? 0 : Number(parseNumber(text));
    if (id > this.debug.debuggee.processors.length) throw new MalformedPacket(`there is no thread ${id}`);
    return id === 0 ? undefined : id - 1;
  }

  /** A machine has no signals, so those of `C` and `S` are dropped. */
  private resumeThreads(actions: string[]): Reply {
    const parsed = actions.map((action) => {
      const match = /^([cs]|[CS][\da-f]{2})(?::(.+))?$/.exec(action);
      if (!match) throw new MalformedPacket("its actions must be c, C, s or S");
      return { steps: /^s/i.test(action), processor: this.parseThread(match[2]) };
    });
    const step = parsed.find(({ steps }) => steps);
    if (step) return this.step(step.processor ?? this.current);
    const named = parsed.flatMap(({ processor }) => processor ?? []);
    return this.resume(named.length === parsed.length ? new Set(named) : undefined);
  }

  private step(processor: number): Reply {
    this.breakpoints.resumed = new Set([processor]);
    this.debug.halt(); // Someone else may have resumed the machine.
    this.debug.step(processor);
    this.awaitsStop = true;
    return undefined;
  }

  private resume(processors: ReadonlySet<number> | undefined): Reply {
    this.breakpoints.resumed = processors;
    this.awaitsStop = true;
    this.debug.resume();
    return undefined;
  }

  private announce({ reason, processor, hits }: Halt): void {
    if (!this.awaitsStop) return;
    this.awaitsStop = false;
    if (reason !== "request") this.current = processor;
    for (const line of hits.flatMap((hit) => this.monitor.explain(hit) ?? [])) this.print(line);
    const { rip } = this.debug.debuggee.processors[this.current].getState().registers;
    const nameable = hits.filter(({ access }) => access !== undefined || this.knowsBreakReasons);
    const signal = hexByte(reason === "request" ? SIGNAL.interrupt : SIGNAL.trap);
    this.lastStop = `T${signal}thread:${threadId(this.current)};${this.breakpoints.stopReason(nameable, rip)}`;
    this.send(this.lastStop);
  }

  /** GDB would add "Protocol error" to an error's number, so a mistake is only printed. */
  private runMonitor(command: string): Reply {
    try {
      this.print(this.monitor.run(command, this.current));
    } catch (error) {
      if (!(error instanceof DebugError)) throw error;
      this.print(`Error: ${error.message}`);
    }
    return "OK";
  }

  private print(lines: string): void {
    const text = `${lines}\n`;
    for (let at = 0; at < text.length; at += CONSOLE_CHUNK)
      this.send(`O${toHex(bytesOf(text.slice(at, at + CONSOLE_CHUNK)))}`);
  }
}

/** The reply to a command that has not thrown. */
function ok(_done: void): Reply {
  return "OK";
}

function threadId(processor: number): string {
  return (processor + 1).toString(16);
}

function parseRange(text: string): [address: bigint, size: number] {
  const [address, size, excess] = text.split(",");
  if (excess !== undefined) throw new MalformedPacket("it has more than an address and a size");
  return [parseNumber(address), Number(parseNumber(size))];
}
