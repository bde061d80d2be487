import type { PointerButton } from "@vm/pdm";
import { UsageError } from "../errors.js";
import { optionalNumber, requiredText, type ControlCommands, type ControlRequest } from "./commands.js";

/** In the order of the bits of VirtualBox's button state. */
const BUTTONS: readonly PointerButton[] = ["left", "right", "middle", "back", "forward"];
const MAX_DISTANCE = 2 ** 16;

export const inputCommands: ControlCommands = {
  keyboardputscancode,
  keyboardputstring,
  keyboardreleasekeys: ({ session }) => session.machine.keyboard.releaseAllKeys(),
  mouseisabsolute: ({ session }) => session.machine.pointer.isAbsolute,
  mouseputevent,
};

function keyboardputscancode({ session, parameters: { scancodes } }: ControlRequest): void {
  if (!Array.isArray(scancodes) || !scancodes.every((code) => Number.isInteger(code) && code >= 0 && code <= 0xff)) {
    throw new UsageError('The parameter "scancodes" must be a list of bytes.');
  }
  if (!session.machine.keyboard.sendScancodes(scancodes)) {
    throw new UsageError("The keyboard's queue is full. Wait until the guest has read more keys.");
  }
}

function keyboardputstring(request: ControlRequest): void {
  try {
    request.session.machine.keyboard.type(requiredText(request, "text"));
  } catch (error) {
    throw error instanceof RangeError ? new UsageError(error.message) : error;
  }
}

function mouseputevent(request: ControlRequest): void {
  const { pointer } = request.session.machine;
  const [x, y, dx = 0, dy = 0, dz = 0, dw = 0, buttons = 0] = ["x", "y", "dx", "dy", "dz", "dw", "buttons"].map(
    (name) => optionalNumber(request, name, -MAX_DISTANCE, MAX_DISTANCE),
  );
  if (x !== undefined && y !== undefined) pointer.moveTo(x, y);
  if (dx !== 0 || dy !== 0) pointer.moveBy(dx, dy);
  if (dz !== 0 || dw !== 0) pointer.scroll(dz, dw);
  for (const [bit, button] of BUTTONS.entries()) pointer.setButton(button, (buttons & (1 << bit)) !== 0);
}
