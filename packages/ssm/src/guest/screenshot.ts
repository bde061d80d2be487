// VirtualBox's unit "DisplayScreenshot", which our files share: see docs/saved-state-format.md.
import type { SavedStateReader } from "../read/reader.js";
import type { Unit, UnitWriter } from "../units/unit.js";
import { encodePng } from "./png.js";

export interface ScreenImage {
  readonly width: number;
  readonly height: number;
  readonly bytes: Uint8Array;
}

export interface Screenshot {
  /** A PNG file of the primary screen, at most 1024 pixels on its longer side. */
  png?: ScreenImage;
  /** 64 pixels on its longer side, four bytes each: blue, green, red, unused. */
  thumbnail?: ScreenImage;
}

const UNIT = { name: "DisplayScreenshot", instance: 1100, version: 0x10001 };
const TYPE_THUMBNAIL = 0;
const TYPE_PNG = 1;
const THUMBNAIL_SIDE = 64;
const MAX_PNG_SIDE = 1024;
/** A block's size counts the width and the height, even where they are left out with the image. */
const DIMENSION_BYTES = 8;

/**
 * The unit that holds a picture of the screen, for tools to show. A load passes over it.
 * @param capture - Returns the screen in rows from the top without gaps, four bytes a pixel (blue, green, red,
 *   unused), or nothing to store no picture, which keeps a teleport's pause short.
 */
export function createScreenshotUnit(capture: () => ScreenImage | undefined): Unit {
  return {
    ...UNIT,
    optional: true,
    save(writer: UnitWriter): void {
      const screen = capture();
      if (screen && screen.bytes.length < screen.width * screen.height * 4) writer.fail("The screen lacks some pixels");
      const { thumbnail, png }: Screenshot = screen && screen.width * screen.height > 0 ? takeScreenshot(screen) : {};
      writer.u32(2);
      writeBlock(writer, TYPE_THUMBNAIL, thumbnail);
      writeBlock(writer, TYPE_PNG, png);
    },
    load: (reader) => reader.skipToEnd(),
  };
}

/** Finds the pictures in a state, ours or VirtualBox's. Either may be absent. */
export async function readScreenshot(reader: SavedStateReader): Promise<Screenshot> {
  const screenshot: Screenshot = {};
  const unit = await reader.seek(UNIT.name, UNIT.instance);
  if (!unit) return screenshot;
  if (unit.version !== UNIT.version) unit.fail(`Screenshots of version ${unit.version} are not supported`);
  await unit.prefetch();
  for (let blocksLeft = unit.u32(); blocksLeft > 0; blocksLeft--) {
    const size = unit.u32();
    const type = unit.u32();
    if (size <= DIMENSION_BYTES) continue;
    const image = { width: unit.u32(), height: unit.u32(), bytes: unit.bytes(size - DIMENSION_BYTES) };
    if (type === TYPE_THUMBNAIL) screenshot.thumbnail = image;
    if (type === TYPE_PNG) screenshot.png = image;
  }
  return screenshot;
}

function writeBlock(writer: UnitWriter, type: number, image: ScreenImage | undefined): void {
  writer.u32(DIMENSION_BYTES + (image?.bytes.length ?? 0));
  writer.u32(type);
  if (!image) return;
  writer.u32(image.width);
  writer.u32(image.height);
  writer.bytes(image.bytes);
}

function takeScreenshot(screen: ScreenImage): Screenshot {
  const longerSide = Math.max(screen.width, screen.height);
  const fitted = longerSide > MAX_PNG_SIDE ? scale(screen, MAX_PNG_SIDE / longerSide) : screen;
  const { width, height } = fitted;
  return {
    thumbnail: scale(fitted, THUMBNAIL_SIDE / Math.max(width, height)),
    png: { width, height, bytes: encodePng(width, height, fitted.bytes) },
  };
}

/** Each new pixel is the mean of the old ones that it covers. */
function scale(image: ScreenImage, factor: number): ScreenImage {
  const width = Math.max(1, Math.round(image.width * factor));
  const height = Math.max(1, Math.round(image.height * factor));
  const bytes = new Uint8Array(width * height * 4);
  for (let y = 0; y < height; y++) {
    const top = Math.floor((y * image.height) / height);
    const bottom = Math.max(top + 1, Math.floor(((y + 1) * image.height) / height));
    for (let x = 0; x < width; x++) {
      const left = Math.floor((x * image.width) / width);
      const right = Math.max(left + 1, Math.floor(((x + 1) * image.width) / width));
      for (let channel = 0; channel < 3; channel++) {
        let sum = 0;
        for (let row = top; row < bottom; row++) {
          for (let column = left; column < right; column++)
            sum += image.bytes[(row * image.width + column) * 4 + channel];
        }
        bytes[(y * width + x) * 4 + channel] = Math.round(sum / ((bottom - top) * (right - left)));
      }
    }
  }
  return { width, height, bytes };
}
