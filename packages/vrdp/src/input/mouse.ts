import type { RdpInput } from "../events.js";
import type { WireInput } from "../protocol/input.js";

const [PTRFLAGS_WHEEL_NEGATIVE, PTRFLAGS_WHEEL, PTRFLAGS_HWHEEL, PTRFLAGS_DOWN] = [0x100, 0x200, 0x400, 0x8000];
const UNITS_PER_NOTCH = 120;

/** One client's pointer, [MS-RDPBCGR] §2.2.8.1.1.3.1.1.3 and 4. */
export class Mouse {
  private x = 0;
  private y = 0;
  private buttons = 0;
  /** Parts of a notch from smooth wheels and touch pads. */
  private readonly turned = { wheelX: 0, wheelY: 0 };

  constructor(private readonly emit: (input: RdpInput) => void) {}

  receive(event: Extract<WireInput, { flags: number }>, screen: { width: number; height: number }): void {
    const { type, flags } = event;
    // A wheel event's position is not valid.
    if (type === "mouse" && flags & (PTRFLAGS_WHEEL | PTRFLAGS_HWHEEL)) return this.turn(flags);
    // A drag past the window's left or top edge is negative.
    this.x = Math.max(0, Math.min((event.x << 16) >> 16, screen.width - 1));
    this.y = Math.max(0, Math.min((event.y << 16) >> 16, screen.height - 1));
    const changed = type === "mouse" ? (flags >> 12) & 7 : (flags & 3) << 3;
    this.buttons = flags & PTRFLAGS_DOWN ? this.buttons | changed : this.buttons & ~changed;
    this.report();
  }

  releaseAll(): void {
    if (this.buttons === 0) return;
    this.buttons = 0;
    this.report();
  }

  private turn(flags: number): void {
    const units = (flags & 0xff) - (flags & PTRFLAGS_WHEEL_NEGATIVE);
    const axis = flags & PTRFLAGS_WHEEL ? "wheelY" : "wheelX";
    // rdesktop calls 128 a notch.
    const step = Math.abs(units) === 128 ? Math.sign(units) * UNITS_PER_NOTCH : units;
    this.turned[axis] += axis === "wheelY" ? -step : step;
    const notches = Math.trunc(this.turned[axis] / UNITS_PER_NOTCH);
    this.turned[axis] -= notches * UNITS_PER_NOTCH;
    if (notches !== 0) this.report({ [axis]: notches });
  }

  private report(wheel: { wheelX?: number; wheelY?: number } = {}): void {
    this.emit({ type: "pointer", x: this.x, y: this.y, buttons: this.buttons, wheelX: 0, wheelY: 0, ...wheel });
  }
}
