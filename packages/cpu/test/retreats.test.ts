import { expect, test } from "vitest";
import { createMachine, runUntil } from "./machine.js";

/** Real mode. BX wanders over 0x8000 to 0xBFFF, whose second page is MMIO. ADC reads the carry across each access. */
const WALK = [
  "0307", // again: add ax, [bx]
  "1117", // adc [bx], dx
  "50", // push ax
  "5a", // pop dx
  "11c5", // adc bp, ax
  "81c35505", // add bx, 0x555
  "81e3ffbf", // and bx, 0xbfff
  "67e2ed", // loop again, with ECX
  "f4", // hlt
].join("");

function walk(tier, turns, deterministic) {
  const { processor, memory, bytes, engine } = createMachine(tier, { deterministic });
  const log = [];
  memory.mapMmio(0x9000, 0x1000, {
    read: (offset) => (log.push(processor.instructionCount), offset * 31),
    write: (offset, size, value) => log.push(processor.instructionCount, offset, size, value),
  });
  memory.write(0x1000, Buffer.from(WALK, "hex"));
  const state = processor.getState();
  Object.assign(state.segments.cs, { selector: 0, base: 0n });
  Object.assign(state.registers, { rip: 0x1000n, rsp: 0x7000n, rbx: 0x8000n, rcx: BigInt(turns) });
  processor.setState(state);
  expect(runUntil(processor)).toBe("halted");
  const ram = bytes.toString("hex", 0x6000, 0xd000);
  const outcome = {
    registers: processor.getState().registers,
    count: processor.instructionCount,
    ram,
    log: log.join(),
  };
  return { outcome, retreats: engine.statistics().retreats };
}

test.each([true, false])("a translation that retreats does each access once (deterministic: %s)", (deterministic) => {
  const { outcome, retreats } = walk("regions", 20_000, deterministic);
  expect(outcome).toEqual(walk("interpreter", 20_000, deterministic).outcome);
  expect(retreats).toBeGreaterThan(100);
});

test("code that keeps retreating is translated again with calls of the slow path", () => {
  const [sooner, later] = [200_000, 300_000].map((turns) => walk("regions", turns, false));
  expect(later.retreats).toBe(sooner.retreats);
  expect(sooner.outcome).toEqual(walk("interpreter", 200_000, false).outcome);
});
