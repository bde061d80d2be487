export type Bytes = Uint8Array | readonly number[];

export function concat(...parts: readonly Bytes[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

export function littleEndian(value: number, size: number): number[] {
  return Array.from({ length: size }, (_, index) => Math.floor(value / 256 ** index) % 256);
}

export const u16 = (value: number): number[] => littleEndian(value, 2);
export const u32 = (value: number): number[] => littleEndian(value, 4);
export const u64 = (value: number): number[] => littleEndian(value, 8);
export const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text);
export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
export const alignUp = (value: number, alignment: number): number => Math.ceil(value / alignment) * alignment;
export const alignDown = (value: number, alignment: number): number => Math.floor(value / alignment) * alignment;

/** A structure of zeros with some fields filled in, by their offsets. */
export function structure(size: number, fields: Record<number, Bytes>): Uint8Array {
  const bytes = new Uint8Array(size);
  for (const [offset, value] of Object.entries(fields)) bytes.set(value, Number(offset));
  return bytes;
}

/** The byte that brings the sum of them all to zero. */
export function checksum(bytes: Uint8Array): number {
  return -bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;
}
