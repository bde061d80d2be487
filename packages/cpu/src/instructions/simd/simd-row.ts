import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type RowOptions, type Semantics } from "../../decoder/row.js";
import { FACT, type Operations } from "../../semantics/operations.js";
import { CR0, CR4, VECTOR } from "../../state/architecture.js";
import { STATE } from "../../state/layout.js";
import { load, U32 } from "../../wasm/memory.js";
import type { Value } from "../../wasm/value.js";
import { i64x2 } from "../../wasm/vector.js";
import { raisePendingException } from "../x87/prologue.js";

const ALL_TAGS = 0xff;

export const CONSTANT_IMMEDIATE: RowOptions = { constantImmediate: true };
export const UNALIGNED: RowOptions = { unaligned: true };

/** #UD for emulation or a system that does not save the registers comes before #NM for a task switch. */
function requireSse(cpu: Operations): void {
  cpu.once(FACT.SSE_USABLE, () => {
    const cr0 = load(U32, STATE.cr0);
    const lacksSupport = load(U32, STATE.cr4).not().and(CR4.OSFXSR);
    cpu.ifUnlikely(cr0.and(CR0.EM | CR0.TS).or(lacksSupport), () => {
      cpu.raiseIf(cr0.and(CR0.EM).or(lacksSupport), VECTOR.UD);
      cpu.raise(VECTOR.NM);
    });
  });
}

/** The MMX registers are those of the x87, so its pending exception is raised too. */
export function requireMmx(cpu: Operations): void {
  cpu.once(FACT.MMX_USABLE, () => {
    const cr0 = load(U32, STATE.cr0);
    cpu.ifUnlikely(cr0.and(CR0.EM | CR0.TS), () => {
      cpu.raiseIf(cr0.and(CR0.EM), VECTOR.UD);
      cpu.raise(VECTOR.NM);
    });
    raisePendingException(cpu);
  });
}

/** Intel SDM vol. 1, §9.5.1: what MMX instructions do to the x87 stack. */
export function resetX87Stack(cpu: Operations, registers: "full" | "empty"): void {
  cpu.store(U32, STATE.x87Top, 0);
  cpu.store(U32, STATE.x87Tags, registers === "full" ? ALL_TAGS : 0);
}

/** A row that first checks that the registers which it names may be used. */
export function simdRow(
  mnemonic: string,
  encoding: string,
  codes: string,
  semantics: Semantics,
  options?: RowOptions,
): Row {
  const checked: Semantics = (cpu, ...operands) => {
    const usesMmx = operands.some(({ kind }) => kind === "mmx");
    if (!usesMmx || operands.some(({ kind }) => kind === "xmm")) requireSse(cpu);
    if (usesMmx) requireMmx(cpu);
    semantics(cpu, ...operands);
    if (usesMmx) resetX87Stack(cpu, "full");
  };
  return row(mnemonic, encoding, codes, checked, options);
}

const MMX_CODES: Record<string, string> = { Vx: "Pq", Wx: "Qq", Ux: "Nq", Mx: "Mq" };

/** Two rows: on MMX registers without a prefix, and on XMM registers with 66. The codes are those of the second. */
export function mmxAndSseRows(
  mnemonic: string,
  opcode: string,
  codes: string,
  semantics: Semantics,
  options?: RowOptions,
): Row[] {
  const mmxCodes = codes.replace(/[VWUM]x/g, (code) => MMX_CODES[code]);
  return [
    simdRow(mnemonic, `NP ${opcode}`, mmxCodes, semantics, options),
    simdRow(mnemonic, `66 ${opcode}`, codes, semantics, options),
  ];
}

/** An MMX or XMM register, or memory, as a vector. Only the lanes within the operand's size mean anything. */
export function readPacked(cpu: Operations, operand: Operand): Value {
  const isInteger = operand.kind === "mmx" || (operand.kind === "memory" && operand.size < 4);
  return isInteger ? cpu.let(i64x2.splat(cpu.read(operand).toI64())) : cpu.readVector(operand);
}

/** Writes a whole MMX or XMM register, or as many bytes of memory as the operand has. */
export function writePacked(cpu: Operations, operand: Operand, value: Value): void {
  if (operand.kind === "xmm" || operand.size === 16) cpu.writeVector(operand, value);
  else cpu.write(operand, i64x2.extract(value, 0));
}

/** What a vector operation may need besides its two operands. */
export interface Context {
  readonly cpu: Operations;
  /** Of the destination: 8 bytes for MMX and 16 for XMM. */
  readonly size: number;
  /** In a row with `CONSTANT_IMMEDIATE`. */
  readonly immediate: number;
}

export type Combine = (destination: Value, source: Value, context: Context) => Value;

/** `destination = combine(destination, source)`. */
export function combining(combine: Combine): Semantics {
  return (cpu, destination, source, immediate?: Operand) => {
    const right = readPacked(cpu, source);
    const context = { cpu, size: destination.size, immediate: immediate?.number ?? NaN };
    writePacked(cpu, destination, combine(readPacked(cpu, destination), right, context));
  };
}

/** `destination = map(source)`. */
export function mapping(map: (source: Value, context: Context) => Value): Semantics {
  return (cpu, destination, source, immediate?: Operand) => {
    const context = { cpu, size: destination.size, immediate: immediate?.number ?? NaN };
    writePacked(cpu, destination, map(readPacked(cpu, source), context));
  };
}
