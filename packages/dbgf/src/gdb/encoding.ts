/** A packet that breaks the protocol's grammar. The message says how. */
export class MalformedPacket extends Error {
  override readonly name = "MalformedPacket";
}

/** Packets are handled as strings with a character for each byte. */
export function bytesOf(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

export function textOf(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
}

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, hexByte).join("");
}

export function hexByte(byte: number): string {
  return byte.toString(16).padStart(2, "0");
}

export function fromHex(digits: string): Uint8Array {
  if (digits.length % 2 !== 0 || /[^\da-f]/i.test(digits))
    throw new MalformedPacket("its data is not hexadecimal bytes");
  return Uint8Array.from({ length: digits.length / 2 }, (_, at) => parseInt(digits.slice(2 * at, 2 * at + 2), 16));
}

/** Binary data, in which `}` flips bit 5 of the byte after it. */
export function fromEscaped(text: string): Uint8Array {
  return bytesOf(text.replace(/\}(.)/gs, (_, byte: string) => String.fromCharCode(byte.charCodeAt(0) ^ 0x20)));
}

export function parseNumber(digits: string | undefined): bigint {
  if (digits === undefined || !/^0*[\da-f]{1,16}$/i.test(digits)) {
    throw new MalformedPacket("it lacks a hexadecimal number of up to 64 bits");
  }
  return BigInt(`0x${digits}`);
}

export function toLittleEndian(value: bigint, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, at) => Number((value >> BigInt(8 * at)) & 0xffn));
}

export function fromLittleEndian(bytes: Uint8Array): bigint {
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}
