import type { Debugger } from "../debugger.js";
import { DebugError } from "../errors.js";
import { bytesOf, hexByte, MalformedPacket } from "./encoding.js";
import { framePacket, FrameReader } from "./framing.js";
import { GDB_ARCHITECTURES, type GdbArchitecture } from "./registers.js";
import { REFUSED, Session } from "./session.js";

export interface GdbStubOptions {
  /** Takes bytes for the client. */
  send(bytes: Uint8Array): void;
  /** Gets a line for the user: the protocol's errors are only numbers, so their reasons come here. */
  report?(message: string): void;
  /** By default `x86-64`. */
  readonly architecture?: GdbArchitecture;
}

/** A client that sends garbage cannot flood the user. */
const MAX_REPORTS = 20;

/** One connection of GDB's remote serial protocol. It does no I/O. */
export class GdbStub {
  private readonly debug: Debugger;
  private readonly options: GdbStubOptions;
  private readonly reader = new FrameReader();
  private session: Session | undefined;
  private acknowledges = true;
  private lastSent: Uint8Array | undefined;
  private reports = 0;

  constructor(debug: Debugger, options: GdbStubOptions) {
    checkArchitecture(options.architecture);
    this.debug = debug;
    this.options = options;
  }

  /** From the client's first sound packet, which halts the machine, until it detaches. */
  get isAttached(): boolean {
    return this.session !== undefined;
  }

  /** Takes bytes from the client, in pieces of any size. */
  receive(bytes: Uint8Array): void {
    for (const frame of this.reader.read(bytes)) {
      if (frame.kind === "packet") this.handle(frame.body);
      else if (frame.kind === "damaged") this.reject(frame.problem);
      else if (frame.kind === "interrupt" && this.session) this.debug.halt();
      else if (frame.kind === "nak" && this.acknowledges && this.lastSent) this.options.send(this.lastSent);
    }
  }

  /** The client is gone. Its breakpoints are removed, and the machine runs on. */
  disconnect(): void {
    if (this.session)
      this.options.report?.("GDB went away without detaching. Its breakpoints are removed, and the guest runs on.");
    this.detach();
  }

  /** Tells the client that the machine has ended. */
  exit(status: number): void {
    if (this.session) this.send(`W${hexByte(status & 0xff)}`);
    this.detach();
  }

  private handle(packet: string): void {
    if (this.acknowledges) this.options.send(bytesOf("+"));
    if (packet === "QStartNoAckMode") {
      this.acknowledges = false;
      this.send("OK");
    } else if (/^D(;|$)/.test(packet)) {
      this.attach();
      this.detach();
      this.send("OK");
    } else if (/^(k$|vKill;)/.test(packet)) {
      if (packet !== "k") this.send("OK");
      this.debug.debuggee.stop();
      this.detach();
    } else {
      const reply = this.execute(packet);
      if (reply !== undefined) this.send(reply);
    }
  }

  private execute(packet: string): string | undefined {
    try {
      return this.attach().execute(packet);
    } catch (error) {
      const quoted = JSON.stringify(packet.slice(0, 40));
      if (error instanceof MalformedPacket) this.report(`GDB's packet ${quoted} is malformed: ${error.message}.`);
      else if (error instanceof DebugError) this.report(`GDB's request ${quoted} is refused. ${error.message}`);
      else throw error;
      return REFUSED;
    }
  }

  private reject(problem: string): void {
    this.report(`A packet from GDB is malformed: ${problem}.`);
    if (this.acknowledges) this.options.send(bytesOf("-"));
    else this.send(REFUSED);
  }

  private attach(): Session {
    return (this.session ??= new Session(this.debug, this.options.architecture ?? "x86-64", (body) => this.send(body)));
  }

  private detach(): void {
    this.session?.end();
    this.session = undefined;
  }

  private send(body: string): void {
    this.lastSent = framePacket(body);
    this.options.send(this.lastSent);
  }

  private report(message: string): void {
    if (++this.reports > MAX_REPORTS) return;
    this.options.report?.(this.reports === MAX_REPORTS ? `${message} Further errors are not shown.` : message);
  }
}

export function checkArchitecture(architecture: GdbArchitecture | undefined): void {
  if (architecture === undefined || GDB_ARCHITECTURES.includes(architecture)) return;
  const message = `GDB's architecture must be ${GDB_ARCHITECTURES.join(" or ")}, not "${String(architecture)}".`;
  throw new DebugError("DBGF_BAD_ARGUMENT", message);
}
