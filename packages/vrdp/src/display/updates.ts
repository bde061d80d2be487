// Graphics and pointer updates, each for the fast path ([MS-RDPBCGR] §2.2.9.1.2) or the slow one (§2.2.9.1.1).
import { encodeInterleaved } from "../codecs/interleaved.js";
import {
  bottomUp,
  type ColorDepth,
  paletteBytes,
  type Picture,
  type Rectangle,
  reduceColors,
} from "../codecs/pixels.js";
import { encodePlanar } from "../codecs/planar.js";
import type { ClientCapabilities } from "../protocol/capabilities.js";
import { DataType } from "../protocol/share.js";
import { Writer } from "../wire/writer.js";
import type { Pointer, PointerShape } from "./screen.js";
import type { Move } from "./move.js";

export interface Update {
  readonly fastPathCode: number;
  readonly body: Uint8Array;
  /** Its data PDU, and the 32-bit words that precede the body there. Absent for what needs the fast path. */
  readonly slowPath?: { readonly dataType: number; readonly prefix: number[] };
}

const [UPDATETYPE_BITMAP, UPDATETYPE_PALETTE, FASTPATH_UPDATETYPE_SURFCMDS] = [1, 2, 4];
const [FASTPATH_PTR_NULL, FASTPATH_PTR_DEFAULT, FASTPATH_COLOR, FASTPATH_POINTER] = [5, 6, 9, 11];
const [TS_PTRMSGTYPE_SYSTEM, TS_PTRMSGTYPE_COLOR, TS_PTRMSGTYPE_POINTER] = [1, 6, 8];
const [SYSPTR_NULL, SYSPTR_DEFAULT] = [0, 0x7f00];
const [BITMAP_COMPRESSION, NO_BITMAP_COMPRESSION_HDR] = [1, 0x400];
const LARGE_POINTER_BYTES = 38_055;

/** One rectangle to an update: Windows 11's client draws only the first. */
export function bitmapUpdate(picture: Picture, area: Rectangle, depth: ColorDepth, client: ClientCapabilities): Update {
  const { x, y, height } = area;
  const width = (area.width + 3) & ~3; // Rows must fill whole 32-bit words; the destination crops them again.
  const pixelBytes = Math.ceil(depth / 8);
  const pixels = bottomUp(picture, area, width);
  if (depth !== 32 && depth !== 24) reduceColors(pixels, depth);
  const data =
    depth === 32 ? encodePlanar(pixels, width, client.skipAlpha) : encodeInterleaved(pixels, width, pixelBytes);

  const body = new Writer(32 + data.length).u16(UPDATETYPE_BITMAP, 1);
  body.u16(x, y, x + area.width - 1, y + height - 1, width, height, depth);
  if (client.compressionHeader) {
    body.u16(BITMAP_COMPRESSION, 8 + data.length, 0, data.length, width * pixelBytes, pixels.length * pixelBytes);
  } else {
    body.u16(BITMAP_COMPRESSION | NO_BITMAP_COMPRESSION_HDR, data.length);
  }
  return graphics(UPDATETYPE_BITMAP, body.bytes(data));
}

export function paletteUpdate(): Update {
  return graphics(UPDATETYPE_PALETTE, new Writer().u16(UPDATETYPE_PALETTE, 0).u32(256).bytes(paletteBytes()));
}

/** One ScrBlt order with all its fields, [MS-RDPEGDI] §2.2.2.2.1.1.2.7. */
export function moveUpdate({ area: { x, y, width, height }, fromX, fromY }: Move): Update {
  const [FASTPATH_UPDATETYPE_ORDERS, TS_STANDARD, TS_TYPE_CHANGE, TS_ENC_SCRBLT_ORDER, SRCCOPY] = [0, 1, 8, 2, 0xcc];
  const body = new Writer().u16(1).u8(TS_STANDARD | TS_TYPE_CHANGE, TS_ENC_SCRBLT_ORDER, 0x7f);
  body.u16(x, y, width, height).u8(SRCCOPY).u16(fromX, fromY);
  return { fastPathCode: FASTPATH_UPDATETYPE_ORDERS, body: body.finish() };
}

export function surfaceUpdate(commands: Uint8Array): Update {
  return { fastPathCode: FASTPATH_UPDATETYPE_SURFCMDS, body: commands };
}

export function pointerUpdate(pointer: Pointer, client: ClientCapabilities): Update {
  const update = (fastPathCode: number, body: Uint8Array, ...prefix: number[]): Update => ({
    fastPathCode,
    body,
    slowPath: { dataType: DataType.pointer, prefix },
  });
  if (pointer === "hidden") return update(FASTPATH_PTR_NULL, new Uint8Array(0), TS_PTRMSGTYPE_SYSTEM, SYSPTR_NULL);
  if (pointer === "default")
    return update(FASTPATH_PTR_DEFAULT, new Uint8Array(0), TS_PTRMSGTYPE_SYSTEM, SYSPTR_DEFAULT);
  const takesLarge = client.largePointers && client.fastPathOutput && client.maxUpdateBytes >= LARGE_POINTER_BYTES;
  const side = takesLarge && Math.max(pointer.width, pointer.height) > 32 ? 96 : 32;
  if (!client.alphaPointers) return update(FASTPATH_COLOR, encodeShape(pointer, side, false), TS_PTRMSGTYPE_COLOR);
  const body = new Writer().u16(32).bytes(encodeShape(pointer, side, true));
  return update(FASTPATH_POINTER, body.finish(), TS_PTRMSGTYPE_POINTER);
}

function graphics(type: number, body: Writer): Update {
  return { fastPathCode: type, body: body.finish(), slowPath: { dataType: DataType.update, prefix: [] } };
}

/** A Color Pointer Update (§2.2.9.1.1.4.4) of a square, which crops a larger shape around its hot spot. */
function encodeShape({ width, height, bytes, hotX, hotY }: PointerShape, side: number, withAlpha: boolean): Uint8Array {
  const clamp = (value: number, limit: number): number => Math.max(0, Math.min(value, limit));
  const [left, top] = [clamp(hotX - side / 2, width - side), clamp(hotY - side / 2, height - side)];
  const colors = new Writer(4 * side * side);
  const transparency = new Uint8Array((side * side) / 8);
  for (let index = 0; index < side * side; index++) {
    const [x, y] = [left + (index % side), top + side - 1 - Math.floor(index / side)];
    const at = 4 * (y * width + x);
    const alpha = x < width && y < height ? bytes[at + 3] : 0;
    if (alpha < (withAlpha ? 1 : 128)) {
      transparency[index >> 3] |= 0x80 >> (index & 7);
      colors.zeros(3);
    } else {
      colors.u8(bytes[at], bytes[at + 1], bytes[at + 2]);
    }
    if (withAlpha) colors.u8(alpha);
  }
  const header = new Writer().u16(0, clamp(hotX - left, side - 1), clamp(hotY - top, side - 1), side, side);
  return header.u16(transparency.length, colors.length).bytes(colors.finish()).bytes(transparency).finish();
}
