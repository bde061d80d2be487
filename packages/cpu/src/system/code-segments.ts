import type { SegmentState } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { highHalf, isCanonicalHalf, joinHalves, lowHalf } from "../mmu/halves.js";
import { ATTRIBUTE, CS, VECTOR } from "../state/architecture.js";
import { accessSegment, readDescriptor, rpl, type Descriptor } from "./descriptors.js";
import { Fault, selectorFault } from "./fault.js";
import type { Stack } from "./stack.js";

/** Where a far transfer goes, once it has passed its checks. */
export interface Destination {
  readonly code: SegmentState;
  readonly ip: bigint;
}

export function is64BitCode({ state }: Core, code: Pick<SegmentState, "attributes">): boolean {
  return state.isLong && (code.attributes & ATTRIBUTE.LONG) !== 0;
}

/** Checks that the offset lies in the segment. */
export function destination(core: Core, code: SegmentState, offset: bigint): Destination {
  const is64Bit = is64BitCode(core, code);
  const low = lowHalf(offset);
  const high = is64Bit ? highHalf(offset) : 0;
  if (is64Bit ? !isCanonicalHalf(high) : low >>> 0 > code.limit) throw new Fault(VECTOR.GP);
  return { code, ip: joinHalves(low, high) };
}

/** The last checks of a code segment that is to run at `cpl`. */
export function codeSegment(core: Core, descriptor: Descriptor, selector: number, cpl: number): SegmentState {
  if (core.state.isLong && descriptor.has(ATTRIBUTE.LONG | ATTRIBUTE.BIG)) throw selectorFault(VECTOR.GP, selector);
  if (!descriptor.isPresent) throw selectorFault(VECTOR.NP, selector);
  return accessSegment(core, descriptor, (selector & ~3) | cpl);
}

/** The code that a call, interrupt or trap gate leads to. The selector's RPL is the level it will run at. */
export function gateCode(core: Core, gate: Descriptor): SegmentState {
  const { cpl, isLong } = core.state;
  const selector = gate.gateSelector;
  const code = readDescriptor(core, selector, VECTOR.GP);
  if (!code.isCode || code.dpl > cpl || (isLong && !code.has(ATTRIBUTE.LONG))) throw selectorFault(VECTOR.GP, selector);
  return codeSegment(core, code, selector, code.isConforming ? cpl : code.dpl);
}

/** The code that a return or a task switch names. It will run at the selector's RPL. */
export function resumedCode(core: Core, selector: number, vector: number): SegmentState {
  const code = readDescriptor(core, selector, vector);
  const level = rpl(selector);
  if (!code.isCode || (code.isConforming ? code.dpl > level : code.dpl !== level))
    throw selectorFault(vector, selector);
  return codeSegment(core, code, selector, level);
}

/** Completes a transfer. Nothing can fault any more. */
export function arrive({ state }: Core, { code, ip }: Destination, stack?: Stack): void {
  stack?.commit();
  state.setSegment(CS, code);
  state.rip = ip;
  state.updateMode();
}
