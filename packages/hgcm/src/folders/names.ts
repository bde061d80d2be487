// A file's name is bytes, and need not be UTF-8. These functions lose none of them: see `FolderPath`.
import { decodeUtf8, encodeUtf8 } from "../bytes.js";

const ESCAPE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

export function nameFromBytes(bytes: Uint8Array): string {
  const whole = decodeUtf8(bytes);
  if (whole !== undefined) return whole;
  let name = "";
  for (let at = 0; at < bytes.length;) {
    const first = bytes[at];
    const length = first < 0xc0 ? 1 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
    const character = decodeUtf8(bytes.subarray(at, at + length));
    name += character ?? String.fromCharCode(ESCAPE + first);
    at += character === undefined ? 1 : length;
  }
  return name;
}

export function nameToBytes(name: string): Uint8Array {
  if (!ESCAPED_BYTE.test(name)) return encodeUtf8(name);
  const parts = name.split(ESCAPED_BYTE);
  return Uint8Array.from(
    parts.flatMap((part, index) => (index % 2 ? [part.charCodeAt(0) - ESCAPE] : [...encodeUtf8(part)])),
  );
}

/** Whether it names something inside a folder, and nothing else. */
export function isPlainName(name: string): boolean {
  return name !== "" && name !== "." && name !== ".." && !/[/\0]/.test(name);
}
