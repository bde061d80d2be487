import type { Address } from "../../semantics/guest-access.js";
import { FACT, type Operations } from "../../semantics/operations.js";
import { CR0, CS, VECTOR } from "../../state/architecture.js";
import { SEGMENT, segmentField, STATE } from "../../state/layout.js";
import { load, U32, U64 } from "../../wasm/memory.js";
import { STATUS } from "./words.js";

/** Begins an instruction that does not wait, such as FNSTSW. */
export function requireX87(cpu: Operations): void {
  cpu.once(FACT.X87_USABLE, () => cpu.raiseIf(load(U32, STATE.cr0).and(CR0.EM | CR0.TS), VECTOR.NM));
}

/** Begins any other instruction. */
export function requireIdleX87(cpu: Operations): void {
  requireX87(cpu);
  raisePendingException(cpu);
}

/** With CR0.NE clear, the processor goes on as it does while its IGNNE# pin is asserted. */
export function raisePendingException(cpu: Operations): void {
  cpu.ifUnlikely(load(U32, STATE.x87Status).and(STATUS.PENDING), () =>
    cpu.raiseIf(load(U32, STATE.cr0).and(CR0.NE), VECTOR.MF),
  );
}

/** Tells an exception handler which instruction ran last, once it can no longer fault. Intel SDM vol. 1, §8.1.8. */
export function recordInstruction(cpu: Operations, operand?: Address): void {
  cpu.store(U32, STATE.x87Opcode, cpu.x87Opcode());
  cpu.store(U64, STATE.x87Ip, cpu.ip());
  cpu.store(U32, STATE.x87CodeSelector, load(U32, segmentField(CS, SEGMENT.selector)));
  if (!operand) return;
  cpu.store(U64, STATE.x87DataPointer, operand.offset.toI64());
  cpu.store(U32, STATE.x87DataSelector, load(U32, segmentField(operand.segment, SEGMENT.selector)));
}
