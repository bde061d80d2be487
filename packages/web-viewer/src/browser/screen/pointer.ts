import type { PointerButton } from "@vm/pdm";
import type { ScreenInput } from "../../screen/types.js";

/** By their bits in `PointerEvent.buttons`. */
const BUTTONS: readonly PointerButton[] = ["left", "right", "middle", "back", "forward"];
const [PIXELS_PER_NOTCH, LINES_PER_NOTCH] = [120, 3];
/** Systems give a notch from 50 to 120 pixels. A touchpad sends smaller steps, which add up. */
const SMALLEST_NOTCH_PIXELS = 50;

/** Sends the mouse, pen or first finger on a canvas. */
export class PointerCapture {
  /** While false, a click with a mouse locks the pointer, so that the guest's own is the only one. */
  isAbsolute = true;
  private buttons = 0;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly send: (input: ScreenInput) => void,
    signal: AbortSignal,
  ) {
    canvas.addEventListener("pointerdown", (event) => this.press(event), { signal });
    for (const type of ["pointermove", "pointerup"] as const) {
      canvas.addEventListener(type, (event) => this.follow(event), { signal });
    }
    canvas.addEventListener("pointercancel", () => this.setButtons(0), { signal });
    canvas.addEventListener("wheel", (event) => this.scroll(event), { signal, passive: false });
    // These would open a menu, or go back and forward in the history.
    for (const type of ["contextmenu", "mouseup", "auxclick"] as const) {
      canvas.addEventListener(type, (event) => event.preventDefault(), { signal });
    }
  }

  release(): void {
    this.setButtons(0);
    this.unlock();
  }

  unlock(): void {
    if (this.isLocked) this.canvas.ownerDocument.exitPointerLock();
  }

  private get isLocked(): boolean {
    return (this.canvas.getRootNode() as Document | ShadowRoot).pointerLockElement === this.canvas;
  }

  private press(event: PointerEvent): void {
    const { canvas } = this;
    event.preventDefault();
    canvas.focus({ preventScroll: true });
    if (!this.isLocked) {
      canvas.setPointerCapture(event.pointerId); // A drag may end outside.
      // If the browser refuses, the guest's mouse still follows the pointer, only not in line with it.
      if (!this.isAbsolute && event.pointerType === "mouse") canvas.requestPointerLock()?.catch(() => undefined);
    }
    this.follow(event);
  }

  private follow(event: PointerEvent): void {
    if (!event.isPrimary) return;
    if (this.isLocked) this.send({ type: "move", dx: event.movementX, dy: event.movementY });
    else this.send({ type: "point", ...pixelAt(this.canvas, event) });
    if (this.canvas.matches(":focus")) this.setButtons(event.buttons);
  }

  private setButtons(buttons: number): void {
    BUTTONS.forEach((button, bit) => {
      const isDown = (buttons & (1 << bit)) !== 0;
      if ((buttons ^ this.buttons) & (1 << bit)) this.send({ type: "button", button, isDown });
    });
    this.buttons = buttons;
  }

  /** Until the screen has the focus, the wheel scrolls the page. */
  private scroll(event: WheelEvent): void {
    if (!this.canvas.matches(":focus")) return;
    event.preventDefault();
    const { deltaMode, deltaX, deltaY } = event;
    this.send({ type: "scroll", down: notches(deltaY, deltaMode), right: notches(deltaX, deltaMode) });
  }
}

function notches(delta: number, mode: number): number {
  if (mode === WheelEvent.DOM_DELTA_PAGE) return delta;
  if (mode === WheelEvent.DOM_DELTA_LINE) return delta / LINES_PER_NOTCH;
  if (Math.abs(delta) < SMALLEST_NOTCH_PIXELS) return delta / PIXELS_PER_NOTCH;
  return Math.sign(delta) * Math.max(1, Math.round(Math.abs(delta) / PIXELS_PER_NOTCH));
}

/** The guest's pixel under the pointer, or the nearest. The picture is as large as fits, in the middle of its box. */
function pixelAt(canvas: HTMLCanvasElement, { clientX, clientY }: PointerEvent): { x: number; y: number } {
  const box = canvas.getBoundingClientRect();
  const scale = Math.min(box.width / canvas.width, box.height / canvas.height);
  const along = (fromMiddle: number, size: number): number =>
    Math.min(Math.max(Math.floor(size / 2 + fromMiddle / scale), 0), size - 1);
  return {
    x: along(clientX - box.left - box.width / 2, canvas.width),
    y: along(clientY - box.top - box.height / 2, canvas.height),
  };
}
