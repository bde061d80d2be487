import { DeviceEvent, RequestType } from "./protocol.js";
import { withWords, type RequestTable } from "./request.js";
import type { DeviceCore } from "./state.js";

// `VMMDEV_MOUSE_…` of Linux's vmmdev.h.
const GUEST_CAN_ABSOLUTE = 1 << 0;
const HOST_WANTS_ABSOLUTE = 1 << 1;
const GUEST_NEEDS_HOST_CURSOR = 1 << 2;
const HOST_CANNOT_HWPOINTER = 1 << 3;
const NEW_PROTOCOL = 1 << 4;
const GUEST_FEATURES = GUEST_CAN_ABSOLUTE | GUEST_NEEDS_HOST_CURSOR | NEW_PROTOCOL;
const RANGE_MAX = 0xffff;

/** Where the host's pointer is. Its buttons and wheel go through the PS/2 mouse. */
export class AbsolutePointer {
  readonly requests: RequestTable = {
    [RequestType.GET_MOUSE_STATUS]: withWords(3, (request) => {
      const { pointerFeatures, pointerX, pointerY } = this.core.registers;
      request.setWords(0, pointerFeatures | HOST_WANTS_ABSOLUTE | HOST_CANNOT_HWPOINTER, pointerX, pointerY);
    }),
    [RequestType.SET_MOUSE_STATUS]: withWords(3, (request) => {
      this.core.registers.pointerFeatures = request.word(0) & GUEST_FEATURES;
    }),
  };

  constructor(private readonly core: DeviceCore) {}

  get isInUse(): boolean {
    return (this.core.registers.pointerFeatures & GUEST_CAN_ABSOLUTE) !== 0;
  }

  moveTo(x: number, y: number): void {
    const scale = (fraction: number): number => Math.round(Math.min(Math.max(fraction || 0, 0), 1) * RANGE_MAX);
    this.core.registers.pointerX = scale(x);
    this.core.registers.pointerY = scale(y);
    this.core.raise(DeviceEvent.MOUSE_POSITION_CHANGED);
  }
}
