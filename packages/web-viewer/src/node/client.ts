import type { WebSocket } from "ws";
import { CLOSE_CODE, type ClientMessage, type ServerMessage, type ViewerEnd } from "../protocol.js";
import { ScreenFeed } from "../screen/screen-feed.js";
import type { ScreenInput } from "../screen/types.js";
import { parseClientMessage } from "./messages.js";
import type { WebViewerOptions } from "./options.js";
import { ScreenSender } from "./screen-sender.js";

const CALLER = "web-viewer";
const PING_INTERVAL_MS = 30_000;
/** How long a closed connection may take to deliver its last words. */
const LINGER_MS = 2000;
/** Notices and pongs are sent on request, so a viewer that does not read could pile them up. */
const MAX_UNSENT_REPLIES = 64;

type Login = Extract<ClientMessage, { type: "login" }>;

export interface ClientContext {
  readonly options: WebViewerOptions;
  readonly id: number;
  readonly address: string;
  /** Claims a place among the viewers, if there is one. */
  takeSeat(): boolean;
  onEnd(): void;
}

/** One viewer from its first message to its last. Until it is admitted it has no feed, and so no way to the machine. */
export class Client {
  private readonly presence = new AbortController();
  private readonly pinger: NodeJS.Timeout;
  private unsentReplies = 0;
  private owesPong = false;
  private hasTriedLogin = false;
  private seat: { readonly user: string; readonly feed: ScreenFeed; readonly sender: ScreenSender } | undefined;

  constructor(
    private readonly socket: WebSocket,
    private readonly context: ClientContext,
  ) {
    socket.on("message", (data, isBinary) => this.receive(isBinary ? undefined : parseClientMessage(String(data))));
    socket.on("ping", (data) => this.reply((onSent) => socket.pong(data, false, onSent)));
    socket.on("pong", () => (this.owesPong = false));
    socket.on("error", (error) => this.end("protocol-error", `its connection failed (${error.message})`));
    socket.on("close", () => this.end("disconnected", "it left"));
    this.pinger = setInterval(() => this.ping(), PING_INTERVAL_MS);
    this.send({ type: "hello", needsLogin: context.options.gate !== undefined });
  }

  /** The viewer is told `end`, and the server's owner `reason`. */
  end(end: ViewerEnd, reason: string): void {
    const { socket, seat, context } = this;
    if (this.presence.signal.aborted) return;
    this.presence.abort();
    clearInterval(this.pinger);
    seat?.sender.stop();
    seat?.feed.close();
    socket.close(CLOSE_CODE, end);
    setTimeout(() => socket.terminate(), LINGER_MS).unref();
    context.onEnd();
    const { address, options } = context;
    if (seat) options.onEvent?.({ type: "disconnect", address, user: seat.user, reason });
    // A page that only learns that it needs a login is no news.
    else if (this.hasTriedLogin || end === "protocol-error") options.onEvent?.({ type: "refusal", address, reason });
  }

  private receive(message: ClientMessage | undefined): void {
    if (this.presence.signal.aborted) return;
    if (!message) return this.end("protocol-error", "it sent a message that the protocol does not have");
    if (message.type === "login" && !this.hasTriedLogin) return void this.logIn(message);
    if (message.type === "login" || !this.seat) return this.end("protocol-error", "it spoke out of turn");
    if (message.type === "painted") this.seat.sender.onPainted();
    else if (!this.context.options.viewOnly) this.takeInput(this.seat.feed, message);
  }

  private async logIn({ user, password, domain, monitor }: Login): Promise<void> {
    const { options, address, id: clientId } = this.context;
    const { signal } = this.presence;
    this.hasTriedLogin = true;
    let verdict = "granted";
    try {
      if (options.gate)
        verdict = await options.gate.admit({ caller: CALLER, user, password, domain, address, clientId }, signal);
    } catch (error) {
      const cause = error instanceof Error ? error.message : String(error);
      return this.end("login-failed", `its login could not be checked: ${cause}`);
    }
    if (verdict === "too-many-tries") this.end("too-many-tries", "its address has tried too many logins");
    else if (verdict !== "granted") this.end("wrong-login", "its login was wrong");
    else if (!signal.aborted) this.admit(user, monitor);
  }

  private admit(user: string, monitor: number): void {
    const { options, address, takeSeat } = this.context;
    const { monitors } = options.machine;
    if (!monitors[monitor]) return this.end("no-such-monitor", `it asks for monitor ${monitor}, counted from 0`);
    if (!takeSeat()) return this.end("too-many-viewers", "too many viewers are connected");
    this.send({ type: "welcome", monitorCount: monitors.length });
    const feed = new ScreenFeed(options.machine, monitor);
    this.seat = { user, feed, sender: new ScreenSender(feed, (bytes, onSent) => this.socket.send(bytes, onSent)) };
    options.onEvent?.({ type: "connect", address, user });
  }

  private takeInput(feed: ScreenFeed, input: ScreenInput): void {
    try {
      feed.input(input);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      this.send({ type: "notice", message: `The text was not typed. ${error.message}` });
    }
  }

  private send(message: ServerMessage): void {
    this.reply((onSent) => this.socket.send(JSON.stringify(message), { compress: false }, onSent));
  }

  private ping(): void {
    if (this.owesPong) return this.end("connection-lost", `it did not answer for ${PING_INTERVAL_MS / 1000} s`);
    this.owesPong = true;
    this.socket.ping();
  }

  private reply(write: (onSent: () => void) => void): void {
    if (++this.unsentReplies > MAX_UNSENT_REPLIES) this.end("connection-lost", "it does not read what it asks for");
    else write(() => this.unsentReplies--);
  }
}
