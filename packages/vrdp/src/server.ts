import type { HostAudio } from "@vm/pdm-audio";
import { RemoteAudio } from "./channels/audio/remote-audio.js";
import { MAX_CLIPBOARD_CHARACTERS } from "./channels/clipboard.js";
import type { Rectangle } from "./codecs/pixels.js";
import { type Frame, type Pointer, Screen } from "./display/screen.js";
import type { RdpClient } from "./events.js";
import { checkOptions, type RdpServerOptions } from "./options.js";
import type { RdpConnection, RdpPlatform, RdpTransport } from "./platform.js";
import { ErrorInfo } from "./protocol/share.js";
import { LoginGate } from "./security/login-gate.js";
import { Connection } from "./session/connection.js";
import type { Introduction } from "./session/handshake.js";
import { Session } from "./session/session.js";

const MAX_CLIENTS = 64;
const MAX_STRANGERS = 64;
const CALLER = "vrde";

/** An RDP server without I/O: it is handed transports and frames, and gives events. */
export class RdpServer {
  private readonly remoteAudio = new RemoteAudio();
  private readonly screens: Screen[];
  private readonly gate: LoginGate | undefined;
  /** Connections that have not logged in, the oldest first. */
  private readonly strangers = new Set<Connection>();
  private readonly members = new Map<Connection, RdpClient>();
  private clipboardText: string | undefined;
  private nextClientId = 1;
  private closed = false;

  constructor(
    private readonly platform: RdpPlatform,
    private readonly options: RdpServerOptions = {},
  ) {
    checkOptions(options);
    if ((options.security ?? "tls") !== "tls" && !platform.cryptography) {
      throw new TypeError("Standard RDP security needs a platform with cryptography.");
    }
    this.screens = Array.from({ length: options.monitors ?? 1 }, () => new Screen(() => platform.now()));
    const { authenticator } = options;
    this.gate = authenticator && "logon" in authenticator ? new LoginGate(authenticator, platform) : authenticator;
  }

  /** The clients' speakers and microphone, as a backend for an `AudioMixer`. */
  get audio(): HostAudio {
    return this.remoteAudio;
  }

  get clients(): RdpClient[] {
    return [...this.members.values()];
  }

  /**
   * Copies a monitor's picture, and sends clients what differs from the last one. `changed` saves it from comparing
   * the rest. A frame of another size resizes the clients.
   */
  showFrame(frame: Frame, options: { monitor?: number; changed?: readonly Rectangle[] } = {}): void {
    const screen = this.screenOf(options.monitor);
    if (!this.options.disable?.includes("display")) screen.show(frame, options.changed);
  }

  setPointer(pointer: Pointer, options: { monitor?: number } = {}): void {
    const screen = this.screenOf(options.monitor);
    if (!this.options.disable?.includes("display")) screen.setPointer(pointer);
  }

  /** Offers text to the clipboards of all clients, present and future. */
  setClipboard(text: string): void {
    if (text.length > MAX_CLIPBOARD_CHARACTERS) {
      throw new RangeError(`The clipboard holds ${MAX_CLIPBOARD_CHARACTERS} characters, not ${text.length}.`);
    }
    this.clipboardText = text;
    for (const { session } of this.members.keys()) session?.channels.clipboard?.offer();
  }

  /** Serves a new client. */
  accept(transport: RdpTransport): RdpConnection {
    const connection = new Connection(transport, {
      platform: this.platform,
      security: this.options.security ?? "tls",
      onIntroduction: (...details) => this.authenticate(...details),
      onEnd: (...details) => this.forget(...details),
    });
    this.strangers.add(connection);
    if (this.closed) connection.end("the server has closed");
    else if (this.strangers.size > MAX_STRANGERS) this.dropOneStranger();
    return connection;
  }

