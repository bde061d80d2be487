import type { Machine } from "@vm/machine";
import type { RdpClient, RdpEvent } from "@vm/vrdp";

const [LEFT_CONTROL, LEFT_ALT, KEY_V, PAUSE] = [0x1d, 0x38, 0x2f, 0xe11d45];
const PAUSE_BYTES = [0xe1, 0x1d, 0x45, 0xe1, 0x9d, 0xc5];
const RELEASE = 0x80;
/** Scroll Lock is left out: Linux's console uses it to hold its output. */
const LOCK_KEYS = [
  ["capsLock", 0x3a],
  ["numLock", 0x45],
] as const;
const BUTTONS = ["left", "right", "middle", "back", "forward"] as const;

/** Works the machine's keyboard and pointer for all clients. */
export class Controls {
  readonly close: () => void;
  private readonly held = new Set<number>();
  private buttons = 0;
  /** The guest's locks once it has read all waiting keys. Its lights lag behind, and some guests never set them. */
  private locks: Record<(typeof LOCK_KEYS)[number][0], boolean>;

  constructor(
    private readonly machine: Pick<Machine, "keyboard" | "pointer">,
    private readonly tell: (message: string) => void,
  ) {
    this.locks = { ...machine.keyboard.lights };
    this.close = machine.keyboard.onLights((lights) => (this.locks = { ...lights }));
  }

  handle(event: RdpEvent, client: Pick<RdpClient, "monitor" | "readClipboard">): void {
    const { pointer } = this.machine;
    switch (event.type) {
      case "key":
        if (event.pressed && event.scancode === KEY_V && this.held.has(LEFT_CONTROL) && this.held.has(LEFT_ALT)) {
          return void this.paste(client);
        }
        return this.setKey(event.scancode, event.pressed);
      case "text":
        return this.type(event.text);
      case "locks":
        for (const [lock, scancode] of LOCK_KEYS) {
          if (event[lock] !== this.locks[lock]) for (const pressed of [true, false]) this.setKey(scancode, pressed);
        }
        return;
      case "pointer":
        pointer.moveTo(event.x, event.y, client.monitor);
        BUTTONS.forEach((button, bit) => {
          if ((event.buttons ^ this.buttons) & (1 << bit))
            pointer.setButton(button, (event.buttons & (1 << bit)) !== 0);
        });
        this.buttons = event.buttons;
        if (event.wheelX || event.wheelY) pointer.scroll(event.wheelY, event.wheelX);
    }
  }

  private setKey(scancode: number, pressed: boolean): void {
    const { keyboard } = this.machine;
    if (scancode === PAUSE) return void (pressed && keyboard.sendScancodes(PAUSE_BYTES)); // It has no release.
    const lock = LOCK_KEYS.find(([, code]) => code === scancode)?.[0];
    if (lock && pressed && !this.held.has(scancode)) this.locks[lock] = !this.locks[lock];
    if (pressed) this.held.add(scancode);
    else if (!this.held.delete(scancode)) return;
    const code = (scancode & 0x7f) | (pressed ? 0 : RELEASE);
    keyboard.sendScancodes(scancode > 0xff ? [scancode >> 8, code] : [code]);
  }

  private async paste(client: Pick<RdpClient, "readClipboard">): Promise<void> {
    const text = await client.readClipboard();
    if (!text) return;
    for (const scancode of [...this.held]) this.setKey(scancode, false);
    this.type(text);
  }

  private type(text: string): void {
    const otherCase = (letter: string): string => String.fromCharCode(letter.charCodeAt(0) ^ 0x20);
    try {
      this.machine.keyboard.type(this.locks.capsLock ? text.replace(/[a-z]/gi, otherCase) : text);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      this.tell(`An RDP client's text was not typed. ${error.message}`);
    }
  }
}
