import type { Row, Semantics } from "../../../decoder/row.js";
import { raiseFault, SITE } from "../../../semantics/slow-paths.js";
import { EXCEPTION, OPERAND_EXCEPTIONS } from "../../../softfloat/context.js";
import { CR4, VECTOR } from "../../../state/architecture.js";
import { STATE } from "../../../state/layout.js";
import { routine } from "../../../wasm/callable.js";
import { load, U32 } from "../../../wasm/memory.js";
import { i32, select, type Int } from "../../../wasm/value.js";
import { simdRow } from "../simd-row.js";

/** Intel SDM vol. 1, §10.2.3. */
export const MXCSR = {
  FLAGS: 0x3f,
  DENORMALS_ARE_ZERO: 1 << 6,
  MASK_SHIFT: 7,
  ROUNDING_SHIFT: 13,
  FLUSH_TO_ZERO: 1 << 15,
  DEFINED: 0xffff,
} as const;

/** What WebAssembly's operators take for granted, as the bits of MXCSR that say whether it is so. */
export const ASSUMES = {
  NEAREST: 3 << MXCSR.ROUNDING_SHIFT,
  /** An inexact result changes nothing: the exception is masked, and its flag is set already. */
  INEXACT_UNSEEN: EXCEPTION.INEXACT | (EXCEPTION.INEXACT << MXCSR.MASK_SHIFT),
} as const;

export const mxcsr = load(U32, STATE.mxcsr);

/** A condition: one of these assumptions does not hold. */
export function violates(assumptions: number): Int {
  return assumptions ? mxcsr.xor(ASSUMES.INEXACT_UNSEEN).and(assumptions) : i32(0);
}

/** Sets the flags of the exceptions that the lanes raised, and faults if one is unmasked. SDM vol. 1, §11.5.3. */
export const signal = routine("signalSimd", ["i32", ...SITE], "void", (code, raised, offset, detail, ...flags) => {
  const unmasked = code.let(mxcsr.not().shrU(MXCSR.MASK_SHIFT));
  const beforeComputing = raised.and(OPERAND_EXCEPTIONS);
  code.store(U32, STATE.mxcsr, mxcsr.or(select(beforeComputing.and(unmasked), beforeComputing, raised)));
  const vector = select(load(U32, STATE.cr4).and(CR4.OSXMMEXCPT), i32(VECTOR.XM), i32(VECTOR.UD));
  code.ifUnlikely(raised.and(unmasked), () => code.call(raiseFault, offset, detail.or(vector), ...flags));
});

const loadMxcsr: Semantics = (cpu, source) => {
  const value = cpu.read(source);
  cpu.raiseIf(value.and(~MXCSR.DEFINED), VECTOR.GP);
  cpu.store(U32, STATE.mxcsr, value);
};

export const mxcsrRows: readonly Row[] = [
  simdRow("ldmxcsr", "NP 0F AE /2", "Md", loadMxcsr),
  simdRow("stmxcsr", "NP 0F AE /3", "Md", (cpu, destination) => cpu.write(destination, mxcsr)),
];
