import { MAX_TEXT_CHARACTERS, type ViewerCredentials, type ViewerEnd } from "../../protocol.js";
import type { ScreenInput } from "../../screen/types.js";
import { CanvasScreen } from "../screen/canvas-screen.js";
import { Connection, type ConnectionListener } from "./connection.js";
import { disconnectedBy, type ViewerStatus } from "./status.js";
import { View } from "./view.js";

/** A page that is rendered on a server imports this module where there is no DOM. */
const Base: typeof HTMLElement = globalThis.HTMLElement ?? Object;

/**
 * `<vm-viewer src="https://host:port/" monitor="0" controls autoconnect>`: the screen of a machine elsewhere. It fires
 * `status` with a {@link ViewerStatus} as its `detail`, and `notice` with a sentence, such as why text was not typed.
 */
export class ViewerElement extends Base {
  readonly #view = new View(this.attachShadow({ mode: "open" }), this);
  #status = disconnectedBy("disconnected");
  #link: { readonly connection: Connection; readonly screen: CanvasScreen } | undefined;

  /** Makes `<vm-viewer>` known to the page, unless it already is. */
  static define(): void {
    if (!customElements.get("vm-viewer")) customElements.define("vm-viewer", ViewerElement);
  }

  /** The server's address. The default is the folder of the page. It is read by `connect`. */
  get src(): string {
    return this.getAttribute("src") ?? ".";
  }

  set src(url: string) {
    this.setAttribute("src", url);
  }

  /** Counts from 0. It is read by `connect`. */
  get monitor(): number {
    return Number(this.getAttribute("monitor"));
  }

  set monitor(monitor: number) {
    this.setAttribute("monitor", String(monitor));
  }

  get status(): ViewerStatus {
    return this.#status;
  }

  /** Takes the place of any earlier connection. @returns The status once it is connected or has failed. */
  connect(credentials?: ViewerCredentials): Promise<ViewerStatus> {
    const earlier = this.#link;
    this.#link = undefined; // So its end fires no event, on which a listener might connect once more.
    earlier?.connection.end("disconnected");
    return new Promise((resolve) => {
      const screen = new CanvasScreen(this.#view.canvas, (input) => this.#send(input));
      const settle = (status: ViewerStatus): void => {
        resolve(status);
        this.#setStatus(status);
      };
      const fail = (reason: ViewerEnd): void => {
        screen.close();
        this.#link = undefined;
        settle(disconnectedBy(reason));
      };
      const listener: ConnectionListener = {
        onWelcome: (monitorCount) => settle({ state: "connected", message: "Connected.", monitorCount }),
        onUpdate: (update) => screen.paint(update),
        onNotice: (message) => this.#notify(message),
        onEnd: (reason) => {
          if (this.#link) return fail(reason);
          screen.close();
          resolve(disconnectedBy(reason));
        },
      };
      const { monitor } = this;
      if (!Number.isSafeInteger(monitor)) return fail("no-such-monitor");
      try {
        const url = new URL(this.src, this.baseURI);
        this.#link = { screen, connection: new Connection(url, { credentials, monitor }, listener) };
      } catch {
        return fail("unreachable");
      }
      this.#setStatus({ state: "connecting", message: "Connecting…" });
    });
  }

  disconnect(): void {
    this.#link?.connection.end("disconnected");
  }

  /** Presses keys together, by their `KeyboardEvent.code`, and releases them: `sendKeys("AltLeft", "F2")`. */
  sendKeys(...codes: string[]): void {
    this.#screen.sendKeys(...codes);
  }

  sendCtrlAltDel(): void {
    this.#screen.sendCtrlAltDel();
  }

  /** Types as on a US keyboard. Text with any other character is refused whole, with a `notice`. */
  type(text: string): void {
    this.#screen.type(text);
  }

  /** Call it from a click or a key press. */
  enterFullScreen(): Promise<void> {
    return this.#screen.enterFullScreen();
  }

  /** Gives the keyboard to the machine. */
  override focus(options?: FocusOptions): void {
    this.#view.canvas.focus(options);
  }

  /** The browser calls it when the element enters a page. */
  connectedCallback(): void {
    this.#view.show(this.#status);
    if (this.hasAttribute("autoconnect") && !this.#link) void this.connect();
  }

  /** The browser calls it when the element leaves a page. */
  disconnectedCallback(): void {
    this.disconnect();
  }

  get #screen(): CanvasScreen {
    if (this.#link && this.#status.state === "connected") return this.#link.screen;
    throw new DOMException("The viewer is not connected. Await connect() first.", "InvalidStateError");
  }

  #send(input: ScreenInput): void {
    if (input.type !== "text" || input.text.length <= MAX_TEXT_CHARACTERS) this.#link?.connection.send(input);
    else this.#notify(`The text was not typed. It is longer than ${MAX_TEXT_CHARACTERS} characters.`);
  }

  #notify(message: string): void {
    this.#view.showHint(message);
    this.dispatchEvent(new CustomEvent("notice", { detail: message }));
  }

  #setStatus(status: ViewerStatus): void {
    this.#status = status;
    this.#view.show(status);
    this.dispatchEvent(new CustomEvent("status", { detail: status }));
  }
}
