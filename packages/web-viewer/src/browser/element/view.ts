import type { ViewerCredentials, ViewerEnd } from "../../protocol.js";
import { CanvasScreen } from "../screen/canvas-screen.js";
import type { ViewerStatus } from "./status.js";
import { MARKUP, STYLE } from "./template.js";

const LOGIN_ENDS: readonly ViewerEnd[] = ["login-needed", "wrong-login", "too-many-tries", "login-failed"];
const NOTICE_MS = 8000;

/** What the controls can ask for. */
export interface ViewActions {
  connect(credentials?: ViewerCredentials): Promise<unknown>;
  disconnect(): void;
  sendCtrlAltDel(): void;
  type(text: string): void;
  enterFullScreen(): Promise<void>;
  monitor: number;
}

/** The inside of the element: its canvas, and the toolbar and login form that the `controls` attribute shows. */
export class View {
  readonly canvas: HTMLCanvasElement;
  private noticeTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly root: ShadowRoot,
    private readonly actions: ViewActions,
  ) {
    const style = new CSSStyleSheet(); // A page's Content Security Policy may forbid a <style>.
    style.replaceSync(STYLE);
    root.adoptedStyleSheets = [style];
    root.innerHTML = MARKUP;
    this.canvas = this.find("canvas");
    this.find("#ctrl-alt-del").onclick = () => actions.sendCtrlAltDel();
    this.find("#full-screen").onclick = () => actions.enterFullScreen();
    this.find("#full-screen").hidden = !document.fullscreenEnabled;
    this.find("#disconnect").onclick = () => actions.disconnect();
    this.find("#monitor").onchange = () => this.changeMonitor();
    this.onSubmit("#typing", () => actions.type(`${this.take("text")}\n`));
    this.onSubmit("#login", () => this.logIn());
  }

  show(status: ViewerStatus): void {
    const isConnected = status.state === "connected";
    const hadFocus = this.root.activeElement !== null;
    for (const part of [".bar", ".stage", "#hint"]) this.find(part).hidden = !isConnected;
    this.find("#login").hidden = isConnected;
    this.find("#reason").textContent = status.message;
    this.showHint();
    if (status.state === "connected") {
      this.listMonitors(status.monitorCount);
      if (hadFocus) this.canvas.focus();
    } else if (status.state === "disconnected") {
      this.canvas.width = 1; // The last picture is not left for whoever comes next.
      this.find("fieldset").hidden = !LOGIN_ENDS.includes(status.reason);
      if (hadFocus) this.find(this.find("fieldset").hidden ? "#login button" : "[name=password]").focus();
    }
  }

  showHint(notice?: string): void {
    clearTimeout(this.noticeTimer);
    this.find("#hint").textContent = notice ?? CanvasScreen.keyboardHelp;
    if (notice) this.noticeTimer = setTimeout(() => this.showHint(), NOTICE_MS);
  }

  private logIn(): void {
    const [domain, user] = /^(?:(.*?)\\)?(.*)$/s.exec(this.field("user").value)!.slice(1);
    const password = this.take("password");
    void this.actions.connect(this.find("fieldset").hidden ? undefined : { user, password, domain });
  }

  private listMonitors(count: number): void {
    const select = this.find<HTMLSelectElement>("#monitor");
    select.replaceChildren(...Array.from({ length: count }, (_, index) => new Option(`Monitor ${index + 1}`)));
    select.selectedIndex = this.actions.monitor;
    select.hidden = count < 2;
  }

  private changeMonitor(): void {
    this.actions.monitor = this.find<HTMLSelectElement>("#monitor").selectedIndex;
    void this.actions.connect();
  }

  private onSubmit(selector: string, action: () => void): void {
    this.find(selector).onsubmit = (event) => {
      event.preventDefault();
      action();
    };
  }

  /** Empties a field. */
  private take(name: string): string {
    const { value } = this.field(name);
    this.field(name).value = "";
    return value;
  }

  private field(name: string): HTMLInputElement {
    return this.find(`[name=${name}]`);
  }

  private find<Found extends HTMLElement = HTMLElement>(selector: string): Found {
    return this.root.querySelector<Found>(selector)!;
  }
}
