import type { Core } from "../engine/core.js";
import { CS, DS, ES, FS, GS, IDTR, RFLAGS, RSP, SS, VECTOR } from "../state/architecture.js";
import { STATE } from "../state/layout.js";
import { arrive, destination, gateCode } from "./code-segments.js";
import { Descriptor, nullSegment, rpl, SYSTEM_TYPE } from "./descriptors.js";
import { Fault, PageFault, selectorFault } from "./fault.js";
import { realSegment } from "./segment-loads.js";
import { innerPointer64, readTask, Stack } from "./stack.js";
import { switchTask } from "./task-switch.js";

// Intel SDM vol. 2A, INT n, and vol. 3A, chapter 6.

/** An interrupt or an exception. Its handler returns to `state.rip`. */
export interface Event {
  readonly vector: number;
  readonly source: "software" | "hardware";
  readonly errorCode?: number;
  /** It is a fault, so the saved flags get RF, and an instruction breakpoint does not fire again on the retry. */
  readonly setsResume?: boolean;
}

const WITH_ERROR_CODE: readonly number[] = [
  VECTOR.DF,
  VECTOR.TS,
  VECTOR.NP,
  VECTOR.SS,
  VECTOR.GP,
  VECTOR.PF,
  VECTOR.AC,
];
const CONTRIBUTORY: readonly number[] = [VECTOR.DE, VECTOR.TS, VECTOR.NP, VECTOR.SS, VECTOR.GP];
/** Bits of an error code: it arose while an event from outside the program was delivered; it names an IDT entry. */
const EXTERNAL = 1;
const IN_IDT = 2;

export function softwareInterrupt(core: Core, vector: number): void {
  if (core.state.isVirtual8086 && core.state.iopl < 3) throw new Fault(VECTOR.GP);
  deliverEvent(core, { vector, source: "software" });
}

/** Enters the handler, or throws the fault that prevents it. */
export function deliverEvent(core: Core, event: Event): void {
  const { state } = core;
  if (!state.isProtected) deliverInRealMode(core, event.vector);
  else deliverThroughGate(core, event);
  state.interruptShadow = false;
  core.signals.singleStepPending = false;
}

/** Delivers an external interrupt or an NMI, or else the fault that this raises. */
export function deliverInterrupt(core: Core, vector: number): void {
  const fault = attempt(core, { vector, source: "hardware" });
  if (fault) deliverFault(core, fault);
}

/** Delivers an exception. Further ones on the way add up to a double fault, and then to a shutdown (table 6-5). */
export function deliverFault(core: Core, first: Fault): void {
  // Benign exceptions may follow each other without end, as #AC does on an odd stack. Hardware would hang.
  for (let fault = first, attempts = 0; attempts < 8; attempts++) {
    const { vector } = fault;
    if (fault instanceof PageFault) core.state.set64(STATE.cr2, fault.address);
    const errorCode = WITH_ERROR_CODE.includes(vector) ? fault.errorCode : undefined;
    const next = attempt(core, { vector, source: "hardware", errorCode, setsResume: vector !== VECTOR.DB });
    if (!next) return;
    if (next instanceof PageFault) core.state.set64(STATE.cr2, next.address);
    if (vector === VECTOR.DF) break;
    const escalates = CONTRIBUTORY.includes(next.vector)
      ? vector === VECTOR.PF || CONTRIBUTORY.includes(vector)
      : vector === VECTOR.PF && next.vector === VECTOR.PF;
    fault = escalates ? new Fault(VECTOR.DF) : next;
  }
  core.signals.activity = "shutdown";
}

function attempt(core: Core, event: Event): Fault | undefined {
  try {
    deliverEvent(core, event);
    return undefined;
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
    return thrown instanceof PageFault ? thrown : new Fault(thrown.vector, thrown.errorCode | EXTERNAL);
  }
}

