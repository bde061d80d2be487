import type { Core } from "../engine/core.js";
import { CR0, CS, DEFINED_FLAGS, LDTR, RFLAGS, SS, TR, VECTOR } from "../state/architecture.js";
import { STATE } from "../state/layout.js";
import { destination, resumedCode } from "./code-segments.js";
import { writeControlRegister } from "./control-registers.js";
import { findDescriptor, isLocal, nullSegment, readDescriptor, rpl, SYSTEM_TYPE, TSS_BUSY } from "./descriptors.js";
import { virtual8086Segment, writeType, type Descriptor } from "./descriptors.js";
import { selectorFault } from "./fault.js";
import { dataSegment, loadLocalTable, stackSegment } from "./segment-loads.js";
import { Stack } from "./stack.js";

/** From `ip` on, a TSS holds the flags, eight registers, the segments and the LDT, `size` bytes each. */
interface Layout {
  readonly size: number;
  readonly ip: number;
  readonly segmentCount: number;
  readonly minimumLimit: number;
}

// Intel SDM vol. 3A, figures 8-2 and 8-10.
const TSS_32: Layout = { size: 4, ip: 0x20, segmentCount: 6, minimumLimit: 0x67 };
const TSS_16: Layout = { size: 2, ip: 0x0e, segmentCount: 4, minimumLimit: 0x2b };
const CR3_FIELD = 0x1cn;
const TRAP_FIELD = 0x64n;
const FIRST_REGISTER = 2;
const FIRST_SEGMENT = 10;

function layoutOf(attributes: number): Layout {
  return attributes & 8 ? TSS_32 : TSS_16;
}

function fieldAddress(base: bigint, { ip, size }: Layout, index: number): bigint {
  return base + BigInt(ip + size * index);
}

type Reason = "jump" | "call" | "return";

/**
 * Intel SDM vol. 3A, §8.3. An interrupt switches as a call does.
 * @param flags - What the old task gets back when it resumes.
 */
export function switchTask(
  core: Core,
  selector: number,
  reason: Reason,
  flags: number = core.state.rflags,
  errorCode?: number,
): void {
  const { state, linear } = core;
  const descriptor = readTaskDescriptor(core, selector, reason);
  const task = descriptor.toSegment(selector);
  const layout = layoutOf(task.attributes);
  if (task.limit < layout.minimumLimit) throw selectorFault(VECTOR.TS, selector);
  // A page fault on the new TSS must come while the old task can still take it.
  linear.readInteger(task.base, 1, 0);
  linear.readInteger(task.base + BigInt(layout.minimumLimit), 1, 0);

  saveTask(core, reason === "return" ? flags & ~RFLAGS.NT : flags);
  const old = reason === "call" ? undefined : findDescriptor(core, state.selector(TR));
  if (old) writeType(core, old, old.attributes & ~TSS_BUSY);
  if (reason === "call") linear.writeSystem(task.base, 2, BigInt(state.selector(TR)));
  task.attributes |= TSS_BUSY;
  writeType(core, descriptor, task.attributes);
  state.setSegment(TR, task);
  state.set32(STATE.cr0, state.cr0 | CR0.TS);

  const traps = layout === TSS_32 && (linear.readInteger(task.base + TRAP_FIELD, 1, 0) & 1n) !== 0n;
  loadTask(core, task.base, layout, reason === "call" ? RFLAGS.NT : 0);
  if (errorCode !== undefined) {
    const stack = Stack.current(core);
    stack.push(layout.size, errorCode);
    stack.commit();
  }
  destination(core, state.segment(CS), state.rip);
  core.debug.noticeTaskSwitch(traps);
  core.noticeReturn();
}

function readTaskDescriptor(core: Core, selector: number, reason: Reason): Descriptor {
  const vector = reason === "return" ? VECTOR.TS : VECTOR.GP;
  if (isLocal(selector)) throw selectorFault(vector, selector);
  const descriptor = readDescriptor(core, selector, vector);
  const expected = reason === "return" ? SYSTEM_TYPE.BUSY_TSS : SYSTEM_TYPE.TSS;
  if ((descriptor.systemType | 8) !== expected) throw selectorFault(vector, selector);
  if (!descriptor.isPresent) throw selectorFault(VECTOR.NP, selector);
  return descriptor;
}

function saveTask({ state, linear }: Core, flags: number): void {
  const layout = layoutOf(state.attributes(TR));
  const write = (index: number, size: number, value: bigint): void =>
    linear.writeSystem(fieldAddress(state.base(TR), layout, index), size, value);
  [state.rip, BigInt(flags), ...state.registers.subarray(0, 8)].forEach((value, index) =>
    write(index, layout.size, value),
  );
  for (let segment = 0; segment < layout.segmentCount; segment++) {
    write(FIRST_SEGMENT + segment, 2, BigInt(state.selector(segment)));
  }
}

function loadTask(core: Core, base: bigint, layout: Layout, extraFlags: number): void {
  const { state, linear } = core;
  const fields = Array.from({ length: FIRST_SEGMENT + layout.segmentCount + 1 }, (_, index) =>
    linear.readInteger(fieldAddress(base, layout, index), layout.size, 0),
  );
  const selectorAt = (index: number): number => Number(fields[FIRST_SEGMENT + index] & 0xffffn);
  const selectors = Array.from({ length: 6 }, (_, segment) =>
    segment < layout.segmentCount ? selectorAt(segment) : 0,
  );
  if (layout === TSS_32 && state.cr0 & CR0.PG)
    writeControlRegister(core, 3, linear.readInteger(base + CR3_FIELD, 4, 0));

  state.rip = fields[0];
  state.rflags = (Number(fields[1]) & DEFINED_FLAGS) | extraFlags;
  for (let register = 0; register < 8; register++) {
    state.registers[register] = fields[FIRST_REGISTER + register] | (layout === TSS_16 ? 0xffff_0000n : 0n);
  }
  // From here on a fault belongs to the new task, whose segments are unusable until they have passed their checks.
  core.markSite();
  const { isVirtual8086 } = state;
  const cpl = isVirtual8086 ? 3 : rpl(selectors[CS]);
  selectors.forEach((selector, segment) =>
    state.setSegment(segment, isVirtual8086 ? virtual8086Segment(selector) : nullSegment(selector, cpl)),
  );
  state.setSegment(LDTR, nullSegment(selectorAt(layout.segmentCount)));
  try {
    loadLocalTable(core, state.selector(LDTR), { invalid: VECTOR.TS, absent: VECTOR.TS });
    if (isVirtual8086) return;
    state.setSegment(CS, resumedCode(core, selectors[CS], VECTOR.TS));
    state.setSegment(SS, stackSegment(core, selectors[SS], cpl, VECTOR.TS, false));
    selectors.forEach((selector, segment) => {
      if (segment !== CS && segment !== SS) state.setSegment(segment, dataSegment(core, selector, cpl, VECTOR.TS));
    });
  } finally {
    state.updateMode();
  }
}
