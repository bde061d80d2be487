// What the contract tests leave open, because only an engine on the hardware can get it wrong.
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";

import { GuestMemory, PortBus, type Processor, type ProcessorState } from "@vm/pdm";
import { describe, expect, onTestFinished, test } from "vitest";
import { createEngine } from "../../../cpu/src/index.js";
import { createMachine, type EngineName, runUntil, TestInterruptController } from "../../../cpu/test/machine.js";
import { openKvm } from "../../src/node/index.js";

const TSC = 0x10;

/** Runs bytes at 0x1000 in real mode, with all segments at zero. */
function start(processor: Processor, memory: GuestMemory, hex: string, registers = {}) {
  memory.write(0x1000, Buffer.from(hex.replaceAll(" ", ""), "hex"));
  const state = processor.getState();
  Object.assign(state.segments.cs, { selector: 0, base: 0n });
  Object.assign(state.registers, { rip: 0x1000n, rsp: 0x8000n }, registers);
  processor.setState({ ...state, activity: "running" });
}

function machineOn(name: EngineName = "kvm") {
  const machine = createMachine(name);
  const { processor, memory, engine } = machine;
  onTestFinished(() => engine.dispose());
  return {
    ...machine,
    /** @returns The registers at the first HLT. */
    run(hex: string, registers = {}) {
      start(processor, memory, hex, registers);
      expect(runUntil(processor)).toBe("halted");
      return processor.getState().registers;
    },
  };
}

