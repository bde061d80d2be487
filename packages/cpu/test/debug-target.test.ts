import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { DebugAction, DebugListener } from "@vm/pdm";
import { describe, expect, test } from "vitest";
import { hasTools } from "../../../test/support/requirements.js";
import { temporaryDirectory } from "../../../test/support/temporary.js";
import { MSR } from "../src/system/msrs.js";
import { assemble, readReport, TestBoard } from "./guests/test-board.js";
import {
  createMachine,
  type EngineName,
  ENGINES,
  isOnKvm,
  runUntil,
  TestInterruptController,
  type Tier,
  TIERS,
} from "./machine.js";

const tiers = Object.keys(TIERS) as Tier[];
const pageOf = (address: bigint) => address & ~0xfffn;

/** Counts the hits of some addresses, each silent up to a count, and keeps a log of all else that it is told. */
class Recorder implements DebugListener {
  readonly silentUpTo = new Map<bigint, number>();
  readonly watched = new Set<bigint>();
  readonly hits = new Map<bigint, number>();
  readonly log: string[] = [];
  answer: DebugAction = "continue";
  afterAnswer: "continue" | "halt" = "continue";
  onReport = () => {};

  hasBreakpoints(page: bigint) {
    return [...this.silentUpTo.keys()].some((address) => pageOf(address) === page);
  }

  watchesData(page: bigint) {
    return this.watched.has(page);
  }

  silentHits(address: bigint) {
    const limit = this.silentUpTo.get(address);
    return limit === undefined ? undefined : Math.max(0, limit - (this.hits.get(address) ?? 0));
  }

  addHits(address: bigint, count: number) {
    this.hits.set(address, (this.hits.get(address) ?? 0) + count);
  }

  beforeInstruction(processor: number, address: bigint) {
    this.addHits(address, 1);
    return this.note(`${processor} at ${address.toString(16)}`, this.answer);
  }

  beforeAccess(processor, { space, address, size, reads, writes }) {
    return this.note(
      `${processor} ${space} ${address.toString(16)} ${reads ? "r" : ""}${writes ? "w" : ""}${size}`,
      this.answer,
    );
  }

  afterInstruction(processor: number) {
    return this.note(`${processor} after`, this.afterAnswer);
  }

  private note<Answer>(line: string, answer: Answer) {
    this.log.push(line);
    this.onReport();
    return answer;
  }
}

