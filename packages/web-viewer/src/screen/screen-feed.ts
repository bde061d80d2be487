import type { Frame, MonitorViewer, PointerButton, Rectangle } from "@vm/pdm";
import { cutTile, takeAreas } from "./tiles.js";
import type { LockKey, ScreenInput, ScreenUpdate, ViewedMachine } from "./types.js";

/** The machine's end of a `CanvasScreen`: it gives one monitor's updates, and takes the page's input. */
export class ScreenFeed {
  readonly #machine: ViewedMachine;
  readonly #monitor: number;
  readonly #viewer: MonitorViewer;
  readonly #heldKeys = new Set<string>();
  readonly #heldButtons = new Set<PointerButton>();
  /** The guest's locks once it has read all waiting keys. Its lights lag behind, and some guests never set them. */
  readonly #locks: Record<LockKey, boolean> = { CapsLock: false, NumLock: false };
  readonly #stopWatchingLights: () => void;
  #frame: Frame | undefined;
  #unsent: Rectangle[] = [];
  #absolutePointer: boolean | undefined;

  /** @param monitor - Counts from 0. */
  constructor(machine: ViewedMachine, monitor = 0) {
    const { monitors, keyboard } = machine;
    if (!monitors[monitor]) {
      throw new RangeError(`The monitors count from 0 to ${monitors.length - 1}, not to ${monitor}.`);
    }
    this.#machine = machine;
    this.#monitor = monitor;
    this.#viewer = monitors[monitor].watch();
    const followLights = ({ capsLock, numLock } = keyboard.lights): void => {
      Object.assign(this.#locks, { CapsLock: capsLock, NumLock: numLock });
    };
    followLights();
    this.#stopWatchingLights = keyboard.onLights(followLights);
  }

  /**
   * What changed since the last call, if anything. The first call gives the whole picture.
   * @param maxPixels - What is over this is left for the next calls. At least one row is given.
   */
  update(maxPixels = Infinity): ScreenUpdate | undefined {
    if (!this.#frame || this.#unsent.length === 0) {
      const { frame, changed } = this.#viewer.update();
      [this.#frame, this.#unsent] = [frame, [...changed]];
    }
    const frame = this.#frame;
    const absolutePointer = this.#machine.pointer.isAbsolute;
    if (this.#unsent.length === 0 && absolutePointer === this.#absolutePointer) return undefined;
    this.#absolutePointer = absolutePointer;
    const tiles = takeAreas(this.#unsent, maxPixels).map((area) => cutTile(frame, area));
    return { width: frame.width, height: frame.height, absolutePointer, tiles };
  }

  /** @throws RangeError, with nothing typed, for text that a US keyboard cannot type or the queue cannot hold. */
  input(input: ScreenInput): void {
    const { keyboard, pointer } = this.#machine;
    switch (input.type) {
      case "key":
        return this.#setKey(input.code, input.isDown);
      case "lock":
        if (input.isOn !== this.#locks[input.code])
          for (const isDown of [true, false]) this.#setKey(input.code, isDown);
        return;
      case "text":
        return keyboard.type(this.#locks.CapsLock ? swapCase(input.text) : input.text);
      case "point":
        return pointer.moveTo(input.x, input.y, this.#monitor);
      case "move":
        return pointer.moveBy(input.dx, input.dy);
      case "button":
        return this.#setButton(input.button, input.isDown);
      case "scroll":
        return pointer.scroll(input.down, input.right);
    }
  }

  /** Stops watching, and lets go of the keys and buttons that this feed holds. */
  close(): void {
    for (const code of [...this.#heldKeys].reverse()) this.#setKey(code, false);
    for (const button of [...this.#heldButtons]) this.#setButton(button, false);
    this.#stopWatchingLights();
    this.#viewer.close();
  }

  #setKey(code: string, isDown: boolean): void {
    const wasDown = this.#heldKeys.has(code);
    if (!(isDown || wasDown) || !this.#machine.keyboard.sendKey(code, isDown)) return;
    if (isDown) this.#heldKeys.add(code);
    else this.#heldKeys.delete(code);
    if (!wasDown && (code === "CapsLock" || code === "NumLock")) this.#locks[code] = !this.#locks[code];
  }

  #setButton(button: PointerButton, isDown: boolean): void {
    this.#machine.pointer.setButton(button, isDown);
    if (isDown) this.#heldButtons.add(button);
    else this.#heldButtons.delete(button);
  }
}

function swapCase(text: string): string {
  return text.replace(/[a-z]/gi, (letter) => String.fromCharCode(letter.charCodeAt(0) ^ 0x20));
}
