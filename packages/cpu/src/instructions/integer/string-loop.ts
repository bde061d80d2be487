import type { Address } from "../../semantics/guest-access.js";
import type { Operations } from "../../semantics/operations.js";
import { ES, RCX, RDI, RFLAGS, type RSI } from "../../state/architecture.js";
import { RUN, STATE } from "../../state/layout.js";
import { load, U32 } from "../../wasm/memory.js";
import { i32, select, type Int } from "../../wasm/value.js";

/** A part counts as one instruction, so one that goes element by element must be short, or a run would seem to hang. */
const MAX_SLOW_ELEMENTS = 32;

type IndexRegister = typeof RSI | typeof RDI;

export interface StringInstruction {
  /** The bytes in an element. */
  readonly size: number;
  readonly indexes: readonly IndexRegister[];
  /** Handles the element that the indexes point at. */
  readonly element: () => void;
  /** The element sets ZF, which ends REPE and REPNE. */
  readonly compares?: boolean;
  /** Handles so many bytes upwards at once, all within one page of each index, and then calls `done`; or does neither. */
  readonly bulk?: (bytes: Int, done: () => void) => void;
}

/** ES:rDI, or rSI in DS or the segment that a prefix names. */
export function stringAddress(cpu: Operations, index: IndexRegister): Address {
  return { segment: index === RDI ? ES : cpu.segment, offset: cpu.readRegister(index, cpu.addressSize) };
}

/**
 * Emits a string instruction with its prefix. A repeated one handles elements up to the next page boundary at most,
 * and then jumps to itself, so that interrupts get in. Each such part counts as one instruction.
 */
export function emitString(cpu: Operations, instruction: StringInstruction): void {
  const { size, indexes, element, compares, bulk } = instruction;
  const { addressSize } = cpu;
  const isDown = cpu.let(load(U32, STATE.systemFlags).and(RFLAGS.DF));
  const step = cpu.let(select(isDown, i32(-size), i32(size)));
  const addTo = (register: number, amount: Int): void =>
    cpu.writeRegister(register, addressSize, cpu.readRegister(register, addressSize).toI64().add(amount.toI64Signed()));
  const advance = (elements: Int): void => {
    for (const index of indexes) addTo(index, step.mul(elements));
    if (cpu.repeat !== "none") addTo(RCX, elements.neg());
  };
  if (cpu.repeat === "none") {
    element();
    return advance(i32(1));
  }

  const hasMore = (): Int => cpu.readRegister(RCX, addressSize).ne(0);
  const repeats = cpu.variable(i32(0));
  cpu.flags.commit();
  cpu.block((finished) => {
    cpu.goToIf(hasMore().isZero(), finished);
    const elements = elementsInPart(cpu, instruction, isDown);
    cpu.block((partDone) => {
      const done = (): void => {
        advance(elements);
        cpu.goTo(partDone);
      };
      if (bulk) cpu.if(isDown.isZero(), () => bulk(cpu.let(elements.mul(size)), done));
      cpu.store(U32, RUN.busAccesses, 0);
      cpu.loop((again) => {
        element();
        advance(i32(1));
        if (compares) cpu.goToIf(cpu.flags.get("zf").eq(cpu.repeat === "rep" ? 0 : 1), finished);
        cpu.set(elements, elements.sub(1));
        cpu.goToIf(elements.ne(0).and(load(U32, RUN.busAccesses).ltU(MAX_SLOW_ELEMENTS)), again);
      });
    });
    cpu.set(repeats, hasMore());
  });
  cpu.jump(cpu.ownTarget(), repeats);
}

/** At least one. */
function elementsInPart(cpu: Operations, { size, indexes, bulk }: StringInstruction, isDown: Int): Int {
  const count = cpu.readRegister(RCX, cpu.addressSize).toI64();
  const allowed = load(U32, RUN.repeatLimit);
  const isSlow = bulk ? isDown.ne(0) : i32(1);
  const limit = cpu.let(select(isSlow.and(allowed.gtU(MAX_SLOW_ELEMENTS)), i32(MAX_SLOW_ELEMENTS), allowed));
  const elements = cpu.variable(select(count.ltU(limit.toI64()), count.toI32(), limit));
  for (const index of indexes) {
    const inPage = cpu.readRegister(index, 2).and(0xfff);
    const fitting = cpu.let(select(isDown, inPage.add(size), i32(0x1000).sub(inPage)).shrU(Math.log2(size)));
    cpu.set(elements, select(fitting.ltU(elements), fitting, elements));
  }
  cpu.set(elements, elements.add(elements.isZero()));
  return elements;
}