describe.each(ENGINES)("debugging on the engine %s", (name) => {
  /** Real mode, with the code at 0x1000 and interrupt 0x20 going to an IRET at 0x5000. */
  function debugged(hex: string, { deterministic = true, processors = 1 } = {}) {
    const machine = createMachine(name, { deterministic });
    const { engine, bytes, processor } = machine;
    bytes.write(hex.replaceAll(" ", ""), 0x1000, "hex");
    bytes.writeUInt32LE(0x5000, 4 * 0x20);
    bytes[0x5000] = 0xcf;
    machine.interrupts.onAcknowledge = () => (processor.setInterruptLine(false), 0x20);
    const others = Array.from({ length: processors - 1 }, () => engine.addProcessor(new TestInterruptController()));
    for (const each of [processor, ...others]) {
      const state = each.getState();
      Object.assign(state.segments.cs, { selector: 0, base: 0n });
      Object.assign(state.registers, { rip: 0x1000n, rsp: 0x8000n, rflags: 0x202n, rdx: 0n });
      each.setState(state);
    }
    const recorder = new Recorder();
    const target = engine.debug;
    target.setListener(recorder);
    return {
      ...{ ...machine, others, recorder, target, log: recorder.log },
      registers: () => processor.getState().registers,
      /** Goes round a loop until it is hot, and stops at its start. */
      warmUp() {
        runUntil(processor, () => processor.instructionCount >= 20_000);
        while (processor.getState().registers.rip !== 0x1000n) processor.step();
      },
      hitsAt: (address: bigint) => (target.collectHits(), recorder.hits.get(address)),
      breakAt(address: bigint, silent = 0) {
        target.pageChanged(address);
        recorder.silentUpTo.set(address, silent);
      },
      watch(page: bigint) {
        recorder.watched.add(page);
        target.pageChanged(page);
      },
    };
  }

  const exactOrNot = isOnKvm ? [false] : [true, false];
  // inc eax; inc ebx; jmp back
  const LOOP = "6640 6643 ebfa";

  test.each(exactOrNot)("halts inside a hot loop, and runs the instruction once (exact: %s)", (deterministic) => {
    const { processor, recorder, breakAt, warmUp, registers, bytes, log } = debugged(LOOP, { deterministic });
    warmUp();
    recorder.answer = "halt";
    breakAt(0x1002n);
    runUntil(processor);
    const { rbx } = registers();
    for (const turn of [1n, 2n, 3n]) {
      expect(runUntil(processor)).toBe("interrupted");
      expect(registers()).toMatchObject({ rip: 0x1002n, rax: rbx + turn + 1n, rbx: rbx + turn });
    }
    expect(log.slice(0, 3)).toEqual(["0 at 1002", "0 after", "0 at 1002"]);
    expect(bytes.toString("hex", 0x1000, 0x1006)).toBe("66406643ebfa");
  });

  test.each(exactOrNot)("counts silently, and reports the first hit past that (exact: %s)", (deterministic) => {
    const { processor, recorder, breakAt, registers, hitsAt, engine, log } = debugged(LOOP, { deterministic });
    recorder.answer = "halt";
    breakAt(0x1002n, 50_000);
    runUntil(processor, () => registers().rbx > 0n);
    expect(hitsAt(0x1002n)).toBe(Number(registers().rbx));
    expect(runUntil(processor)).toBe("interrupted");
    expect([registers().rbx, recorder.hits.get(0x1002n), log]).toEqual([50_000n, 50_001, ["0 at 1002"]]);
    if (!isOnKvm) expect(engine.statistics().singleSteps).toBeLessThan(10);
  });

  test("hands over its hits when the page changes, and forgets a cleared breakpoint", () => {
    const { processor, recorder, breakAt, registers, hitsAt, target } = debugged(LOOP);
    breakAt(0x1002n, Infinity);
    runUntil(processor, () => registers().rbx > 1000n);
    const { rbx } = registers();
    target.pageChanged(0x1fffn);
    expect(recorder.hits.get(0x1002n)).toBe(Number(rbx));
    recorder.silentUpTo.clear();
    runUntil(processor, () => registers().rbx > rbx);
    expect(hitsAt(0x1002n)).toBe(Number(rbx));
  });

  test("takes a breakpoint that a callback sets, from the next instruction on", () => {
    const { processor, recorder, breakAt, warmUp, log } = debugged(LOOP);
    warmUp();
    breakAt(0x1000n);
    recorder.onReport = () => (log.length === 1 ? breakAt(0x1002n) : processor.interruptRun());
    runUntil(processor);
    expect(log).toEqual(["0 at 1000", "0 at 1002"]);
  });

  test("finishes the instruction that it halted at before it takes an interrupt", () => {
    const { processor, recorder, breakAt, registers, hitsAt } = debugged(LOOP);
    recorder.answer = "halt";
    breakAt(0x1002n);
    breakAt(0x5000n, Infinity);
    runUntil(processor);
    processor.setInterruptLine(true);
    runUntil(processor);
    expect([registers().rbx, hitsAt(0x1002n), hitsAt(0x5000n)]).toEqual([1n, 2, 1]);
  });

  test("does not report a halted instruction again after its state is set, but does after a reset", () => {
    const { processor, recorder, breakAt, registers } = debugged(LOOP);
    recorder.answer = "halt";
    breakAt(0x1002n);
    runUntil(processor);
    const state = processor.getState();
    processor.setState(state);
    processor.step();
    expect(registers()).toMatchObject({ rip: 0x1004n, rbx: 1n });
    runUntil(processor);
    processor.reset("power-on");
    processor.setState(state);
    expect([runUntil(processor), registers().rbx]).toEqual(["interrupted", 0n]);
  });

  test("reports an instruction anew when RIP has left it and comes back", () => {
    const { processor, recorder, breakAt, registers } = debugged(LOOP);
    recorder.answer = "halt";
    breakAt(0x1002n);
    runUntil(processor);
    processor.setState({ ...processor.getState(), registers: { ...registers(), rip: 0x1000n } });
    expect(runUntil(processor)).toBe("interrupted");
    expect(registers()).toMatchObject({ rip: 0x1002n, rax: 2n, rbx: 0n });
  });

  test("a step counts a hit, and can be halted before and after its instruction", () => {
    const { processor, recorder, breakAt, registers, hitsAt, log } = debugged(LOOP);
    breakAt(0x1000n, Infinity);
    breakAt(0x1002n);
    recorder.answer = recorder.afterAnswer = "halt";
    const places = [1, 2, 3, 4].map(() => (processor.step(), registers().rip));
    expect(places).toEqual([0x1002n, 0x1002n, 0x1004n, 0x1000n]);
    expect([hitsAt(0x1000n), log]).toEqual([1, ["0 at 1002", "0 after"]]);
  });

  test("shows exact registers and flags to a callback in the middle of hot code", () => {
    // inc eax; cmp eax, eax; mov [0x3000], eax; jmp back
    const { processor, recorder, breakAt, watch, warmUp, registers } = debugged("6640 6639c0 66a30030 ebf5");
    warmUp();
    const rax = registers().rax + 1n;
    const seen = [];
    recorder.answer = "follow";
    recorder.onReport = () => {
      if (seen.push([registers().rip, registers().rax, registers().rflags & 0x40n]) === 4) processor.interruptRun();
    };
    breakAt(0x1002n);
    watch(0x3000n);
    runUntil(processor);
    expect(seen).toEqual([
      [0x1002n, rax, 0n],
      [0x1005n, rax, 0x40n],
      [0x1005n, rax, 0x40n],
      [0x1009n, rax, 0x40n],
    ]);
  });

  test("holds back a watched write in a hot loop, and counts the instruction once", () => {
    // inc dword [0x2ffe], which crosses into the watched page; jmp back
    const { processor, recorder, breakAt, watch, warmUp, bytes, hitsAt, log } = debugged("66ff06fe2f ebf9");
    breakAt(0x1000n, Infinity);
    warmUp();
    const count = bytes.readUInt32LE(0x2ffe);
    watch(0x3000n);
    recorder.answer = recorder.afterAnswer = "halt";
    expect([runUntil(processor), bytes.readUInt32LE(0x2ffe)]).toEqual(["interrupted", count]);
    expect([runUntil(processor), bytes.readUInt32LE(0x2ffe)]).toEqual(["interrupted", count + 1]);
    expect([hitsAt(0x1000n), log]).toEqual([count + 1, ["0 linear 2ffe rw4", "0 after"]]);
  });

  test("reports each element of a string instruction, and the pushes of an interrupt", () => {
    // mov di, 0x6ffe; mov cx, 4; rep stosb; int 0x20; hlt
    const { processor, watch, log } = debugged("bffe6f b90400 f3aa cd20 f4");
    watch(0x7000n);
    runUntil(processor);
    const stack = ["7ffe w2", "7ffc w2", "7ffa w2", "7ffa r2", "7ffc r2", "7ffe r2"];
    expect(log).toEqual(["7000 w1", "7001 w1", ...stack].map((access) => `0 linear ${access}`));
  });

  test("reports port and MMIO accesses before the device has them, and the device has each once", () => {
    // out 0x80, ax; mov al, [0x4002]; insb; hlt
    const { processor, recorder, target, ports, memory, log } = debugged("e780 a00240 6c f4");
    const device = { read: () => log.push("device"), write: () => void log.push("device") };
    ports.map(0, 0x100, device);
    memory.mapMmio(0x4000, 0x1000, device);
    target.watchDevices({ ports: true, mmio: true });
    recorder.answer = "halt";
    expect([1, 2, 3, 4].map(() => runUntil(processor))).toEqual([
      "interrupted",
      "interrupted",
      "interrupted",
      "halted",
    ]);
    expect(log).toEqual(
      ["port 80 w2", "mmio 4002 r1", "port 0 r1"].flatMap((line) => [`0 ${line}`, "device", "0 after"]),
    );
  });

  test("adds up the hits of two processors, and halts each on its own", () => {
    const { processor, others, recorder, breakAt, warmUp, registers, log } = debugged(LOOP, { processors: 2 });
    const [second] = others;
    recorder.answer = "halt";
    breakAt(0x1002n, Infinity);
    warmUp();
    const { rbx } = registers();
    breakAt(0x1002n, Number(rbx) + 500);
    expect([second, processor, second].map((each) => runUntil(each))).toEqual(Array(3).fill("interrupted"));
    expect([registers().rbx, second.getState().registers.rbx]).toEqual([rbx, 501n]);
    expect(log).toEqual(["1 at 1002", "0 at 1002", "1 after", "1 at 1002"]);
  });
});

