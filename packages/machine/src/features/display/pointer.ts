import type { Mouse } from "@vm/devices";
import type { VmmDev } from "@vm/hgcm";
import type { Pointer, PointerButton } from "@vm/pdm";
import type { VirtioTablet } from "@vm/virtio";

type Size = { readonly width: number; readonly height: number };

const BUTTONS: readonly PointerButton[] = ["left", "right", "middle", "back", "forward"];

/**
 * Sends the host's pointer to the tablet while the guest drives one, and else to the PS/2 mouse. In place of the tablet,
 * a guest may take the position from VMMDev, and the buttons from the mouse.
 */
export class MouseOrTablet implements Pointer {
  private tabletMovedLast = true;
  private readonly buttons = { mouse: 0, tablet: 0 };
  private readonly fractions = { dx: 0, dy: 0, down: 0, right: 0 };
  private lastPoint: { x: number; y: number } | undefined;

  constructor(
    private readonly mouse: Mouse,
    private readonly tablet: VirtioTablet,
    private readonly monitorSizes: () => readonly Size[],
    private readonly additionsPointer: () => VmmDev["pointer"] | undefined,
  ) {}

  get isAbsolute(): boolean {
    return this.absoluteDevice !== undefined;
  }

  moveBy(dx: number, dy: number): void {
    this.tabletMovedLast = false;
    this.mouse.move(this.wholeSteps("dx", dx), this.wholeSteps("dy", dy), 0);
  }

  moveTo(x: number, y: number, monitor = 0): void {
    const sizes = this.monitorSizes();
    if (!sizes[monitor]) throw new RangeError(`The monitors count from 0 to ${sizes.length - 1}, not to ${monitor}.`);
    const widthOf = (some: readonly Size[]): number => some.reduce((sum, { width }) => sum + width, 0);
    const point = { x: widthOf(sizes.slice(0, monitor)) + x, y };
    const from = this.lastPoint ?? point;
    this.lastPoint = point;
    const device = this.absoluteDevice;
    if (!device) return this.moveBy(point.x - from.x, point.y - from.y);
    this.tabletMovedLast = true;
    // The middle of the pixel survives any rounding in the guest.
    device.moveTo((point.x + 0.5) / widthOf(sizes), (y + 0.5) / Math.max(...sizes.map(({ height }) => height)));
  }

  /** A button is released on the device on which it was pressed. */
  setButton(button: PointerButton, isDown: boolean): void {
    if (!BUTTONS.includes(button)) throw new RangeError(`The buttons are ${BUTTONS.join(", ")}, not "${button}".`);
    const bit = 1 << BUTTONS.indexOf(button);
    const { buttons } = this;
    buttons.mouse &= ~bit;
    buttons.tablet &= ~bit;
    if (isDown) buttons[this.usesTablet ? "tablet" : "mouse"] |= bit;
    this.mouse.setButtons(buttons.mouse);
    this.tablet.setButtons(buttons.tablet);
  }

  scroll(down: number, right = 0): void {
    if (this.usesTablet) this.tablet.scroll(this.wholeSteps("down", down), this.wholeSteps("right", right));
    else this.mouse.move(0, 0, this.wholeSteps("down", down));
  }

  private get usesTablet(): boolean {
    return this.tabletMovedLast && this.tablet.isInUse;
  }

  private get absoluteDevice(): VmmDev["pointer"] | undefined {
    return [this.tablet, this.additionsPointer()].find((device) => device?.isInUse);
  }

  private wholeSteps(axis: keyof MouseOrTablet["fractions"], distance: number): number {
    const total = this.fractions[axis] + (Number.isFinite(distance) ? distance : 0);
    this.fractions[axis] = total % 1;
    return Math.trunc(total);
  }
}
