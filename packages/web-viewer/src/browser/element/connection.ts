import {
  CLOSE_CODE,
  type ClientMessage,
  decodeUpdate,
  type ServerMessage,
  SUBPROTOCOL,
  type ViewerCredentials,
  type ViewerEnd,
} from "../../protocol.js";
import type { ScreenUpdate } from "../../screen/types.js";

export interface ConnectionListener {
  onWelcome(monitorCount: number): void;
  onUpdate(update: ScreenUpdate): void;
  onNotice(message: string): void;
  /** Comes once, and last. */
  onEnd(reason: ViewerEnd): void;
}

/** The page's end of the WebSocket. */
export class Connection {
  private readonly socket: WebSocket;
  private readonly listening = new AbortController();
  private isWelcome = false;

  /** @throws If the browser forbids the address. */
  constructor(
    url: URL,
    private readonly login: { credentials: ViewerCredentials | undefined; monitor: number },
    private readonly listener: ConnectionListener,
  ) {
    const { signal } = this.listening;
    this.socket = new WebSocket(url.href.replace(/^http/, "ws").replace(/#.*/, ""), SUBPROTOCOL);
    this.socket.binaryType = "arraybuffer";
    this.socket.addEventListener("message", ({ data }) => this.receive(data), { signal });
    const onClose = ({ code, reason }: CloseEvent): void =>
      this.end(code === CLOSE_CODE ? (reason as ViewerEnd) : this.isWelcome ? "connection-lost" : "unreachable");
    this.socket.addEventListener("close", onClose, { signal });
  }

  /** Dropped unless the login has succeeded. */
  send(message: ClientMessage): void {
    if (this.isWelcome) this.socket.send(JSON.stringify(message));
  }

  end(reason: ViewerEnd): void {
    if (this.listening.signal.aborted) return;
    this.listening.abort();
    this.isWelcome = false;
    this.socket.close();
    this.listener.onEnd(reason);
  }

  private receive(data: string | ArrayBuffer): void {
    try {
      if (typeof data === "string") return this.receiveMessage(JSON.parse(data));
      this.listener.onUpdate(decodeUpdate(data));
      // A hidden tab gets no animation frames, and so is sent no more updates.
      requestAnimationFrame(() => this.send({ type: "painted" }));
    } catch {
      this.end("protocol-error");
    }
  }

  private receiveMessage(message: ServerMessage): void {
    const { credentials, monitor } = this.login;
    switch (message.type) {
      case "hello": {
        if (message.needsLogin && !credentials) return this.end("login-needed");
        const { user = "", password = "", domain = "" } = credentials ?? {};
        this.login.credentials = undefined;
        return this.socket.send(JSON.stringify({ type: "login", user, password, domain, monitor }));
      }
      case "welcome":
        this.isWelcome = true;
        return this.listener.onWelcome(message.monitorCount);
      case "notice":
        return this.listener.onNotice(message.message);
    }
  }
}