describe.skipIf(!hasTools({ nasm: "nasm" }))("a debugged guest", () => {
  function guest(source: string) {
    const path = join(temporaryDirectory(), "guest.asm");
    writeFileSync(path, `%include "guest.mac"\n${source}\nfinish\nend_of_guest\n`);
    return assemble(path);
  }

  function debugBoard(image: string, name: EngineName, recorder: Recorder) {
    const board = new TestBoard(image, name);
    const { debug } = board.machine.engine;
    debug.setListener(recorder);
    for (const address of recorder.silentUpTo.keys()) debug.pageChanged(address);
    return board;
  }

  test.each(ENGINES)("has a breakpoint in only one mapping of a page, set before it is mapped (%s)", (name) => {
    const image = guest(`enter_long_mode
      mov dword [0x90ffe], 0xc3c3ff90           ; The second instruction crosses a page: nop; inc ebx; ret
      mov rdi, cr3
      mov rax, [rdi]
      mov rsi, 0xffffff8000090ffe
      faults PF, 0, mov al, [rsi]
      mov rax, [rdi]
      mov [rdi + 511 * 8], rax
      mov edi, 0x90ffe
      xor ebx, ebx
      mov ecx, 500
    again:
      call rdi
      call rsi
      call rdi
      loop again
      expect ebx, 1500`);
    const recorder = new Recorder();
    for (const address of [0xffff_ff80_0009_0fffn, 0x9_1001n]) recorder.silentUpTo.set(address, Infinity);
    const board = debugBoard(image, name, recorder);
    const { debug } = board.machine.engine;
    expect(debug.translate(0, 0xffff_ff80_0009_0fffn)).toBeUndefined();
    board.run();
    debug.collectHits();
    expect([Buffer.from(board.output).toString(), ...recorder.hits.values()].sort()).toEqual([1000, 500, "D"]);

    const before = Buffer.from(board.machine.bytes);
    const addresses = [0xffff_ff80_0009_0fffn, 0x0000_ff80_0009_0fffn, 0x4000_0000n, 0x1f_f123n];
    expect(addresses.map((address) => debug.translate(0, address))).toEqual([
      0x9_0fff,
      undefined,
      undefined,
      0x1f_f123,
    ]);
    expect(before.equals(board.machine.bytes)).toBe(true);
  });

  test.each(ENGINES)("keeps its own single steps beside a breakpoint (%s)", (name) => {
    const recorder = new Recorder();
    recorder.silentUpTo.set(0x30_0000n, Infinity);
    const image = guest(`enter_protected_mode
      mov ebp, 20
    again:
      mov dword [RESUME], stepped
      change_flags or, FLAG_TF
      nop
    stepped:
      expect_bits [SEEN], -1, DB_ << 16
      expect_bits [SEEN_IP], -1, stepped
      expect_bits dr6, 0x4000, 0x4000
      xor eax, eax
      mov dr6, eax
      dec ebp
      jnz again`);
    const board = debugBoard(image, name, recorder);
    board.run();
    expect(Buffer.from(board.output).toString("latin1")).toBe("D");
  });

  /** Has a breakpoint at every address. */
  class Everywhere extends Recorder {
    silent = Infinity;
    hasBreakpoints = () => true;
    silentHits = () => this.silent;
  }

  // These guests check their own int3, trap flag, debug registers, faults, interrupts and task switches.
  const GUESTS = ["debug.asm", "long-mode.asm", "paging-64.asm", "real-mode.asm", "tasks.asm"];

  test.skipIf(isOnKvm).each(GUESTS)("%s cannot tell, and its hits are the same on every tier", (source) => {
    const image = assemble(source);
    function outcome(tier: Tier, settings?: Partial<Everywhere>) {
      const board = new TestBoard(image, tier);
      const { engine, processor } = board.machine;
      const recorder = Object.assign(new Everywhere(), settings);
      board.run(100); // The guest copies itself to RAM, which is slow to watch.
      if (settings) engine.debug.setListener(recorder);
      if (settings?.watchesData) engine.debug.watchDevices({ ports: true, mmio: true });
      board.run(100_000);
      engine.debug.collectHits();
      expect(readReport(source, Buffer.from(board.output)), tier).toEqual(["done"]);
      const state = processor.getState();
      state.msrs.delete(MSR.TSC); // A reported string instruction runs in smaller parts, and each is counted.
      return { count: processor.instructionCount, state, hits: recorder.hits };
    }

    const [interpreted, ...translated] = tiers.map((tier) => outcome(tier, {}));
    for (const other of translated) expect(other).toEqual(interpreted);
    expect(interpreted.hits.size).toBeGreaterThan(50);
    expect(interpreted.state).toEqual(outcome("interpreter").state);

    const halted = outcome("regions", { silent: 0, answer: "halt", afterAnswer: "halt", watchesData: () => true });
    expect(halted.state).toEqual(interpreted.state);
    expect([...halted.hits.keys()].sort()).toEqual([...interpreted.hits.keys()].sort());
  });
});
