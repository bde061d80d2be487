import { KeyTranslator } from "../../screen/key-translator.js";
import type { ScreenInput, ScreenUpdate } from "../../screen/types.js";
import { captureKeyboard, KEYBOARD_HELP } from "./keyboard.js";
import { PointerCapture } from "./pointer.js";

/** Chromium's Keyboard Lock, which in full screen also gives a page Escape, Alt+Tab, Ctrl+W and the like. */
type LockingNavigator = Navigator & { keyboard?: { lock?(): Promise<void> } };

/**
 * A machine's screen on a canvas, with its keyboard and pointer. The other end is a `ScreenFeed`, wherever the machine
 * runs. CSS may give the canvas any size, but no border or padding: put those on an element around it.
 */
export class CanvasScreen {
  /** The keys that are not the guest's, in one sentence. Show it near the screen. */
  static readonly keyboardHelp: string = KEYBOARD_HELP;

  readonly #canvas: HTMLCanvasElement;
  readonly #context: CanvasRenderingContext2D;
  readonly #send: (input: ScreenInput) => void;
  readonly #keys: KeyTranslator;
  readonly #pointer: PointerCapture;
  readonly #listening = new AbortController();

  constructor(canvas: HTMLCanvasElement, onInput: (input: ScreenInput) => void) {
    const context = canvas.getContext("2d", { alpha: false });
    if (!context) throw new Error("This canvas already has another kind of context. Give the screen a new one.");
    const { signal } = this.#listening;
    this.#canvas = canvas;
    this.#context = context;
    this.#send = onInput;
    this.#keys = new KeyTranslator(onInput);
    const sendAfterKeys = (input: ScreenInput): void => {
      if (input.type === "button" || input.type === "scroll") this.#keys.flush();
      onInput(input);
    };
    this.#pointer = new PointerCapture(canvas, sendAfterKeys, signal);
    captureKeyboard(canvas, this.#keys, this, signal);
    canvas.addEventListener("blur", () => this.#letGo(), { signal });

    canvas.tabIndex = 0;
    canvas.setAttribute("role", "application");
    canvas.setAttribute("aria-label", `The machine's screen. ${KEYBOARD_HELP}`);
    Object.assign(canvas.style, { objectFit: "contain", touchAction: "pinch-zoom" });
  }

  paint({ width, height, absolutePointer, tiles }: ScreenUpdate): void {
    const canvas = this.#canvas;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    for (const tile of tiles) this.#context.putImageData(new ImageData(tile.pixels, tile.width), tile.x, tile.y);
    this.#pointer.isAbsolute = absolutePointer;
    if (absolutePointer) this.#pointer.unlock();
  }

  /** Presses keys together, by their `KeyboardEvent.code`, and releases them: `sendKeys("AltLeft", "F2")`. */
  sendKeys(...codes: string[]): void {
    this.#keys.releaseAll();
    this.#keys.tap(codes);
  }

  sendCtrlAltDel(): void {
    this.sendKeys("ControlLeft", "AltLeft", "Delete");
  }

  /** Types as on a US keyboard. */
  type(text: string): void {
    this.#keys.releaseAll();
    if (text) this.#send({ type: "text", text });
  }

  /** Call it from a click or a key press. Ctrl+Alt+G ends it. */
  async enterFullScreen(): Promise<void> {
    await this.#canvas.requestFullscreen();
    this.#canvas.focus();
    await (navigator as LockingNavigator).keyboard?.lock?.().catch(() => undefined);
  }

  /** Lets go of all keys and buttons, and stops listening. */
  close(): void {
    this.#letGo();
    this.#listening.abort();
  }

  #letGo(): void {
    const page = this.#canvas.ownerDocument;
    this.#keys.releaseAll();
    this.#pointer.release();
    if (this.#canvas.matches(":fullscreen") && page.hasFocus()) void page.exitFullscreen();
  }
}
