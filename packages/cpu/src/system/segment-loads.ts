import type { SegmentState } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { ATTRIBUTE, isCanonical, LDTR, SS, TR, VECTOR } from "../state/architecture.js";
import { accessSegment, isLocal, isNull, nullSegment, readDescriptor, readUpperHalf, rpl } from "./descriptors.js";
import { SYSTEM_TYPE, TSS_BUSY, virtual8086Segment, writeType, type Descriptor } from "./descriptors.js";
import { selectorFault } from "./fault.js";

/** A segment in real or virtual-8086 mode. Real mode keeps the limit, which "unreal mode" relies on. */
export function realSegment({ state }: Core, segment: number, selector: number): SegmentState {
  if (state.isVirtual8086) return virtual8086Segment(selector);
  const attributes = state.attributes(segment) | ATTRIBUTE.PRESENT;
  return { selector, base: BigInt(selector << 4), limit: state.limit(segment), attributes };
}

/** DS, ES, FS or GS in protected mode. Intel SDM vol. 2B, MOV. */
export function dataSegment(core: Core, selector: number, cpl: number, vector: number): SegmentState {
  if (isNull(selector)) return nullSegment(selector);
  const descriptor = readDescriptor(core, selector, vector);
  if (!descriptor.isReadable || !descriptor.isVisible(cpl, selector)) throw selectorFault(vector, selector);
  if (!descriptor.isPresent) throw selectorFault(VECTOR.NP, selector);
  return accessSegment(core, descriptor, selector);
}

/** SS for code at `cpl`. Only 64-bit code below level 3 may have a null one. */
export function stackSegment(
  core: Core,
  selector: number,
  cpl: number,
  vector: number,
  is64Bit: boolean,
): SegmentState {
  if (rpl(selector) !== cpl) throw selectorFault(vector, selector);
  if (isNull(selector) && is64Bit && cpl < 3) return nullSegment(selector, cpl);
  const descriptor = readDescriptor(core, selector, vector);
  if (!descriptor.isWritable || descriptor.dpl !== cpl) throw selectorFault(vector, selector);
  if (!descriptor.isPresent) throw selectorFault(VECTOR.SS, selector);
  return accessSegment(core, descriptor, selector);
}

/** Loads any segment register but CS. */
export function loadSegment(core: Core, segment: number, selector: number): void {
  const { state } = core;
  let loaded: SegmentState;
  if (!state.isProtected || state.isVirtual8086) loaded = realSegment(core, segment, selector);
  else if (segment === SS) loaded = stackSegment(core, selector, state.cpl, VECTOR.GP, state.is64Bit);
  else loaded = dataSegment(core, selector, state.cpl, VECTOR.GP);
  state.setSegment(segment, loaded);
  state.updateMode();
}

/** An LDT or a TSS, which must be in the GDT. */
function systemSegment(
  core: Core,
  selector: number,
  types: readonly number[],
  vectors: { invalid: number; absent: number },
): [SegmentState, Descriptor] {
  if (isLocal(selector)) throw selectorFault(vectors.invalid, selector);
  const descriptor = readDescriptor(core, selector, vectors.invalid);
  if (!types.includes(descriptor.systemType)) throw selectorFault(vectors.invalid, selector);
  if (!descriptor.isPresent) throw selectorFault(vectors.absent, selector);
  const segment = descriptor.toSegment(selector);
  if (core.state.isLong) segment.base |= readUpperHalf(core, selector, vectors.invalid);
  if (!isCanonical(segment.base)) throw selectorFault(vectors.invalid, selector);
  return [segment, descriptor];
}

const BY_INSTRUCTION = { invalid: VECTOR.GP, absent: VECTOR.NP };

export function loadLocalTable(
  core: Core,
  selector: number,
  vectors: { invalid: number; absent: number } = BY_INSTRUCTION,
): void {
  const table = isNull(selector) ? nullSegment(selector) : systemSegment(core, selector, [SYSTEM_TYPE.LDT], vectors)[0];
  core.state.setSegment(LDTR, table);
}

export function loadTaskRegister(core: Core, selector: number): void {
  const types = core.state.isLong ? [SYSTEM_TYPE.TSS] : [SYSTEM_TYPE.TSS, SYSTEM_TYPE.TSS_16];
  const [task, descriptor] = systemSegment(core, selector, types, BY_INSTRUCTION);
  task.attributes |= TSS_BUSY;
  writeType(core, descriptor, task.attributes);
  core.state.setSegment(TR, task);
}
