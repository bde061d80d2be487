import koffi from "koffi";
import type { PointerShape } from "../index.js";

export const CURSOR_TOOLS = { "/usr/lib/x86_64-linux-gnu/libXfixes.so.3": "libxfixes3" };

/** The cursor that an X server shows: each pixel that is not clear, as `x,y:AARRGGBB` from the hot spot. */
export function visibleCursor(displayName: string) {
  const [x11, fixes] = ["libX11.so.6", "libXfixes.so.3"].map((name) => koffi.load(name));
  const display = x11.func("void *XOpenDisplay(const char *)")(displayName);
  const image = fixes.func("void *XFixesGetCursorImage(void *)")(display);
  const [, , width, height, hotX, hotY] = koffi.decode(image, "uint16_t", 6);
  const pixels = koffi.decode(koffi.decode(image, 24, "void *"), "uint32_t", 2 * width * height); // Each is a long.
  x11.func("int XFree(void *)")(image);
  x11.func("int XCloseDisplay(void *)")(display);
  return listPixels({ width, height, hotX, hotY }, (index) => pixels[2 * index]);
}

export function listPixels(
  { width, height, hotX, hotY }: Omit<PointerShape, "bytes">,
  pixelAt: (index: number) => number,
) {
  return Array.from({ length: width * height }, (_, index) => index)
    .filter((index) => pixelAt(index) >>> 24 !== 0)
    .map((index) => `${(index % width) - hotX},${Math.floor(index / width) - hotY}:${pixelAt(index).toString(16)}`);
}
