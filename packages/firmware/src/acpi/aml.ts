// Encodes the part of the ACPI Machine Language that the DSDT uses: ACPI 6.5 §20.2.
import { concat, littleEndian, utf8, type Bytes } from "../bytes.js";

const EXTENDED = 0x5b;
const NO_TARGET = [0x00];

export const ARG0 = [0x68];

/** A name of one segment, relative or with a leading backslash. */
export function path(text: string): Uint8Array {
  const match = /^(\\?)([A-Z_][A-Z0-9_]{0,3})$/.exec(text);
  if (!match) throw new RangeError(`"${text}" is not an ACPI name of up to four capitals and digits.`);
  return utf8(match[1] + match[2].padEnd(4, "_"));
}

/** A name of three or more segments, from the root. */
export function absolutePath(...segments: string[]): Bytes {
  return concat(utf8("\\"), [0x2f, segments.length], ...segments.map(path));
}

export function integer(value: number): Bytes {
  if (value <= 1) return [value];
  const [prefix, size] = value < 2 ** 8 ? [0x0a, 1] : value < 2 ** 16 ? [0x0b, 2] : [0x0c, 4];
  return [prefix, ...littleEndian(value, size)];
}

export function string(text: string): Bytes {
  return concat([0x0d], utf8(text), [0]);
}

/** §19.6.37: three letters of five bits each, then four hexadecimal digits, all big-endian. */
export function eisaId(id: string): Bytes {
  const vendor = [...id.slice(0, 3)].reduce((bits, letter) => (bits << 5) | (letter.charCodeAt(0) - 0x40), 0);
  const product = Number.parseInt(id.slice(3), 16);
  return [0x0c, vendor >> 8, vendor & 0xff, product >> 8, product & 0xff];
}

export const name = (text: string, value: Bytes): Bytes => concat([0x08], path(text), value);
export const buffer = (bytes: Bytes): Bytes => block([0x11], integer(bytes.length), bytes);
export const packageOf = (elements: Bytes[]): Bytes => block([0x12], [elements.length], ...elements);
export const scope = (text: string, ...terms: Bytes[]): Bytes => block([0x10], path(text), ...terms);
export const device = (text: string, ...terms: Bytes[]): Bytes => block([EXTENDED, 0x82], path(text), ...terms);
export const when = (condition: Bytes, ...terms: Bytes[]): Bytes => block([0xa0], condition, ...terms);
export const returns = (value: Bytes): Bytes => concat([0xa4], value);
export const store = (value: Bytes, target: Bytes): Bytes => concat([0x70], value, target);
export const and = (left: Bytes, right: Bytes): Bytes => concat([0x7b], left, right, NO_TARGET);
export const or = (left: Bytes, right: Bytes): Bytes => concat([0x7d], left, right, NO_TARGET);

/** Serialized, as a method that creates names must be. */
export function method(text: string, argumentCount: number, ...terms: Bytes[]): Bytes {
  return block([0x14], path(text), [argumentCount | 0x08], ...terms);
}

export function createDwordField(source: Bytes, offset: number, text: string): Bytes {
  return concat([0x8a], source, integer(offset), path(text));
}

/** Names consecutive bytes of the enclosing device's PCI configuration space. */
export function pciConfigBytes(region: string, offset: number, names: string[]): Bytes {
  const [pciConfigSpace, byteAccess] = [0x02, 0x01];
  return concat(
    concat([EXTENDED, 0x80], path(region), [pciConfigSpace], integer(offset), integer(names.length)),
    block([EXTENDED, 0x81], path(region), [byteAccess], ...names.map((text) => concat(path(text), [8]))),
  );
}

/** §20.2.4: the length counts its own bytes. The first holds six bits of it, or four if more bytes follow. */
function block(opcode: Bytes, ...parts: Bytes[]): Bytes {
  const body = concat(...parts);
  if (body.length + 1 < 64) return concat(opcode, [body.length + 1], body);
  const extraBytes = body.length + 2 < 2 ** 12 ? 1 : body.length + 3 < 2 ** 20 ? 2 : 3;
  const length = body.length + 1 + extraBytes;
  return concat(opcode, [(extraBytes << 6) | (length & 0xf)], littleEndian(length >> 4, extraBytes), body);
}
