import type { RdpConnection, RdpPlatform, RdpTransport } from "../platform.js";
import { encodeValidLicense } from "../protocol/logon.js";
import { encodeDisconnect } from "../protocol/mcs.js";
import type { SecurityMethod } from "../protocol/negotiation.js";
import { DataType } from "../protocol/share.js";
import { Deframer } from "../wire/framing.js";
import { ProtocolError } from "../wire/reader.js";
import { Writer } from "../wire/writer.js";
import { handshake, type Introduction } from "./handshake.js";
import { Link } from "./link.js";
import type { Session } from "./session.js";

/** Long enough for a person to answer a client's question about the certificate. */
const LOGIN_LIMIT_MS = 60_000;
const MAX_LOGIN_BYTES = 64 * 1024;

export interface ConnectionOwner {
  readonly platform: RdpPlatform;
  readonly security: SecurityMethod;
  /** Must lead to `admit` or `end`. */
  onIntroduction(connection: Connection, introduction: Introduction): void;
  onEnd(connection: Connection, reason: string): void;
}

/** One client from its first byte to its last. Until it is admitted it has no session, and so no way to the machine. */
export class Connection implements RdpConnection {
  readonly link: Link;
  session: Session | undefined;
  private readonly life = new AbortController();
  private readonly deframer = new Deframer();
  private readonly handshake: ReturnType<typeof handshake>;
  private readonly cancelLoginTimer: () => void;
  private introduction: Introduction | undefined;
  private loginBytes = 0;

  constructor(
    transport: RdpTransport,
    private readonly owner: ConnectionOwner,
  ) {
    const { platform, security } = owner;
    this.link = new Link(transport, platform, {
      onProgress: () => this.session?.resumePainting(),
      onStall: (reason) => this.end(reason),
    });
    this.handshake = handshake(this.link, security, platform, () => this.deframer.pendingBytes > 0);
    this.handshake.next();
    this.cancelLoginTimer = platform.setTimer(LOGIN_LIMIT_MS, () =>
      this.end(`it did not log in within ${LOGIN_LIMIT_MS / 1000} s`),
    );
  }

  /** Aborts when the connection ends. */
  get presence(): AbortSignal {
    return this.life.signal;
  }

  get ended(): boolean {
    return this.presence.aborted;
  }

  receive(bytes: Uint8Array): void {
    if (this.ended) return;
    try {
      if (!this.session && (this.loginBytes += bytes.length) > MAX_LOGIN_BYTES) {
        throw new ProtocolError(`it sent over ${MAX_LOGIN_BYTES} bytes before its login`);
      }
      this.deframer.push(bytes);
      for (let pdu; !this.ended && (pdu = this.deframer.next(this.introduction !== undefined));) this.dispatch(pdu);
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.end(error.message);
    }
  }

  admit(session: Session): void {
    this.cancelLoginTimer();
    this.session = session;
    this.link.sendLicense(encodeValidLicense());
    session.start();
  }

  /** With `errorInfo`, the client is told why. */
  end(reason: string = "it hung up", errorInfo?: number): void {
    if (this.ended) return;
    this.life.abort();
    this.cancelLoginTimer();
    if (this.introduction) {
      if (errorInfo !== undefined && this.introduction.settings.takesErrorInfo) {
        if (!this.session) this.link.sendLicense(encodeValidLicense()); // Clients read no data PDU before it.
        this.link.sendData(DataType.errorInfo, new Writer().u32(errorInfo));
      }
      this.link.write(encodeDisconnect());
    }
    this.link.close();
    this.session?.stop();
    this.owner.onEnd(this, reason);
  }

  private dispatch(pdu: Uint8Array): void {
    if (this.session) return this.session.receive(pdu);
    if (this.introduction) throw new ProtocolError("it did not wait for the answer to its login");
    const step = this.handshake.next(pdu);
    if (!step.done) return;
    this.introduction = { ...step.value, logon: { ...step.value.logon, password: "" } };
    this.owner.onIntroduction(this, step.value);
  }
}
