import type { Processor } from "@vm/pdm";
import { describe, expect, test } from "vitest";
import { hasTools } from "../../../test/support/requirements.js";
import { assemble, canRun, readReport, TestBoard } from "./guests/test-board.js";
import { createMachine, ENGINES, isOnKvm, runUntil, TestInterruptController } from "./machine.js";

const code = (hex: string) => Buffer.from(hex.replaceAll(" ", ""), "hex");

/** Real mode, with all segments at zero. */
function startAt(processor: Processor, ip: number, registers = {}) {
  const state = processor.getState();
  Object.assign(state.segments.cs, { selector: 0, base: 0n });
  Object.assign(state.registers, { rip: BigInt(ip), rsp: 0x8000n }, registers);
  processor.setState(state);
}

/** Runs from one HLT to the next, with a count for a LOOP between them. */
function goOn(processor: Processor, rcx = 5000n) {
  const state = processor.getState();
  processor.setState({ ...state, registers: { ...state.registers, rcx }, activity: "running" });
  expect(runUntil(processor)).toBe("halted");
}

describe.each(ENGINES)("a processor on the engine %s", (name) => {
  function running(hex: string, deterministic = true) {
    const machine = createMachine(name, { deterministic });
    machine.memory.write(0x1000, code(hex));
    startAt(machine.processor, 0x1000);
    return machine;
  }

  test("shuts down at a triple fault, and stays so until it is reset", () => {
    // lidt [0x2000], which holds zeros; int3
    const { processor } = running("0f011e0020 cc");
    expect(runUntil(processor)).toBe("triple-fault");
    processor.setInterruptLine(true);
    expect([processor.run(10_000), processor.step()]).toEqual(["triple-fault", "triple-fault"]);
    expect(processor.getState().activity).toBe("shutdown");
    processor.reset("power-on");
    expect(processor.getState()).toMatchObject({ activity: "running", registers: { rip: 0xfff0n } });
  });

  test("stays halted while IF is clear, until an NMI", () => {
    const { processor, bytes } = running("f4 f4");
    bytes.writeUInt32LE(0x1001, 4 * 2);
    processor.setInterruptLine(true);
    expect(runUntil(processor)).toBe("halted");
    const count = isOnKvm ? processor.instructionCount : 1;
    expect([processor.run(10_000), processor.instructionCount]).toEqual(["halted", count]);
    processor.raiseNmi();
    expect(runUntil(processor)).toBe("halted");
    expect(processor.getState()).toMatchObject({ nmiBlocked: true, registers: { rip: 0x1002n, rsp: 0x7ffan } });
  });

  test("ends an endless loop near its limit without being deterministic", () => {
    const { processor } = running("40 ebfd", false);
    expect(processor.run(100_000)).toBe("limit");
    expect(processor.instructionCount).toBeGreaterThanOrEqual(100_000);
    if (!isOnKvm) expect(processor.instructionCount).toBeLessThan(110_000);
  });

  test("counts exactly during port and MMIO accesses, and stops right after one that interrupts the run", () => {
    // inc ax; out 0x10, al; inc bx; mov [0x9000], al; inc cx; jmp to the start
    const { processor, ports, memory } = running("40 e610 43 a20090 41 ebf6");
    const counts: number[] = [];
    const write = () => {
      if (counts.push(processor.instructionCount) === 40) processor.interruptRun();
    };
    ports.map(0x10, 1, { read: () => 0, write });
    memory.mapMmio(0x9000, 0x1000, { read: () => 0, write });
    expect(runUntil(processor)).toBe("interrupted");
    expect(processor.getState().registers).toMatchObject({ rip: 0x1007n, rbx: 20n, rcx: 19n });
    if (isOnKvm) return;
    expect(counts.map((count) => count - counts[0])).toEqual(
      counts.map((_, index) => 6 * (index >> 1) + 2 * (index & 1)),
    );
    expect(processor.instructionCount).toBe(6 * 19 + 4);
  });

  test.each(["f3aa", "f3ac", "f36e"])("does a bounded amount of work for each instruction that %s counts", (hex) => {
    const { processor, memory, ports } = running(hex, false);
    let accesses = 0;
    const device = { read: () => accesses++, write: () => accesses++ };
    memory.mapMmio(0x2000, 0xe000, device);
    ports.map(0, 1, device);
    startAt(processor, 0x1000, { rcx: 0xe000n, rdx: 0n, rsi: 0x2000n, rdi: 0x2000n });
    processor.step();
    expect(accesses).toBeGreaterThan(0);
    expect(accesses).toBeLessThanOrEqual(64);
  });

  test("follows a change of the memory map under hot code", () => {
    // mov al, 1; loop to the start; hlt; jmp to the start
    const { processor, memory } = running("b001 e2fc f4 ebf9");
    const other = memory.allocate("other", 0x1000);
    other.bytes.set(code("b002 e2fc f4 ebf9"));
    const result = () => (goOn(processor), processor.getState().registers.rax);
    expect(result()).toBe(1n);
    const mapping = memory.map(0x1000, other, { readOnly: true });
    expect(result()).toBe(2n);
    mapping.unmap();
    expect(result()).toBe(1n);
  });

  test("logs each page that hot code writes, again after the log is read", () => {
    // inc word [0x3000]; loop to the start; hlt; jmp to the start
    const { processor, memory, ram } = running("ff060030 e2fa f4 ebf7");
    goOn(processor);
    const log = memory.logDirtyPages(ram);
    for (let round = 0; round < 2; round++) {
      goOn(processor);
      expect([...log.take().subarray(0, 5)]).toEqual([0, 0, 0, 1, 0]);
    }
  });

  test("gives a state that it accepts after an instruction that ends at 4 GiB", () => {
    const { processor, memory } = running("90");
    const top = memory.allocate("top", 0x1000);
    top.bytes.fill(0x90);
    memory.map(0xffff_f000, top);
    const state = processor.getState();
    state.control.cr0 |= 1n;
    state.segments.cs = { selector: 8, base: 0n, limit: 0xffff_ffff, attributes: 0xc09b };
    state.registers.rip = 0xffff_ffffn;
    processor.setState(state);
    if (isOnKvm) processor.step();
    else processor.run(1);
    expect(processor.getState().registers.rip).toBe(0n);
  });

  test("refuses a state that no processor can be in, and keeps its own", () => {
    const { processor } = running("f4");
    runUntil(processor);
    const before = processor.getState();
    const spoilers = [
      (state) => (state.control.cr0 = 0x8000_0010n),
      (state) => (state.control.cr4 = 1n << 40n),
      (state) => (state.control.efer = 0x500n),
      (state) => (state.fxsave = new Uint8Array(100)),
      (state) => state.msrs.set(0x1234_5678, 1n),
    ] satisfies ((state: typeof before) => unknown)[];
    for (const spoil of spoilers) {
      const state = processor.getState();
      state.registers.rax = 7n;
      spoil(state);
      expect(() => processor.setState(state), String(spoil)).toThrow(RangeError);
      expect(processor.getState()).toEqual(before);
    }
  });

  test("shares memory and code with a second one, but no register", () => {
    // inc bx; lock add [0x3000], ax; loop to the start; hlt; jmp to the start
    const { processor: first, engine, bytes } = running("43 f001060030 e2f8 f4 ebf5");
    const second = engine.addProcessor(new TestInterruptController());
    startAt(first, 0x1000, { rax: 1n });
    startAt(second, 0x1000, { rax: 2n });
    for (let turn = 0; turn < 5; turn++) {
      goOn(first, 2000n);
      goOn(second, 1000n);
    }
    expect([first, second].map((processor) => processor.getState().registers.rbx)).toEqual([10_000n, 5000n]);
    expect(bytes.readUInt16LE(0x3000)).toBe(20_000);
    if (!isOnKvm) expect([first.instructionCount, second.instructionCount]).toEqual([30_009, 15_009]);

    // The second turns the first one's INC into a DEC, and asks for its own APIC ID: mov byte [0x1000], 0x4b; cpuid; hlt
    bytes.set(code("c60600104b 0fa2 f4"), 0x5000);
    startAt(second, 0x5000, { rax: 1n });
    goOn(second);
    goOn(first, 2000n);
    expect([first.getState().registers.rbx, second.getState().registers.rbx >> 24n]).toEqual([8000n, 1n]);
  });
});

describe.skipIf(!hasTools({ nasm: "nasm" }))("a processor's state is complete", () => {
  test.each(
    ["debug.asm", "long-mode.asm", "paging-pae.asm", "tasks.asm", "virtual-8086.asm", "devices.asm"].filter(canRun),
  )("%s passes when its processor is reset and restored every few instructions", (source) => {
    const board = new TestBoard(assemble(source), ENGINES[0]);
    const { processor } = board.machine;
    for (
      let turn = 0;
      board.run(source === "devices.asm" ? 41 : 1 + (turn % 5)) === "limit" && turn < 100_000;
      turn++
    ) {
      const state = processor.getState();
      processor.reset("power-on");
      processor.setState(state);
    }
    expect(readReport(source, Buffer.from(board.output))).toEqual(["done"]);
  });
});
