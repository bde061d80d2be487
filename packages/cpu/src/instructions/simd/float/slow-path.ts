import { helper } from "../../../semantics/helper.js";
import type { Operations } from "../../../semantics/operations.js";
import { SITE, type Site } from "../../../semantics/slow-paths.js";
import { FloatContext } from "../../../softfloat/context.js";
import { RUN, STATE } from "../../../state/layout.js";
import { routine, type Callable } from "../../../wasm/callable.js";
import type { FunctionBuilder } from "../../../wasm/function-builder.js";
import { load, V128 } from "../../../wasm/memory.js";
import type { Int, Value } from "../../../wasm/value.js";
import { MXCSR, signal, violates } from "./mxcsr.js";

/*
 * WebAssembly's floats have one rounding mode and no exceptions. So an instruction computes with them inline, and has
 * one unlikely branch for the operands and the modes in which x86 would give another result or set a new flag.
 */

export interface FastPath<Result extends Value> {
  readonly result: Result;
  /** A condition: the operands need the slow path in any mode. */
  readonly isUnusual: Int;
  /** The `ASSUMES` bits that the result relies on. */
  readonly assumes: number;
  /** A condition that is evaluated only if an assumption fails. An exact result relies on none. */
  readonly isInexact?: Int;
}

export function guard<Result extends Value>(cpu: Operations, fast: FastPath<Result>, slowly: () => Result): Result {
  const result = cpu.variable(fast.result);
  const isUnusual = cpu.let(fast.isUnusual);
  const replace = (): void => cpu.set(result, slowly());
  cpu.ifUnlikely(isUnusual.or(violates(fast.assumes)), () => {
    if (fast.isInexact && fast.assumes) cpu.if(isUnusual.or(fast.isInexact), replace);
    else replace();
  });
  return result;
}

/** Takes two operands and the instruction's site, and either faults or gives the lanes of the result. */
export type SlowPath = Callable<readonly ["v128", "v128", ...typeof SITE], "v128">;

const slowPaths = new Map<string, SlowPath>();

/** There is one for each name, made when an instruction first needs it. */
export function slowPath(
  name: string,
  build: (code: FunctionBuilder, left: Value, right: Value, ...site: Site) => void,
): SlowPath {
  if (!slowPaths.has(name)) slowPaths.set(name, routine(name, ["v128", "v128", ...SITE], "v128", build));
  return slowPaths.get(name)!;
}

export function takeSlowPath(cpu: Operations, path: SlowPath, left: Value, right: Value = left): Value {
  return cpu.call(path, left, right, ...cpu.site());
}

/** An instruction as soft floats compute it, one lane at a time. */
export interface ExactOperation {
  readonly count: number;
  readonly operandBytes: number;
  readonly resultBytes: number;
  readonly compute: (left: bigint, right: bigint, context: FloatContext) => bigint;
}

const SCRATCH = { left: RUN.scratch, right: RUN.scratch + 16, result: RUN.scratch + 32 };

function contextOf(mxcsr: number): FloatContext {
  const context = new FloatContext();
  context.rounding = (mxcsr >> MXCSR.ROUNDING_SHIFT) & 3;
  context.unmasked = (~mxcsr >> MXCSR.MASK_SHIFT) & MXCSR.FLAGS;
  context.flushToZero = (mxcsr & MXCSR.FLUSH_TO_ZERO) !== 0;
  context.denormalsAreZero = (mxcsr & MXCSR.DENORMALS_ARE_ZERO) !== 0;
  return context;
}

/** @returns The exceptions that the lanes raised. */
function computeLanes(memory: DataView, { count, operandBytes, resultBytes, compute }: ExactOperation): number {
  const context = contextOf(memory.getInt32(STATE.mxcsr, true));
  const read = (vector: number, lane: number): bigint =>
    BigInt.asUintN(8 * operandBytes, memory.getBigUint64(vector + lane * operandBytes, true));
  let result = 0n;
  for (let lane = 0; lane < count; lane++) {
    const bits = compute(read(SCRATCH.left, lane), read(SCRATCH.right, lane), context);
    result |= BigInt.asUintN(8 * resultBytes, bits) << BigInt(8 * resultBytes * lane);
  }
  memory.setBigUint64(SCRATCH.result, result, true);
  memory.setBigUint64(SCRATCH.result + 8, result >> 64n, true);
  return context.raised;
}

/** The path that is right for all operands in all modes. Its result has zeros above the lanes. */
export function exactPath(name: string, operation: ExactOperation): SlowPath {
  return slowPath(`${name}Exactly`, (code, left, right, ...site) => {
    const compute = helper(`${name}Lanes`, [], "i32", ({ state }) => computeLanes(state.view, operation));
    code.store(V128, SCRATCH.left, left);
    code.store(V128, SCRATCH.right, right);
    code.call(signal, code.call(compute), ...site);
    code.return(load(V128, SCRATCH.result));
  });
}
