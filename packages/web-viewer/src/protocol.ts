// What passes over the WebSocket. docs/web-viewer.md describes the conversation.
import type { ScreenInput, ScreenTile, ScreenUpdate } from "./screen/types.js";

export const SUBPROTOCOL = "vm-viewer.1";
export const MAX_TEXT_CHARACTERS = 32_768;
/** The server closes with this code, and a {@link ViewerEnd} as the reason. */
export const CLOSE_CODE = 4000;

/** Why a viewer is not connected. Later releases may add reasons. */
export type ViewerEnd =
  | "disconnected"
  | "unreachable"
  | "connection-lost"
  | "login-needed"
  | "wrong-login"
  | "too-many-tries"
  | "login-failed"
  | "no-such-monitor"
  | "too-many-viewers"
  | "protocol-error"
  | "server-closed";

/** What a user logs in with. */
export interface ViewerCredentials {
  readonly user: string;
  readonly password: string;
  readonly domain?: string;
}

export type ClientMessage =
  | ({ readonly type: "login"; readonly monitor: number } & Required<ViewerCredentials>)
  | { readonly type: "painted" }
  | ScreenInput;

export type ServerMessage =
  | { readonly type: "hello"; readonly needsLogin: boolean }
  | { readonly type: "welcome"; readonly monitorCount: number }
  | { readonly type: "notice"; readonly message: string };

/** An update and each of its tiles start with four 16-bit numbers, little-endian. */
const HEADER_BYTES = 8;
const ABSOLUTE_POINTER = 1;

export function encodeUpdate({ width, height, absolutePointer, tiles }: ScreenUpdate): Uint8Array {
  const bytes = new Uint8Array(tiles.reduce((sum, { pixels }) => sum + HEADER_BYTES + pixels.length, HEADER_BYTES));
  const view = new DataView(bytes.buffer);
  let end = 0;
  const writeHeader = (...numbers: number[]): void => {
    numbers.forEach((number, index) => view.setUint16(end + 2 * index, number, true));
    end += HEADER_BYTES;
  };
  writeHeader(width, height, absolutePointer ? ABSOLUTE_POINTER : 0, 0);
  for (const tile of tiles) {
    writeHeader(tile.x, tile.y, tile.width, tile.height);
    bytes.set(tile.pixels, end);
    end += tile.pixels.length;
  }
  return bytes;
}

/** The tiles share the buffer. @throws RangeError if it is damaged. */
export function decodeUpdate(buffer: ArrayBuffer): ScreenUpdate {
  const view = new DataView(buffer);
  const headerAt = (start: number): number[] => [0, 2, 4, 6].map((offset) => view.getUint16(start + offset, true));
  const [screenWidth, screenHeight, flags] = headerAt(0);
  const tiles: ScreenTile[] = [];
  for (let start = HEADER_BYTES; start < buffer.byteLength;) {
    const [x, y, width, height] = headerAt(start);
    if (width * height === 0 || x + width > screenWidth || y + height > screenHeight) {
      throw new RangeError(`A tile of ${width} by ${height} pixels at ${x}, ${y} is not on the screen.`);
    }
    const pixels = new Uint8ClampedArray(buffer, start + HEADER_BYTES, 4 * width * height);
    tiles.push({ x, y, width, height, pixels });
    start += HEADER_BYTES + pixels.length;
  }
  return { width: screenWidth, height: screenHeight, absolutePointer: (flags & ABSOLUTE_POINTER) !== 0, tiles };
}
