import { strFromU8, strToU8 } from "fflate";

export const SECTOR_SIZE = 512;
export const MIB = 2 ** 20;

export const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;
export const isPowerOfTwo = (value: number): boolean => Number.isInteger(Math.log2(value));
export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
export const encodeText = (text: string): Uint8Array => strToU8(text);
export const decodeText = (bytes: Uint8Array): string => strFromU8(bytes);
export const toHex = (bytes: Uint8Array): string => Array.from(bytes, (n) => n.toString(16).padStart(2, "0")).join("");
export const fromHex = (hex: string): Uint8Array => Uint8Array.from(hex.match(/../g) ?? [], (n) => parseInt(n, 16));
/** Each character stands for one byte. */
export const latin1 = (text: string): Uint8Array => strToU8(text, true);

export function hasSignature(bytes: Uint8Array, signature: string, offset = 0): boolean {
  return latin1(signature).every((byte, index) => bytes[offset + index] === byte);
}

export function decodeUtf16(bytes: Uint8Array, littleEndian: boolean): string {
  const view = viewOf(bytes);
  let text = "";
  for (let at = 0; at + 2 <= bytes.length; at += 2) text += String.fromCharCode(view.getUint16(at, littleEndian));
  return text.split("\0")[0];
}

export function encodeUtf16(text: string, littleEndian: boolean): Uint8Array {
  const bytes = new Uint8Array(2 * text.length);
  for (let i = 0; i < text.length; i++) viewOf(bytes).setUint16(2 * i, text.charCodeAt(i), littleEndian);
  return bytes;
}

/** The text of a file that people edit, in any editor, up to its first NUL. */
export function decodeSavedText(bytes: Uint8Array): string {
  if (hasSignature(bytes, "\xff\xfe")) return decodeUtf16(bytes.subarray(2), true);
  if (hasSignature(bytes, "\xfe\xff")) return decodeUtf16(bytes.subarray(2), false);
  const end = bytes.indexOf(0);
  return decodeText(end < 0 ? bytes : bytes.subarray(0, end));
}

export const toBase64 = (bytes: Uint8Array): string => btoa(strFromU8(bytes, true));

/** It may have white space in it. `undefined` if it is not base 64. */
export function fromBase64(text: string): Uint8Array | undefined {
  try {
    return latin1(atob(text));
  } catch {
    return undefined;
  }
}

/** `bytes` starts and ends on a multiple of four. */
const wordsOf = (bytes: Uint8Array): Int32Array => new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);

export function isZero(bytes: Uint8Array): boolean {
  const words = wordsOf(bytes);
  for (let i = 0; i < words.length; i++) if (words[i] !== 0) return false;
  return true;
}

/** Both have the same length. */
export function isEqual(first: Uint8Array, second: Uint8Array): boolean {
  const [words, others] = [wordsOf(first), wordsOf(second)];
  for (let i = 0; i < words.length; i++) if (words[i] !== others[i]) return false;
  return true;
}

/** The numbers of an on-disk header by name, each with its offset and its width in bytes. */
export class Layout<Name extends string> {
  constructor(
    private readonly order: "little-endian" | "big-endian",
    private readonly fields: Record<Name, readonly [offset: number, width: 1 | 2 | 4 | 8]>,
  ) {}

  /** A value past 2^53 is rounded, and then fails any check of its range. */
  decode(bytes: Uint8Array): Record<Name, number> {
    const values = {} as Record<Name, number>;
    for (const name in this.fields) {
      values[name] = this.places(name).reduceRight((value, place) => value * 256 + bytes[place], 0);
    }
    return values;
  }

  encode(bytes: Uint8Array, values: Partial<Record<Name, number>>): Uint8Array {
    for (const name in values) {
      this.places(name).forEach((place, index) => (bytes[place] = Math.floor(values[name]! / 256 ** index) % 256));
    }
    return bytes;
  }

  /** Where a field's bytes are, the least significant first. */
  private places(name: Name): number[] {
    const [offset, width] = this.fields[name];
    const places = Array.from({ length: width }, (_, index) => offset + index);
    return this.order === "little-endian" ? places : places.reverse();
  }
}