function deliverInRealMode(core: Core, vector: number): void {
  const { state } = core;
  if (4 * vector + 3 > state.limit(IDTR)) throw new Fault(VECTOR.GP);
  const entry = core.linear.readInteger(state.base(IDTR) + BigInt(4 * vector), 4, 0);
  const stack = Stack.current(core);
  stack.push(2, state.rflags, state.selector(CS), state.rip);
  state.systemFlags &= ~(RFLAGS.IF | RFLAGS.TF | RFLAGS.AC | RFLAGS.RF);
  arrive(core, { code: realSegment(core, CS, Number(entry >> 16n)), ip: entry & 0xffffn }, stack);
}

const { INTERRUPT_GATE, TRAP_GATE, INTERRUPT_GATE_16, TRAP_GATE_16, TASK_GATE } = SYSTEM_TYPE;
const LONG_GATES: readonly number[] = [INTERRUPT_GATE, TRAP_GATE];
const LEGACY_GATES: readonly number[] = [...LONG_GATES, INTERRUPT_GATE_16, TRAP_GATE_16, TASK_GATE];

function readGate(core: Core, { vector, source }: Event): Descriptor {
  const { state } = core;
  const size = state.isLong ? 16 : 8;
  const errorCode = 8 * vector + IN_IDT;
  if (size * (vector + 1) - 1 > state.limit(IDTR)) throw new Fault(VECTOR.GP, errorCode);
  const gate = new Descriptor(core, state.base(IDTR), size * vector);
  if (!(state.isLong ? LONG_GATES : LEGACY_GATES).includes(gate.systemType)) throw new Fault(VECTOR.GP, errorCode);
  if (source === "software" && gate.dpl < state.cpl) throw new Fault(VECTOR.GP, errorCode);
  if (!gate.isPresent) throw new Fault(VECTOR.NP, errorCode);
  return gate;
}

function deliverThroughGate(core: Core, event: Event): void {
  const { state } = core;
  const gate = readGate(core, event);
  const flags = state.rflags | (event.setsResume ? RFLAGS.RF : 0);
  if (gate.systemType === TASK_GATE) return switchTask(core, gate.gateSelector, "call", flags, event.errorCode);

  const code = gateCode(core, gate);
  const level = rpl(code.selector);
  const { isLong, isVirtual8086 } = state;
  if (isVirtual8086 && level !== 0) throw selectorFault(VECTOR.GP, code.selector);
  const size = isLong ? 8 : gate.systemType & 8 ? 4 : 2;
  const stack = isLong
    ? longStack(core, gate, level)
    : level < state.cpl
      ? Stack.inner(core, level)
      : Stack.current(core);
  if (isVirtual8086) stack.push(size, ...[GS, FS, DS, ES].map((segment) => state.selector(segment)));
  if (isLong || level < state.cpl) stack.push(size, state.selector(SS), state.registers[RSP]);
  stack.push(size, flags, state.selector(CS), state.rip);
  if (event.errorCode !== undefined) stack.push(size, event.errorCode);
  const upperOffset = isLong ? core.linear.readInteger(gate.address + 8n, 4, 0) << 32n : 0n;
  const to = destination(core, code, gate.gateOffset | upperOffset);

  if (isVirtual8086) for (const segment of [GS, FS, DS, ES]) state.setSegment(segment, nullSegment(0));
  const isTrapGate = (gate.systemType & 1) !== 0;
  state.systemFlags &= ~(RFLAGS.TF | RFLAGS.NT | RFLAGS.RF | RFLAGS.VM | (isTrapGate ? 0 : RFLAGS.IF));
  arrive(core, to, stack);
}

/** §6.14.2 and §6.14.5: the gate may name a stack of the TSS, and the frame starts on a 16-byte boundary. */
function longStack(core: Core, gate: Descriptor, level: number): Stack {
  const { state } = core;
  const interruptStack = gate.high & 7;
  let pointer = state.registers[RSP];
  if (interruptStack !== 0) pointer = readTask(core, 0x1c + 8 * interruptStack, 8);
  else if (level < state.cpl) pointer = innerPointer64(core, level);
  return Stack.long(core, level, pointer & ~0xfn);
}
