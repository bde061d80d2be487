import type { Core } from "../engine/core.js";
import { CS, RSP, SS, VECTOR } from "../state/architecture.js";
import { arrive, codeSegment, destination, gateCode, type Destination } from "./code-segments.js";
import { readDescriptor, readUpperHalf, rpl, SYSTEM_TYPE, type Descriptor } from "./descriptors.js";
import { selectorFault } from "./fault.js";
import { realSegment } from "./segment-loads.js";
import { innerPointer64, Stack } from "./stack.js";
import { switchTask } from "./task-switch.js";

// Intel SDM vol. 2A, CALL and JMP, and vol. 3A, §5.8.

type Kind = "jump" | "call";

export function farJump(core: Core, selector: number, offset: bigint, size: number): void {
  transfer(core, "jump", selector, offset, size);
}

export function farCall(core: Core, selector: number, offset: bigint, size: number): void {
  transfer(core, "call", selector, offset, size);
}

function transfer(core: Core, kind: Kind, selector: number, offset: bigint, size: number): void {
  const { state } = core;
  if (!state.isProtected || state.isVirtual8086) {
    return finish(core, kind, destination(core, realSegment(core, CS, selector), offset), size, Stack.current(core));
  }
  const descriptor = readDescriptor(core, selector, VECTOR.GP);
  if (!descriptor.isCode) return throughSystemDescriptor(core, kind, descriptor, selector);
  const { cpl } = state;
  const isAllowed = descriptor.isConforming ? descriptor.dpl <= cpl : descriptor.dpl === cpl && rpl(selector) <= cpl;
  if (!isAllowed) throw selectorFault(VECTOR.GP, selector);
  finish(
    core,
    kind,
    destination(core, codeSegment(core, descriptor, selector, cpl), offset),
    size,
    Stack.current(core),
  );
}

function finish(core: Core, kind: Kind, to: Destination, size: number, stack: Stack): void {
  if (kind === "jump") return arrive(core, to);
  stack.push(size, core.state.selector(CS), core.state.rip);
  arrive(core, to, stack);
}

function throughSystemDescriptor(core: Core, kind: Kind, descriptor: Descriptor, selector: number): void {
  const { CALL_GATE, CALL_GATE_16, TASK_GATE, TSS, TSS_16 } = SYSTEM_TYPE;
  const type = descriptor.systemType;
  const allowed: number[] = core.state.isLong ? [CALL_GATE] : [CALL_GATE, CALL_GATE_16, TASK_GATE, TSS, TSS_16];
  if (!allowed.includes(type) || !descriptor.isVisible(core.state.cpl, selector))
    throw selectorFault(VECTOR.GP, selector);
  if (!descriptor.isPresent) throw selectorFault(VECTOR.NP, selector);
  if (type === CALL_GATE || type === CALL_GATE_16) throughCallGate(core, kind, descriptor, selector);
  else switchTask(core, type === TASK_GATE ? descriptor.gateSelector : selector, kind);
}

function throughCallGate(core: Core, kind: Kind, gate: Descriptor, selector: number): void {
  const { state } = core;
  const { isLong } = state;
  const size = isLong ? 8 : gate.systemType === SYSTEM_TYPE.CALL_GATE ? 4 : 2;
  const offset = gate.gateOffset | (isLong ? readUpperHalf(core, selector, VECTOR.GP) : 0n);
  const code = gateCode(core, gate);
  const level = rpl(code.selector);
  if (level === state.cpl) {
    const stack = isLong ? Stack.long(core, level, state.registers[RSP]) : Stack.current(core);
    return finish(core, kind, destination(core, code, offset), size, stack);
  }
  if (kind === "jump") throw selectorFault(VECTOR.GP, code.selector);

  const inner = isLong ? Stack.long(core, level, innerPointer64(core, level)) : Stack.inner(core, level);
  const outer = Stack.current(core);
  const parameters = Array.from({ length: isLong ? 0 : gate.high & 0x1f }, () => outer.pop(size));
  inner.push(size, state.selector(SS), state.registers[RSP], ...parameters.reverse());
  finish(core, kind, destination(core, code, offset), size, inner);
}
