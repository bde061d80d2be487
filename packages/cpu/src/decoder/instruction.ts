import type { Form } from "./opcode-map.js";

/** An operand as semantics see it: only what is the same for all instructions that share an interpreter handler. */
export interface Operand {
  /** `number` is a segment, control, debug or x87 stack register, or a fixed constant. */
  readonly kind: "register" | "xmm" | "mmx" | "memory" | "immediate" | "number";
  /** In bytes. For an XMM register, the size that the operand code gives. */
  readonly size: number;
  /** The value of a `number` operand, and the byte of an immediate in a row with `constantImmediate`. */
  readonly number: number;
}

export interface DecodedOperand extends Operand {
  /** The register's number. For AH, CH, DH and BH, that of the register that holds them. */
  readonly register: number;
  readonly highByte: boolean;
  /** The row names the register or needs the immediate, so it is the same for all instructions of a handler. */
  readonly fixed: boolean;
  /** An immediate, extended to its size. */
  readonly value: number | bigint;
  /** Its place among the row's registers, or among its immediates. */
  readonly slot: number;
}

export const NO_REGISTER = -1;
/** As a base: the address of the next instruction. */
export const NEXT_IP = -2;

export type Repeat = "none" | "rep" | "repne";

export interface Instruction {
  readonly form: Form;
  readonly length: number;
  /** In bytes. */
  readonly operandSize: number;
  readonly addressSize: number;
  readonly repeat: Repeat;
  /** The segment of the memory operand, or the one that replaces DS in an implicit access. */
  readonly segment: number;
  /** The low three bits of the opcode over the ModR/M byte, which x87 instructions record. */
  readonly x87Opcode: number;
  readonly operands: readonly DecodedOperand[];
  /** The memory operand is at `base + (index << scale) + displacement`. */
  readonly base: number;
  readonly index: number;
  readonly scale: number;
  readonly displacement: number | bigint;
  /** The address of the counter of its breakpoint, or 0. Whoever knows its address sets this. */
  probe: number;
}
