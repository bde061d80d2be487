import type { RdpInput } from "../events.js";
import type { WireInput } from "../protocol/input.js";

const LEFT_CONTROL = 0x1d;
const RIGHT_ALT = 0xe038;
const NUM_LOCK = 0x45;
const PAUSE = 0xe11d45;
const [TS_SYNC_SCROLL_LOCK, TS_SYNC_NUM_LOCK, TS_SYNC_CAPS_LOCK] = [1, 2, 4];
/** No hand presses two keys this close together. */
const ALT_GR_GAP_MS = 5;

/** One client's keyboard: mends what clients do to Pause and AltGr, and knows which keys are down. */
export class Keyboard {
  private readonly held = new Set<number>();
  private withinPause = false;
  private controlPressedAtMs = -Infinity;
  private highSurrogate = "";

  constructor(
    private readonly emit: (input: RdpInput) => void,
    private readonly now: () => number,
  ) {}

  scancode({ code, prefix, pressed }: Extract<WireInput, { type: "scancode" }>): void {
    // Pause arrives as its two halves, E1 1D and 45.
    const endsPause = this.withinPause && code === NUM_LOCK;
    this.withinPause = prefix === 0xe1;
    if (endsPause) return this.set(PAUSE, pressed);
    if (this.withinPause || code === 0 || code > 0x7f) return;

    const scancode = (prefix << 8) | code;
    // Windows reports AltGr as left Ctrl and right Alt, which a Linux guest would take for a shortcut.
    if (pressed && scancode === RIGHT_ALT && this.now() - this.controlPressedAtMs <= ALT_GR_GAP_MS) {
      this.set(LEFT_CONTROL, false);
    }
    this.controlPressedAtMs = pressed && scancode === LEFT_CONTROL ? this.now() : -Infinity;
    this.set(scancode, pressed);
  }

  unicode(unit: number): void {
    const text = this.highSurrogate + String.fromCharCode(unit);
    const isHigh = unit >= 0xd800 && unit < 0xdc00;
    this.highSurrogate = isHigh ? String.fromCharCode(unit) : "";
    const whole = text.replace(/\p{Surrogate}/gu, "");
    if (whole) this.emit({ type: "text", text: whole });
  }

  /** [MS-RDPBCGR] §2.2.8.1.1.3.1.1.5: this event also says that all keys are up. */
  synchronize(toggles: number): void {
    this.releaseAll();
    this.emit({
      type: "locks",
      capsLock: (toggles & TS_SYNC_CAPS_LOCK) !== 0,
      numLock: (toggles & TS_SYNC_NUM_LOCK) !== 0,
      scrollLock: (toggles & TS_SYNC_SCROLL_LOCK) !== 0,
    });
  }

  releaseAll(): void {
    for (const scancode of [...this.held].reverse()) this.set(scancode, false);
  }

  private set(scancode: number, pressed: boolean): void {
    if (pressed) this.held.add(scancode);
    else if (!this.held.delete(scancode)) return; // Clients release keys on suspicion when they get the focus.
    this.emit({ type: "key", scancode, pressed });
  }
}