describe("a guest on KVM", () => {
  test("runs on the hardware, and the translator runs none of its ordinary instructions", () => {
    // mov ecx, 1000000; inc eax; dec ecx; jnz back; out 0x80, al; hlt
    const { run, engine } = machineOn();
    expect(run("66b940420f00 6640 6649 75fa e680 f4").rax).toBe(1_000_000n);
    expect(engine.statistics()).toMatchObject({ portExits: 1, declinedInstructions: 0, translatorRuns: 0 });
  });

  test("sees the translator's CPUID and model-specific registers", () => {
    const [native, translated] = [machineOn(), machineOn("interpreter")];
    const leaves = [0, 1, 2, 4, 6, 7, 0xb, 0xd, 0x4000_0000, ...[0, 1, 2, 7, 8].map((leaf) => 0x8000_0000 + leaf)];
    for (const [rax, rcx] of leaves.flatMap((leaf) => [0n, 1n].map((subleaf) => [BigInt(leaf), subleaf]))) {
      expect(native.run("0fa2 f4", { rax, rcx }), `leaf ${rax}`).toEqual(translated.run("0fa2 f4", { rax, rcx }));
    }
    // Each fault comes to the HLT, with its frame on the stack. The last is KVM's own clock.
    for (const { bytes } of [native, translated]) bytes.writeUInt32LE(0x1002, 4 * 13);
    for (const rcx of [0x1bn, 0x3an, 0x48n, 0xfen, 0x1a0n, 0x277n, 0x2ffn, 0x802n, 0xc001_0015n, 0x4b56_4d01n]) {
      expect(native.run("0f32 f4", { rcx }), `MSR ${rcx}`).toEqual(translated.run("0f32 f4", { rcx }));
    }
  });

  test("switches off the machine's own APIC, and CPUID follows", () => {
    const { run, interrupts } = machineOn();
    // wrmsr; mov eax, 1; cpuid; hlt
    const { rdx } = run("0f30 66b801000000 0fa2 f4", { rcx: 0x1bn, rax: 0xfed0_0100n, rdx: 0n });
    expect([interrupts.baseRegister, rdx & 0x200n]).toEqual([0xfed0_0100n, 0n]);
  });

  test("gives back every register that it was given", () => {
    const { processor, bytes, engine } = machineOn();
    // Long mode, with the first 2 MiB in one page. mov rax, cr8; inc rax; mov cr8, rax; hlt
    [0x1_1003, 0x1_2003, 0x83].forEach((entry, level) => bytes.writeUInt32LE(entry, 0x1_0000 + 0x1000 * level));
    bytes.write("440f20c048ffc0440f22c0f4", 0x1000, "hex");
    const state = processor.getState();
    Object.keys(state.registers).forEach(
      (name, index) => (state.registers[name] = 0x0101_0101_0101_0101n * BigInt(index)),
    );
    Object.assign(state.registers, { rip: 0x1000n, rflags: 0x20_0402n });
    state.control = { cr0: 0x8005_0033n, cr2: 0x1234_5678_9abcn, cr3: 0x1_0000n, cr4: 0x6a0n, efer: 0xd01n };
    state.segments.cs = { selector: 0x10, base: 0n, limit: 0xffff_ffff, attributes: 0xa09b };
    state.segments.gs = { selector: 0x2b, base: 0x7fff_1234_0000n, limit: 0xffff_ffff, attributes: 0xc0f3 };
    state.segments.tr = { selector: 0x40, base: 0xffff_fe00_0000_3000n, limit: 0x67, attributes: 0x8b };
    state.idtr = { base: 0xffff_fe00_0000_0000n, limit: 0xfff };
    Object.assign(state.debug, { dr0: 1n, dr1: 2n, dr2: 3n, dr3: 4n });
    state.fxsave.set([0x7f, 0x02, 0x00, 0x30, 0xc0]);
    state.fxsave.set([0xc0, 0x7f], 24);
    for (let at = 32; at < 416; at++) state.fxsave[at] = at >= 160 || at % 16 < 10 ? at : 0;
    for (const number of [0x174, 0x175, 0x176, 0x1a0, 0xc000_0103, 0xc000_0102]) state.msrs.set(number, BigInt(number));
    for (const number of [1, 2, 3, 4]) state.msrs.set(0xc000_0080 + number, BigInt(number << 12));
    state.nmiBlocked = true;
    processor.setState(state);
    const before: ProcessorState = processor.getState();

    expect(runUntil(processor)).toBe("halted");
    const after = processor.getState();
    for (const { msrs } of [before, after]) msrs.delete(TSC);
    expect(after).toEqual({ ...before, activity: "halted", registers: { ...before.registers, rax: 1n, rip: 0x100cn } });
    expect(engine.statistics().declinedInstructions).toBe(0);
  });

  test("takes each interrupt once, wherever its runs end", () => {
    const { processor, memory, bytes, interrupts, ports } = machineOn();
    // The handler: inc bx; iret. The guest: sti; in al, 0x80; cli; jmp back
    bytes.writeUInt32LE(0x2000, 4 * 0x20);
    bytes.write("43cf", 0x2000, "hex");
    start(processor, memory, "fb e480 fa ebfa");
    let taken = 0n;
    interrupts.onAcknowledge = () => {
      processor.setInterruptLine(false);
      if (++taken % 2n) processor.interruptRun();
      return 0x20;
    };
    ports.map(0x80, 1, { read: () => (processor.setInterruptLine(taken < 30n), 0), write() {} });
    while (taken < 30n || processor.getState().registers.rip >= 0x2000n) {
      processor.run(1);
      processor.setState(processor.getState());
    }
    expect(processor.getState().registers.rbx).toBe(30n);
  });

  test("shows a device its present registers at each access", () => {
    const { run, ports, processor } = machineOn();
    const seen = [];
    ports.map(0x80, 1, { read: () => 0, write: () => void seen.push(processor.getState().registers.rbx) });
    // inc bx; out 0x80, al; inc bx; out 0x80, al; inc bx; hlt
    expect([run("43 e680 43 e680 43 f4").rbx, seen]).toEqual([3n, [1n, 2n]]);
  });

  test("wraps at 1 MiB while the A20 gate is closed, and cannot write to ROM", () => {
    const { run, memory, bytes } = machineOn();
    // push 0xffff; pop es; inc byte [es:0x3010]; hlt
    const increment = () => run("6aff 07 26fe061030 f4");
    for (const isOpen of [true, false, false, true, true]) {
      memory.a20Enabled = isOpen;
      increment();
    }
    const rom = memory.allocate("rom", 0x1000);
    memory.map(0x10_3000, rom, { readOnly: true });
    increment();
    expect([bytes[0x3000], bytes[0x10_3000], rom.bytes[0]]).toEqual([2, 3, 0]);
  });

  test("keeps the dirty pages of a frame buffer that has moved", () => {
    const { run, memory } = machineOn();
    const vram = memory.allocate("vram", 0x4000);
    const log = memory.logDirtyPages(vram);
    const window = memory.map(0xa000, vram, { offset: 0x1000, size: 0x2000 });
    // mov [0xb000], al; hlt
    run("a200b0 f4");
    window.unmap();
    memory.map(0xb000, vram);
    run("a200b0 f4");
    expect([[...log.take()], [...log.take()]]).toEqual([
      [1, 0, 1, 0],
      [0, 0, 0, 0],
    ]);
  });

  test("runs what the kernel's emulator cannot: code in a device, and x87 loads from one", () => {
    const { run, memory } = machineOn();
    // The device holds: mov al, 7; ret
    const contents = Buffer.from("b007c300", "hex");
    memory.mapMmio(0x9000, 0x1000, { read: (at, size) => (at < 4 ? contents.readUIntLE(at, size) : 0), write() {} });
    // call 0x9000; fninit; fild word [0x9000]; fistp word [0x3000]; mov bx, [0x3000]; hlt
    expect(run("e8fd7f dbe3 df060090 df1e0030 8b1e0030 f4")).toMatchObject({ rax: 7n, rbx: 0x7b0n });
  });

  test("does not run stale translations of code that it has changed on the hardware", () => {
    const { run, engine, processor, bytes } = machineOn();
    // At 0x2000: mov al, 1; hlt
    bytes.write("b001f4", 0x2000, "hex");
    const translated = () => {
      engine.debug.watchDevices({ ports: true, mmio: false });
      const { rax } = run("e9fd0f");
      engine.debug.watchDevices({ ports: false, mmio: false });
      return rax;
    };
    engine.debug.setListener({ hasBreakpoints: () => false, watchesData: () => false } as never);
    expect(translated()).toBe(1n);
    // inc byte [0x2001]; hlt
    run("fe060120 f4");
    expect([translated(), processor.getState().registers.rip]).toEqual([2n, 0x2003n]);
    expect(engine.statistics().translatorRuns).toBeGreaterThan(1);
  });
});

