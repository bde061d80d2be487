import type { SegmentState } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { lowHalf } from "../mmu/halves.js";
import {
  ARITHMETIC_FLAGS,
  ATTRIBUTE,
  CS,
  DEFINED_FLAGS,
  DS,
  ES,
  FS,
  GS,
  RFLAGS,
  RSP,
  SS,
  VECTOR,
} from "../state/architecture.js";
import { arrive, destination, is64BitCode, resumedCode } from "./code-segments.js";
import { rpl, virtual8086Segment } from "./descriptors.js";
import { Fault, selectorFault } from "./fault.js";
import { realSegment, stackSegment } from "./segment-loads.js";
import { readTask, Stack } from "./stack.js";
import { switchTask } from "./task-switch.js";

// Intel SDM vol. 2A, IRET, and vol. 2B, RET.

const DATA_SEGMENTS = [ES, DS, FS, GS];

function usesSelectors({ state }: Core): boolean {
  return state.isProtected && !state.isVirtual8086;
}

function returnCode(core: Core, selector: number): SegmentState {
  if (!usesSelectors(core)) return realSegment(core, CS, selector);
  if (rpl(selector) < core.state.cpl) throw selectorFault(VECTOR.GP, selector);
  return resumedCode(core, selector, VECTOR.GP);
}

function goesOutwards(core: Core, code: SegmentState): boolean {
  return usesSelectors(core) && rpl(code.selector) > core.state.cpl;
}

/** Pops the stack pointer and the stack segment of the code that is returned to. */
function popStack(core: Core, stack: Stack, size: number, code: SegmentState): Stack {
  const pointer = stack.pop(size);
  const is64Bit = is64BitCode(core, code);
  const segment = stackSegment(core, stack.popSelector(size), rpl(code.selector), VECTOR.GP, is64Bit);
  return new Stack(core, segment, pointer, is64Bit);
}

/** The outer level must not keep segments that it could not load. Their bases stay, which SWAPGS relies on. */
function dropPrivilegedSegments({ state }: Core, level: number): void {
  const conformingCode = ATTRIBUTE.CODE | ATTRIBUTE.CONFORMING;
  for (const segment of DATA_SEGMENTS) {
    const attributes = state.attributes(segment);
    const isHidden =
      (attributes & conformingCode) !== conformingCode && ((attributes >> ATTRIBUTE.DPL_SHIFT) & 3) < level;
    if (isHidden && (attributes & ATTRIBUTE.PRESENT || state.selector(segment) !== 0)) {
      state.setSegment(segment, {
        ...state.segment(segment),
        selector: 0,
        attributes: attributes & ~ATTRIBUTE.PRESENT,
      });
    }
  }
}

/** @param released - The bytes of parameters to remove, from both stacks if the level changes. */
export function farReturn(core: Core, size: number, released: number): void {
  let stack = Stack.current(core);
  const offset = stack.pop(size);
  const code = returnCode(core, stack.popSelector(size));
  const outwards = goesOutwards(core, code);
  stack.skip(released);
  if (outwards) {
    stack = popStack(core, stack, size, code);
    stack.skip(released);
  }
  const to = destination(core, code, offset);
  if (outwards) dropPrivilegedSegments(core, rpl(code.selector));
  arrive(core, to, stack);
}

/** The flags that IRET may change at the current privilege level. */
function restorableFlags({ state }: Core, size: number): number {
  let flags = ARITHMETIC_FLAGS | RFLAGS.TF | RFLAGS.DF | RFLAGS.NT | RFLAGS.RF | RFLAGS.AC | RFLAGS.ID;
  if (state.cpl <= state.iopl) flags |= RFLAGS.IF;
  if (state.cpl === 0) flags |= RFLAGS.IOPL | (state.isProtected ? RFLAGS.VIF | RFLAGS.VIP : 0);
  return size === 2 ? flags & 0xffff : flags;
}

export function interruptReturn(core: Core, size: number): void {
  const { state } = core;
  core.unblockNmi();
  if (state.isVirtual8086 && state.iopl < 3) throw new Fault(VECTOR.GP);
  if (usesSelectors(core) && state.systemFlags & RFLAGS.NT) {
    if (state.isLong) throw new Fault(VECTOR.GP);
    return switchTask(core, Number(readTask(core, 0, 2)), "return");
  }

  let stack = Stack.current(core);
  const offset = stack.pop(size);
  const selector = stack.popSelector(size);
  const flags = lowHalf(stack.pop(size));
  if (flags & RFLAGS.VM && state.isProtected && !state.isLong && state.cpl === 0) {
    returnToVirtual8086(core, stack, selector, offset, flags);
  } else {
    const code = returnCode(core, selector);
    const outwards = goesOutwards(core, code);
    if (outwards || state.is64Bit) stack = popStack(core, stack, size, code);
    const to = destination(core, code, offset);
    const restored = restorableFlags(core, size);
    state.rflags = (state.systemFlags & ~restored) | (flags & restored);
    if (outwards) dropPrivilegedSegments(core, rpl(selector));
    arrive(core, to, stack);
  }
  core.noticeReturn();
}

function returnToVirtual8086(core: Core, stack: Stack, selector: number, offset: bigint, flags: number): void {
  const { state } = core;
  const pointer = stack.pop(4);
  const segments = [SS, ...DATA_SEGMENTS].map((segment) => [segment, stack.popSelector(4)]);
  for (const [segment, value] of segments) state.setSegment(segment, virtual8086Segment(value));
  state.registers[RSP] = pointer;
  state.rflags = flags & DEFINED_FLAGS;
  arrive(core, { code: virtual8086Segment(selector), ip: offset & 0xffffn });
}
