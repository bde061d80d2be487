import type { Frame } from "@vm/pdm";
import { encodePng } from "@vm/ssm/guest";
import { replaceFile } from "@vm/ssm/node";
import { UsageError } from "../errors.js";
import { optionalNumber, optionalText, requiredText, type ControlCommands, type ControlRequest } from "./commands.js";

const MAX_SIDE = 8192;

const ENCODERS: Readonly<Record<string, (frame: Frame) => Uint8Array>> = {
  PNG: ({ width, height, bytes }) => encodePng(width, height, bytes),
  BGR0: ({ bytes }) => bytes,
  BGRA: ({ bytes }) => bytes.map((value, index) => (index % 4 === 3 ? 0xff : value)),
  RGBA: ({ bytes }) => bytes.map((_value, index) => (index % 4 === 3 ? 0xff : bytes[index + 2 - 2 * (index % 4)])),
};

export const displayCommands: ControlCommands = {
  screenshotpng,
  screenshot,
  screenresolution(request: ControlRequest): object {
    const { width, height } = frameOf(request);
    return { width, height, bitsPerPixel: 32 };
  },
};

function frameOf({ session: { machine }, parameters: { monitor = 0 } }: ControlRequest): Frame {
  if (typeof monitor === "number" && machine.monitors[monitor]) return machine.monitors[monitor].screenshot();
  throw new UsageError(`There is no monitor ${String(monitor)}. They count from 0 to ${machine.monitors.length - 1}.`);
}

async function screenshotpng(request: ControlRequest): Promise<void> {
  const file = requiredText(request, "file");
  const png = ENCODERS.PNG(frameOf(request));
  await replaceFile(file, (handle) => handle.writeFile(png)).catch((error: NodeJS.ErrnoException) => {
    const reason = error.code === "ENOENT" ? "its folder does not exist" : error.message;
    throw new UsageError(`Cannot write the screenshot "${file}": ${reason}.`);
  });
}

/** @returns Base64. */
function screenshot(request: ControlRequest): string {
  const [frame, format] = [frameOf(request), optionalText(request, "format") ?? "PNG"];
  if (!Object.hasOwn(ENCODERS, format)) {
    throw new UsageError(`A screenshot's format is one of ${Object.keys(ENCODERS).join(", ")}, not "${format}".`);
  }
  const [width = frame.width, height = frame.height] = ["width", "height"].map((side) =>
    optionalNumber(request, side, 1, MAX_SIDE),
  );
  return Buffer.from(ENCODERS[format](scale(frame, width, height))).toString("base64");
}

/** Each pixel is the nearest one of the frame. */
function scale(frame: Frame, width: number, height: number): Frame {
  if (width === frame.width && height === frame.height) return frame;
  const [source, pixels] = [new Uint32Array(frame.bytes.slice().buffer), new Uint32Array(width * height)];
  for (let y = 0; y < height; y++) {
    const row = Math.floor((y * frame.height) / height) * frame.width;
    for (let x = 0; x < width; x++) pixels[y * width + x] = source[row + Math.floor((x * frame.width) / width)];
  }
  return { width, height, bytes: new Uint8Array(pixels.buffer) };
}
