import { NEXT_IP, NO_REGISTER, type DecodedOperand, type Instruction } from "../decoder/instruction.js";
import { RUN, STATE } from "../state/layout.js";

/** One decoded instruction in linear memory. A register is given by the address of its bytes. */
export const RECORD = {
  /** u32: its handler's entry in the table. */
  handler: 0,
  /** u16: its offset from the start of the block. */
  offset: 4,
  /** u8 each: its length, and how many instructions come before it in the block. */
  length: 6,
  position: 7,
  /** 2 × u16. */
  registers: 8,
  /** u16 each. */
  base: 12,
  index: 14,
  /** u64 each. */
  displacement: 16,
  immediate: 24,
  /** u16: a second immediate, or what an x87 instruction records of itself. */
  extra: 32,
  /** u8. */
  scale: 34,
  /** u32. */
  probe: 36,
} as const;

export const RECORD_BYTES = 40;

function addressOf(register: number): number {
  if (register === NEXT_IP) return RUN.codeBase;
  return register === NO_REGISTER ? STATE.zero : STATE.registers + 8 * register;
}

function operandAddress({ kind, register, highByte }: DecodedOperand): number {
  if (kind === "register") return addressOf(register) + (highByte ? 1 : 0);
  return (kind === "xmm" ? STATE.xmm : STATE.x87Registers) + 16 * register;
}

function writeSigned64(view: DataView, address: number, value: number | bigint): void {
  if (typeof value === "bigint") return view.setBigInt64(address, value, true);
  view.setInt32(address, value, true);
  view.setInt32(address + 4, Math.floor(value / 2 ** 32), true);
}

export function writeRecord(
  view: DataView,
  record: number,
  instruction: Instruction,
  handler: number,
  offset: number,
  position: number,
): void {
  const { length, base, displacement } = instruction;
  view.setUint32(record + RECORD.handler, handler, true);
  view.setUint16(record + RECORD.offset, offset, true);
  view.setUint8(record + RECORD.length, length);
  view.setUint8(record + RECORD.position, position);
  view.setUint16(record + RECORD.base, addressOf(base), true);
  view.setUint16(record + RECORD.index, addressOf(instruction.index), true);
  view.setUint8(record + RECORD.scale, instruction.scale);
  view.setUint16(record + RECORD.extra, instruction.x87Opcode, true);
  view.setUint32(record + RECORD.probe, instruction.probe, true);
  writeSigned64(
    view,
    record + RECORD.displacement,
    base === NEXT_IP ? Number(displacement) + offset + length : displacement,
  );
  for (const operand of instruction.operands) {
    const { kind, slot, value } = operand;
    if (operand.fixed || kind === "memory" || kind === "number") continue;
    if (kind !== "immediate") view.setUint16(record + RECORD.registers + 2 * slot, operandAddress(operand), true);
    else if (slot === 0) writeSigned64(view, record + RECORD.immediate, value);
    else view.setUint16(record + RECORD.extra, Number(value), true);
  }
}
