import type { Operand } from "../../decoder/instruction.js";
import type { Semantics } from "../../decoder/row.js";
import { helper } from "../../semantics/helper.js";
import type { Operations } from "../../semantics/operations.js";
import { STATE } from "../../state/layout.js";
import { routine, type Callable } from "../../wasm/callable.js";
import { U32 } from "../../wasm/memory.js";
import { i64, type Int } from "../../wasm/value.js";
import { ExactX87 } from "./exact-x87.js";
import { FastX87 } from "./fast/fast-x87.js";
import { recordInstruction, requireIdleX87 } from "./prologue.js";

/**
 * What an instruction does once it can no longer fault. The argument is the `i` of ST(i), or the memory operand,
 * sign-extended. Each instruction is just a call of one of these, which keeps translations small.
 */
export type X87Operation = Callable<readonly ["i64"], "void">;

export interface Implementation {
  /** Handles every case, in TypeScript. It can be left out if `fast` never gives up. */
  readonly exact?: (x87: ExactX87, argument: bigint) => void;
  /** Handles the usual case, in WebAssembly. */
  readonly fast?: (x87: FastX87, argument: Int) => void;
  /** Only a stack fault changes C1. Other instructions clear it unless they round up. */
  readonly keepsC1?: boolean;
  /** Where the new status word goes, if not into effect at once. */
  readonly statusAddress?: number;
}

export function x87Operation(name: string, implementation: Implementation): X87Operation {
  const { exact, fast, keepsC1 = false, statusAddress = STATE.x87Status } = implementation;
  return routine(name, ["i64"], "void", (code, argument) => {
    if (fast) {
      code.block((givenUp) => {
        const x87 = new FastX87(code, givenUp, keepsC1);
        fast(x87, argument);
        code.store(U32, statusAddress, x87.status);
        code.return();
      });
    }
    if (!exact) return code.unreachable();
    const exactly = helper(`${name} exactly`, ["i64"], "void", ({ state }, value) => {
      const x87 = new ExactX87(state, keepsC1);
      exact(x87, value);
      state.set32(statusAddress, x87.status);
    });
    code.call(exactly, argument);
  });
}

/** Does all of an instruction that can fault, and gives the argument for its operation. */
export function fetchArgument(cpu: Operations, operand: Operand | undefined): Int {
  requireIdleX87(cpu);
  if (operand?.kind !== "memory") {
    recordInstruction(cpu);
    return i64(operand?.number ?? 0);
  }
  const address = cpu.address();
  const bits = cpu.loadInteger(address, operand.size);
  recordInstruction(cpu, address);
  return bits.signExtend(operand.size).toI64Signed();
}

/** An instruction that at most reads its one operand. */
export function perform(name: string, implementation: Implementation): Semantics {
  const operation = x87Operation(name, implementation);
  return (cpu, operand) => cpu.call(operation, fetchArgument(cpu, operand));
}
