import { NEXT_IP, NO_REGISTER, type DecodedOperand, type Instruction } from "../decoder/instruction.js";
import { ACCESS } from "../mmu/access.js";
import { SS } from "../state/architecture.js";
import { STATE } from "../state/layout.js";

/**
 * One decoded instruction in linear memory. Cold code is bound by cache misses, so records are small. A general
 * register is given by its address, and an XMM or MMX register by its distance from the first.
 */
export const RECORD = {
  /** u16: one of `HANDLER_ID`. */
  handler: 0,
  /** 2 × u8. */
  registers: 2,
  /** u8 each. A shift ignores the top bit of `scale`, so `ACCESS.STACK` is kept there. */
  base: 4,
  index: 5,
  scale: 6,
  /** u8: its offset from the start of the block. */
  offset: 7,
  /** u64. An instruction with a 64-bit or a second immediate has no address, and keeps that here. */
  displacement: 8,
  /** u32: an immediate, or what an x87 instruction records of itself. */
  immediate: 16,
  /** u32: how many instructions come before it in the block, and above that the address of its breakpoint's counter. */
  position: 20,
} as const;

export const RECORD_BYTES = 24;
export const POSITION_BITS = 5;

/** The records of a block end with `end`. Ids below `firstRare` are cases of the mode's interpreter. */
export const HANDLER_ID = { end: 0, firstCommon: 1, firstRare: 1 << 10 } as const;
export const END_BYTES = 8;

/** It is kept as the displacement. Any other immediate of eight bytes is four that are sign-extended. */
export function isWideImmediate({ slot, value }: DecodedOperand): boolean {
  return slot > 0 || typeof value === "bigint";
}

function addressOf(register: number): number {
  if (register === NEXT_IP) return STATE.codeBase;
  return register === NO_REGISTER ? STATE.zero : STATE.registers + 8 * register;
}

function writeSigned64(view: DataView, address: number, value: number | bigint): void {
  if (typeof value === "bigint") return view.setBigInt64(address, value, true);
  view.setInt32(address, value, true);
  view.setInt32(address + 4, Math.floor(value / 2 ** 32), true);
}

/** Writes all but the handler. */
export function writeRecord(
  view: DataView,
  record: number,
  instruction: Instruction,
  offset: number,
  position: number,
): void {
  const { length, base, displacement, operands } = instruction;
  view.setUint8(record + RECORD.base, addressOf(base));
  view.setUint8(record + RECORD.index, addressOf(instruction.index));
  view.setUint8(record + RECORD.scale, instruction.scale | (instruction.segment === SS ? ACCESS.STACK : 0));
  view.setUint8(record + RECORD.offset, offset);
  view.setInt32(record + RECORD.immediate, instruction.x87Opcode, true);
  view.setInt32(record + RECORD.position, position | (instruction.probe << POSITION_BITS), true);
  const fromBase = base === NEXT_IP ? (displacement as number) + offset + length : displacement;
  writeSigned64(view, record + RECORD.displacement, fromBase);
  for (let index = 0; index < operands.length; index++) {
    const { kind, slot, value, register, highByte, fixed } = operands[index];
    if (fixed || kind === "memory" || kind === "number") continue;
    if (kind === "register") view.setUint8(record + RECORD.registers + slot, addressOf(register) + (highByte ? 1 : 0));
    else if (kind !== "immediate") view.setUint8(record + RECORD.registers + slot, 16 * register);
    else if (isWideImmediate(operands[index])) writeSigned64(view, record + RECORD.displacement, value);
    else view.setInt32(record + RECORD.immediate, value as number, true);
  }
}
