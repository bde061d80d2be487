import type { LockKey, ScreenInput } from "./types.js";

/** What is read of a `KeyboardEvent`. */
export interface KeyEvent {
  readonly code: string;
  readonly key: string;
  readonly timeStamp: number;
  readonly shiftKey: boolean;
  getModifierState(key: string): boolean;
}

/** Windows reports AltGr as left Ctrl and then right Alt, at most this far apart. No hand is so quick. */
export const ALT_GR_GAP_MS = 20;

/** Turns a browser's key events into the presses and releases that a keyboard would have sent. */
export class KeyTranslator {
  private readonly held = new Set<string>();
  private locks: Partial<Record<LockKey, boolean>> = {};
  private controlPressedAtMs = -Infinity;
  private controlWaits = false;

  constructor(private readonly send: (input: ScreenInput) => void) {}

  /** Whether the left or right key of a pair, such as `Control`, is down. The Ctrl that is part of AltGr is not. */
  holds(pair: "Control" | "Shift" | "Meta"): boolean {
    return this.held.has(`${pair}Left`) || this.held.has(`${pair}Right`) || (pair === "Control" && this.controlWaits);
  }

  get holdsControlAndAlt(): boolean {
    return this.holds("Control") && this.held.has("AltLeft");
  }

  press(event: KeyEvent): void {
    const { code, key, timeStamp } = event;
    if (code === "AltRight" && timeStamp - this.controlPressedAtMs <= ALT_GR_GAP_MS) {
      this.controlWaits = false;
      this.set("ControlLeft", false);
    }
    this.flush();
    this.controlWaits = code === "ControlLeft" && !this.held.has(code);
    this.controlPressedAtMs = this.controlWaits ? timeStamp : -Infinity;
    if (this.controlWaits) return;
    if (code === "" || code === "Unidentified") {
      // A keyboard on a touch screen has no physical keys.
      if (key.length === 1) this.send({ type: "text", text: key });
      else this.tap([key]);
      return;
    }
    this.followLocks(event);
    this.set(code, true);
    // macOS reports Caps Lock as down for as long as its light is on.
    if (code === "CapsLock") this.set(code, false);
  }

  release({ code, shiftKey }: KeyEvent): void {
    this.flush();
    // Windows reports only the release of Print Screen, and of the last of two Shifts.
    if (code === "PrintScreen" && !this.held.has(code)) this.set(code, true);
    this.set(code, false);
    if (code.startsWith("Shift") && !shiftKey) for (const shift of ["ShiftLeft", "ShiftRight"]) this.set(shift, false);
    // macOS reports no releases while Command is down.
    if (code.startsWith("Meta")) for (const other of this.held) if (!isModifier(other)) this.set(other, false);
  }

  /** Sends a left Ctrl that waits to see whether it is half of AltGr. Call it soon after a press, and before a click. */
  flush(): void {
    if (this.controlWaits) this.set("ControlLeft", true);
    this.controlWaits = false;
  }

  /** Presses the keys in order, and releases them in reverse. */
  tap(codes: readonly string[]): void {
    for (const code of codes) this.set(code, true);
    for (const code of [...codes].reverse()) this.set(code, false);
  }

  /** Also forgets the locks, which may change while the page is not looking. */
  releaseAll(): void {
    this.controlWaits = false;
    this.locks = {};
    for (const code of [...this.held].reverse()) this.set(code, false);
  }

  /** Each lock is read from a key that it affects, for not every system reports Num Lock. */
  private followLocks(event: KeyEvent): void {
    if (event.code.startsWith("Key")) this.setLock("CapsLock", event.getModifierState("CapsLock"));
    if (/^Numpad\d$/.test(event.code) && !event.shiftKey) this.setLock("NumLock", /^\d$/.test(event.key));
  }

  private setLock(code: LockKey, isOn: boolean): void {
    if (this.locks[code] !== isOn) this.send({ type: "lock", code, isOn });
    this.locks[code] = isOn;
  }

  private set(code: string, isDown: boolean): void {
    if (isDown) this.held.add(code);
    else if (!this.held.delete(code)) return;
    this.send({ type: "key", code, isDown });
  }
}

function isModifier(code: string): boolean {
  return /^(Shift|Control|Alt|Meta)/.test(code);
}
