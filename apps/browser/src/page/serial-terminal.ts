import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";

const OPTIONS = {
  screenReaderMode: true,
  fontFamily: 'ui-monospace, "Cascadia Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace',
  fontSize: 12,
  lineHeight: 1.15,
  scrollback: 5000,
  reflowCursorLine: true,
  minimumContrastRatio: 4.5,
  theme: { background: "#0a0e1f", foreground: "#d7deee", cursor: "#ffb347", selectionBackground: "#2c4a8f" },
  // What a guest prints is only text: its hyperlinks lead nowhere.
  linkHandler: { activate: (): void => undefined },
};

/** xterm.js on the machine's serial port. */
export class SerialTerminal {
  private readonly terminal = new Terminal(OPTIONS);
  private resizing: ResizeObserver | undefined;

  constructor(send: (bytes: Uint8Array) => void) {
    const { terminal } = this;
    terminal.onData((text) => send(new TextEncoder().encode(text)));
    terminal.onBinary((text) => send(Uint8Array.from(text, (character) => character.charCodeAt(0))));
    terminal.attachCustomKeyEventHandler((event) => {
      // Tab is the guest's, so there must be another way out. Some systems send AltGr as Ctrl+Alt.
      const leaves = event.ctrlKey && event.altKey && event.code === "KeyG" && !event.getModifierState("AltGraph");
      if (leaves) terminal.blur();
      return !leaves;
    });
  }

  mount(parent: HTMLElement): void {
    const fitting = new FitAddon();
    this.terminal.loadAddon(fitting);
    this.terminal.open(parent);
    this.terminal.textarea?.setAttribute("aria-label", "Serial console. Ctrl+Alt+G leaves it.");
    this.resizing = new ResizeObserver(() => fitting.fit());
    this.resizing.observe(parent);
  }

  write(bytes: Uint8Array): Promise<void> {
    return new Promise((resolve) => this.terminal.write(bytes, resolve));
  }

  focus(): void {
    this.terminal.focus();
  }

  close(): void {
    this.resizing?.disconnect();
    this.terminal.dispose();
  }
}
