import { openSavedState, verifySavedState } from "@vm/ssm";
import { encodePng, readScreenshot, type ScreenImage } from "@vm/ssm/guest";
import type { StateContents } from "../protocol.js";

const pngFile = (bytes: Uint8Array): Blob => new Blob([bytes.slice()], { type: "image/png" });

export const toPng = ({ width, height, bytes }: ScreenImage): Blob => pngFile(encodePng(width, height, bytes));

/** Checks a whole saved state, ours or VirtualBox's, and finds its picture. */
export async function describeState(file: Blob): Promise<StateContents> {
  const summary = await verifySavedState(file);
  // The units are worth seeing even if the picture is of a kind that cannot be read.
  return { ...summary, screenshot: await findScreenshot(file).catch(() => undefined) };
}

async function findScreenshot(file: Blob): Promise<Blob | undefined> {
  const reader = await openSavedState(file);
  const { png, thumbnail } = await readScreenshot(reader).finally(() => reader.close());
  if (png) return pngFile(png.bytes);
  return thumbnail && thumbnail.bytes.length === 4 * thumbnail.width * thumbnail.height ? toPng(thumbnail) : undefined;
}
