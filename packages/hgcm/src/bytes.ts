import { refuse } from "./status.js";

const encoder = new TextEncoder();
const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function encodeUtf8(text: string): Uint8Array {
  return encoder.encode(text);
}

/** @returns Nothing unless the bytes are UTF-8. */
export function decodeUtf8(bytes: Uint8Array): string | undefined {
  try {
    return strictDecoder.decode(bytes);
  } catch {
    return undefined;
  }
}

/** A guest's UTF-8 text, which must end with a NUL. */
export function readCString(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  if (end < 0) refuse("VERR_INVALID_PARAMETER");
  return decodeUtf8(bytes.subarray(0, end)) ?? refuse("VERR_INVALID_PARAMETER");
}

/** Each text in UTF-8, with a NUL after it. */
export function encodeCStrings(texts: readonly string[]): Uint8Array {
  return encodeUtf8(texts.map((text) => `${text}\0`).join(""));
}

/** Whether a text survives as a C string in UTF-8, in so many bytes before its NUL. */
export function fitsCString(text: string, maxBytes: number): boolean {
  return text.length <= maxBytes && !/[\0\p{Surrogate}]/u.test(text) && encodeUtf8(text).length <= maxBytes;
}

export function encodeUtf16(text: string): Uint8Array {
  const view = new DataView(new ArrayBuffer(2 * text.length));
  for (let i = 0; i < text.length; i++) view.setUint16(2 * i, text.charCodeAt(i), true);
  return new Uint8Array(view.buffer);
}

export function decodeUtf16(bytes: Uint8Array): string {
  return new TextDecoder("utf-16le", { ignoreBOM: true }).decode(bytes.subarray(0, bytes.length & ~1));
}