describe("the time-stamp counter on KVM", async () => {
  const kvm = await openKvm({ createTranslator: createEngine });

  test("has the rate that CPUID gives, is one for all processors, and stands still with the clock", () => {
    const memory = new GuestMemory(0x10000);
    memory.map(0, memory.allocate("ram", 0x10000));
    let setRunning;
    const clock = { now: () => 0, observe: (listener) => (setRunning = listener)(true) };
    const engine = kvm.createEngine({ memory, ports: new PortBus(), clock });
    onTestFinished(() => engine.dispose());
    setRunning(false);
    const processors = [0, 1].map(() => engine.addProcessor(new TestInterruptController()));
    const run = (index: number, hex: string, registers = {}) => {
      start(processors[index], memory, hex, registers);
      runUntil(processors[index]);
      return processors[index].getState().registers;
    };
    const { rax, rbx } = run(0, "0fa2 f4", { rax: 0x15n });
    const ticksPerMs = (1e6 * Number(rbx)) / Number(rax);
    setRunning(true);
    for (const processor of processors) processor.getState();
    /** The guest's time in milliseconds, between two of the host's. */
    const read = (index: number) => {
      const [before, { rax, rdx }, after] = [performance.now(), run(index, "0f31 f4"), performance.now()];
      return { before, guest: Number((rdx << 32n) | rax) / ticksPerMs, after };
    };
    const sleep = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);

    const first = read(0);
    sleep();
    const second = read(0);
    expect(second.guest - first.guest).toBeGreaterThan(0.99 * (second.before - first.after));
    expect(second.guest - first.guest).toBeLessThan(1.01 * (second.after - first.before));

    setRunning(false);
    const stopped = processors[0].getState().msrs.get(TSC);
    for (const processor of processors)
      processor.setState({ ...processor.getState(), msrs: new Map([[TSC, stopped]]) });
    sleep();
    expect(processors[0].getState().msrs.get(TSC)).toBe(stopped);
    const resumedMs = performance.now();
    setRunning(true);
    const later = [0, 1, 0, 1].map(read);
    const times = [Number(stopped) / ticksPerMs, ...later.map(({ guest }) => guest)];
    expect(times).toEqual(times.toSorted((a, b) => a - b));
    expect(times[4] - times[0]).toBeLessThan(1.01 * (later[3].after - resumedMs));
  });
});

describe("the process around KVM", () => {
  test("keeps its signals, and its children get none blocked", async () => {
    const { processor, memory } = machineOn();
    start(processor, memory, "ebfe");
    const signalled = once(process, "SIGUSR2");
    const alive = setInterval(() => {}, 1000);
    processor.run(1);
    process.kill(process.pid, "SIGUSR2");
    expect(processor.run(1e6)).toBe("limit");
    await signalled;
    clearInterval(alive);
    expect(spawnSync("cat", ["/proc/self/status"], { encoding: "utf8" }).stdout).toMatch(/SigBlk:\s+0{16}/);
  });

  test("gets all descriptors and mappings back from a disposed engine, whose state can still be read", () => {
    const held = () => [
      readdirSync("/proc/self/fd").length,
      readFileSync("/proc/self/maps", "utf8").split("kvm-vcpu").length,
    ];
    const before = held();
    const { processor, memory, engine } = machineOn();
    start(processor, memory, "b005 f4");
    runUntil(processor);
    engine.dispose();
    expect([held(), processor.getState().registers.rax]).toEqual([before, 5n]);
    expect(() => processor.run(1)).toThrow("disposed");
  });
});
