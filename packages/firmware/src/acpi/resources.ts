// Resource descriptors: ACPI 6.5 §6.4.
import { concat, littleEndian, u16, u32, type Bytes } from "../bytes.js";
import { buffer } from "./aml.js";

/** Where the first interrupt's number stands in a template that begins with {@link sharedInterrupts}. */
export const INTERRUPT_NUMBER_OFFSET = 5;

export const template = (...descriptors: Bytes[]): Bytes => buffer(concat(...descriptors, [0x79, 0]));
export const ports = (first: number, count: number): Bytes => [0x47, 0x01, ...u16(first), ...u16(first), 1, count];
export const memory = (address: number, size: number): Bytes => large(0x86, [0, ...u32(address), ...u32(size)]);
export const isaInterrupt = (irq: number): Bytes => [0x22, ...u16(1 << irq)];

/** Level-triggered and active high. */
export function sharedInterrupts(irqs: readonly number[]): Bytes {
  return large(0x89, [0x09, irqs.length, ...irqs.flatMap(u32)]);
}

export const busWindow = (first: number, last: number): Bytes => window(0x88, 2, [2, 0x00], first, last);
export const portWindow = (first: number, last: number): Bytes => window(0x88, 2, [1, 0x03], first, last);
export const memoryWindow = (first: number, last: number): Bytes => window(0x87, 4, [0, 0x01], first, last);

/** A fixed range that a bridge passes on. */
function window(tag: number, size: number, [type, typeFlags]: [number, number], first: number, last: number): Bytes {
  const granularityToLength = [0, first, last, 0, last - first + 1];
  return large(tag, [type, 0x0c, typeFlags, ...granularityToLength.flatMap((value) => littleEndian(value, size))]);
}

function large(tag: number, body: number[]): Bytes {
  return [tag, ...u16(body.length), ...body];
}