  /** Disconnects everybody, for good. */
  close(): void {
    this.closed = true;
    for (const connection of [...this.strangers, ...this.members.keys()]) {
      connection.end("the server has closed", ErrorInfo.closedByServer);
    }
  }

  private screenOf(monitor: number = 0): Screen {
    if (this.screens[monitor]) return this.screens[monitor];
    throw new RangeError(`There is no monitor ${monitor}: the server has ${this.screens.length}, counted from 0.`);
  }

  /** The oldest of the busiest address, so that one host's idle connections keep nobody else out. */
  private dropOneStranger(): void {
    const strangers = [...this.strangers];
    const addresses = strangers.map(({ link }) => link.transport.address);
    const counts = addresses.map((address) => addresses.filter((other) => other === address).length);
    strangers[counts.indexOf(Math.max(...counts))].end(`over ${MAX_STRANGERS} connections were waiting to log in`);
  }

  private authenticate(connection: Connection, introduction: Introduction): void {
    const clientId = this.nextClientId++;
    if (!this.gate) return this.admit(connection, introduction, clientId);
    const { address } = connection.link.transport;
    const { user, password, domain } = introduction.logon;
    this.gate.admit({ caller: CALLER, user, password, domain, address, clientId }, connection.presence).then(
      (verdict) => {
        if (verdict === "wrong") connection.end("its login was wrong", ErrorInfo.badCredentials);
        else if (verdict === "too-many-tries")
          connection.end("its address has tried too many logins", ErrorInfo.denied);
        else if (!connection.ended) this.admit(connection, introduction, clientId);
      },
      (error: unknown) => {
        const cause = error instanceof Error ? error.message : String(error);
        connection.end(`its login could not be checked: ${cause}`, ErrorInfo.denied);
      },
    );
  }

  private admit(connection: Connection, { settings, logon, userChannel }: Introduction, id: number): void {
    const { user, domain, monitor } = logon;
    const obstacle = this.obstacleTo(monitor);
    if (obstacle) return connection.end(obstacle, ErrorInfo.denied);
    if (this.options.connections === "replace") {
      for (const other of [...this.members.keys()]) other.end("another client took its place", ErrorInfo.replaced);
    }
    const client: RdpClient = {
      id,
      address: connection.link.transport.address,
      user,
      domain,
      computerName: settings.computerName,
      monitor,
      readClipboard: () => connection.session?.channels.clipboard?.read() ?? Promise.resolve(undefined),
      disconnect: () => connection.end("the server disconnected it", ErrorInfo.closedByServer),
    };
    this.strangers.delete(connection);
    this.members.set(connection, client);
    // First the event, so that its listener can show a frame and the client starts at that size.
    this.options.onEvent?.({ type: "connect" }, client);
    if (connection.ended) return;
    const session = new Session({
      link: connection.link,
      introduction: { settings, userChannel, logon: { ...logon, password: "" } },
      platform: this.platform,
      screen: this.screens[monitor],
      audio: this.remoteAudio,
      disabled: new Set(this.options.disable),
      videoQuality: this.options.videoQuality,
      clipboardText: () => this.clipboardText,
      emit: (event) => this.members.has(connection) && this.options.onEvent?.(event, client),
      end: (reason) => connection.end(reason),
    });
    connection.admit(session);
  }

  private obstacleTo(monitor: number): string | undefined {
    const { connections = "single" } = this.options;
    if (!this.screens[monitor]) return `it asks for monitor ${monitor + 1} of ${this.screens.length}`;
    if (connections === "single" && this.members.size > 0) return "another client is connected";
    return this.members.size < MAX_CLIENTS ? undefined : `${MAX_CLIENTS} clients are connected`;
  }

  private forget(connection: Connection, reason: string): void {
    const client = this.members.get(connection);
    this.strangers.delete(connection);
    this.members.delete(connection);
    if (!client) return this.options.onRefusal?.(reason, connection.link.transport.address);
    this.options.onEvent?.({ type: "disconnect", reason }, client);
  }
}
