import { encodePng } from "@vm/ssm/guest";
import { replaceFile } from "@vm/ssm/node";
import { UsageError } from "../errors.js";
import { requiredText, type ControlCommands, type ControlRequest } from "./commands.js";

/** The screen and the keyboard. The other half is `controlvm/display.ts` of vm-manage. */
export const displayCommands: ControlCommands = { screenshotpng, keyboardputscancode, keyboardputstring };

async function screenshotpng(request: ControlRequest): Promise<void> {
  const file = requiredText(request, "file");
  const { monitors } = request.session.machine;
  const { monitor = 0 } = request.parameters;
  if (typeof monitor !== "number" || !monitors[monitor]) {
    throw new UsageError(`There is no monitor ${String(monitor)}. They count from 0 to ${monitors.length - 1}.`);
  }
  const { width, height, bytes } = monitors[monitor].screenshot();
  const png = encodePng(width, height, bytes);
  await replaceFile(file, (handle) => handle.writeFile(png)).catch((error: NodeJS.ErrnoException) => {
    const reason = error.code === "ENOENT" ? "its folder does not exist" : error.message;
    throw new UsageError(`Cannot write the screenshot "${file}": ${reason}.`);
  });
}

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
