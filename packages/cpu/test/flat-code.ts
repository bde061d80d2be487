import { expect } from "vitest";
import { createMachine, runUntil, type Tier } from "./machine.js";

const CODE = 0x1_0000;

/** Flat 32-bit code, in hexadecimal. `runFrom` starts at an offset in it with a count in ECX, and gives EAX at the next HLT. */
export function loadFlatCode(tier: Tier, code: string, options = {}) {
  const { processor, memory, engine } = createMachine(tier, options);
  memory.write(CODE, Buffer.from(code, "hex"));
  const state = processor.getState();
  for (const name of ["cs", "ss", "ds", "es"]) {
    const segment = state.segments[name];
    Object.assign(segment, { base: 0n, limit: 0xffff_ffff, attributes: segment.attributes | 0xc000 });
  }
  state.control.cr0 |= 1n;
  const runFrom = (offset, turns = 0) => {
    Object.assign(state.registers, { rip: BigInt(CODE + offset), rsp: 0x7000n, rax: 0n, rcx: BigInt(turns) });
    processor.setState(state);
    expect(runUntil(processor)).toBe("halted");
    return Number(processor.getState().registers.rax);
  };
  const patch = (offset, bytes) => memory.write(CODE + offset, Buffer.from(bytes, "hex"));
  return { runFrom, patch, statistics: () => engine.statistics() };
}
