import type { Operations } from "../semantics/operations.js";
import type { Operand } from "./instruction.js";

/** Emits what an instruction does. Whatever can fault comes before the first change to a register or a flag. */
export type Semantics = (cpu: Operations, ...operands: Operand[]) => void;

/**
 * How an instruction ends its block.
 * - `jump`, `call` and `return` always go elsewhere; `branch` may go on to the next instruction.
 * - `system` may change the mode, the memory map or the interrupt state, and may set `STATE.rip`.
 */
export type Flow = "jump" | "branch" | "call" | "return" | "system";

export interface RowOptions {
  readonly flow?: Flow;
  /** A LOCK prefix is allowed when the first operand is in memory. */
  readonly lockable?: boolean;
  /** Where it exists: in 64-bit code only, or everywhere else. */
  readonly only?: "64-bit" | "legacy";
  /** It is undefined in real and virtual-8086 mode. */
  readonly protectedOnly?: boolean;
  /** Only privilege level 0 may run it. */
  readonly privileged?: boolean;
  /** The operand size in 64-bit code: `default` is 64 bits unless a 66 prefix makes it 16, `forced` is always 64. */
  readonly size64?: "default" | "forced";
  /** REP and REPNE repeat it. */
  readonly repeatable?: boolean;
  /** A 16-byte memory operand need not be aligned. */
  readonly unaligned?: boolean;
  /** The semantics need the immediate's value (`Operand.number`), so the interpreter makes a handler for each. */
  readonly constantImmediate?: boolean;
  /** The r/m field names a register whatever the mod field says. */
  readonly ignoresMod?: boolean;
  /** REX.B makes these bytes another instruction. */
  readonly withoutRexB?: boolean;
}

export interface Row extends RowOptions {
  readonly mnemonic: string;
  readonly encoding: string;
  readonly operands: readonly string[];
  readonly semantics: Semantics;
}

/** With the same properties in the same order, all rows have one shape in V8, which makes reading them fast. */
const NO_OPTIONS: RowOptions = {
  flow: undefined,
  lockable: false,
  only: undefined,
  protectedOnly: false,
  privileged: false,
  size64: undefined,
  repeatable: false,
  unaligned: false,
  constantImmediate: false,
  ignoresMod: false,
  withoutRexB: false,
};

/**
 * One row of the instruction table, in the notation of the Intel SDM, vol. 2, §3.1.1.1 and appendix A.2.
 *
 * @param encoding - An optional mandatory prefix (`66`, `F2`, `F3`, or `NP` for none of them), then the opcode. `+r`
 * adds a register to its last byte. After it, `/3` fixes the reg field of ModR/M, `F8` the whole byte, and `C0+i`
 * all but its r/m field.
 * @param operands - Codes with spaces between them. `operand-code.ts` lists them.
 */
export function row(
  mnemonic: string,
  encoding: string,
  operands: string,
  semantics: Semantics,
  options?: RowOptions,
): Row {
  return { mnemonic, encoding, operands: operands ? operands.split(" ") : [], semantics, ...NO_OPTIONS, ...options };
}
