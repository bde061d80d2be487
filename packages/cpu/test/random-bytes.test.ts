import { GENERAL_REGISTERS, type ProcessorState, SEGMENT_REGISTERS } from "@vm/pdm";
import { describe, expect, test } from "vitest";
import { parseRow } from "../src/decoder/opcode-map.js";
import { systemRows } from "../src/instructions/system/rows.js";
import { INSTRUCTION_TABLE } from "../src/instructions/table.js";
import { CR0, CR4, DEFINED_FLAGS, EFER, RFLAGS } from "../src/state/architecture.js";
import { encode } from "./host/encoder.js";
import { edgeInteger, lanes } from "./host/values.js";
import { createMachine, type Machine } from "./machine.js";
import { Random, scaled } from "./random.js";

const RAM_BYTES = 0x10000;
const AT = { idt: 0, gdt: 0x1000, tss: 0x1800, pageTables: 0x2000, code: 0x8000 };
const CODE_BYTES = 0x2000;
const FORMS = [INSTRUCTION_TABLE.map(parseRow), systemRows.map(parseRow)];

const MODES = {
  real: { bitness: 16, cr0: 0, efer: 0, code: 0x009b },
  "virtual-8086": { bitness: 16, cr0: CR0.PE, efer: 0, code: 0x00f3 },
  "16-bit protected": { bitness: 16, cr0: CR0.PE, efer: 0, code: 0x009b },
  "32-bit protected": { bitness: 32, cr0: CR0.PE, efer: 0, code: 0xc09b },
  "32-bit paged": { bitness: 32, cr0: CR0.PE | CR0.PG, efer: 0, code: 0xc09b },
  compatibility: { bitness: 32, cr0: CR0.PE | CR0.PG, efer: EFER.LME | EFER.LMA, code: 0xc09b },
  "64-bit": { bitness: 64, cr0: CR0.PE | CR0.PG, efer: EFER.LME | EFER.LMA, code: 0xa09b },
} as const;
type Mode = keyof typeof MODES;

/** Noise, with enough sense in the tables and the code that transfers, deliveries and walks often get far. */
function makeMemory(random: Random, mode: Mode) {
  const { bitness, efer } = MODES[mode];
  const memory = random.bytes(RAM_BYTES);
  const selector = () => random.below(0x100);
  const codeAddress = () => AT.code + random.below(CODE_BYTES);
  for (let at = AT.tss; at < AT.pageTables; at += 4)
    memory.writeUInt32LE(random.oneIn(2) ? selector() : codeAddress(), at);
  for (let at = AT.code + CODE_BYTES; at < RAM_BYTES; at += 4)
    memory.writeUInt32LE(random.oneIn(2) ? selector() : codeAddress(), at);

  const write = (at: number, ...words: number[]) =>
    words.forEach((word, index) => memory.writeUInt16LE(word, at + 2 * index));
  for (let at = AT.gdt; at < AT.gdt + 0x100; at += 8) {
    const access = 0x80 | (random.below(4) << 5) | random.below(0x20);
    if (access & 0x10) write(at, 0xffff, 0, access << 8, random.pick([0xcf, 0xaf, 0]));
    else if (access & 4) write(at, codeAddress(), selector(), (access << 8) | random.below(32), 0);
    else write(at, 0xff, AT.tss + random.below(0x100), access << 8, 0);
  }
  write(AT.gdt + 8, 0xffff, 0, 0x9b00, efer ? 0xaf : 0xcf, 0xffff, 0, 0x9300, 0xcf);
  write(AT.tss + 4, 0xf000, 0, efer ? 0 : 0x10, 0);
  for (let vector = 0; vector < 256; vector++) {
    if (mode === "real") write(4 * vector, codeAddress(), 0);
    else if (random.oneIn(12))
      write((efer ? 16 : 8) * vector, codeAddress(), selector(), random.pick([0xe500, 0xe600, 0xef01]), 0);
    else write((efer ? 16 : 8) * vector, codeAddress(), 8, 0xee00, 0, 0, 0, 0, 0);
  }

  // Each table leads to the next, and the last maps RAM over and over.
  const [levels, entryBytes] = efer ? [4, 8] : [2, 4];
  memory.fill(0, AT.pageTables, AT.pageTables + 0x4000);
  for (let at = 0; at < levels * 0x1000; at += entryBytes) {
    const isLast = at >> 12 === levels - 1;
    const frame = isLast ? (((at & 0xfff) / entryBytes) << 12) % RAM_BYTES : AT.pageTables + (at & ~0xfff) + 0x1000;
    memory.writeUInt32LE(at & 0xf00 && random.oneIn(4) ? random.word() : frame | 7, AT.pageTables + at);
  }

  for (let at = AT.code; at < AT.code + CODE_BYTES && !random.oneIn(400);) {
    const choices = { bitness, inMemory: random.oneIn(3), operandSize: random.pick([2, 4, 8]) };
    const bytes = random.oneIn(8)
      ? random.bytes(2)
      : encode(random, random.pick(FORMS[Number(random.oneIn(4))]), choices).bytes;
    at += bytes.copy(memory, at);
  }
  return memory;
}

function randomizeState(random: Random, mode: Mode, state: ProcessorState) {
  const { cr0, efer, code } = MODES[mode];
  const isVirtual = mode === "virtual-8086";
  const level = mode === "real" ? 0 : isVirtual ? 3 : random.pick([0, 0, 1, 3]);
  const some = (bits: number) => random.word() & random.word() & random.word() & bits;
  for (const name of GENERAL_REGISTERS)
    state.registers[name] = random.oneIn(3) ? edgeInteger(random, 64) : random.bits(16);
  state.registers.rip = BigInt(AT.code + random.below(CODE_BYTES));
  state.registers.rflags = BigInt(2 | some(DEFINED_FLAGS & ~RFLAGS.VM) | (isVirtual ? RFLAGS.VM : 0));
  for (const name of SEGMENT_REGISTERS.slice(0, 6)) {
    const attributes = (name === "cs" ? code : code & 0x8000 ? 0xc093 : 0x93) | (level << 5);
    const selector = mode === "real" || isVirtual ? 0 : (name === "cs" ? 8 : 0x10) | level;
    state.segments[name] = { selector, base: 0n, limit: attributes & 0x8000 ? 0xffff_ffff : 0xffff, attributes };
  }
  state.segments.tr = { selector: 0x18, base: BigInt(AT.tss), limit: 0x7ff, attributes: 0x8b };
  state.segments.ldtr = { selector: 0x20, base: BigInt(AT.gdt), limit: 0xff, attributes: 0x82 };
  state.gdtr = { base: BigInt(AT.gdt), limit: 0xff };
  state.idtr = { base: BigInt(AT.idt), limit: 0xfff };
  state.control = {
    cr0: BigInt((cr0 | CR0.ET | some(CR0.MP | CR0.TS | CR0.EM) | (random.word() & (CR0.NE | CR0.WP | CR0.AM))) >>> 0),
    cr2: 0n,
    cr3: BigInt(AT.pageTables),
    cr4: BigInt((efer ? CR4.PAE : 0) | CR4.OSFXSR | (random.word() & (CR4.DE | CR4.PSE | CR4.PGE | CR4.OSXMMEXCPT))),
    efer: BigInt(efer | (random.word() & (EFER.SCE | EFER.NXE))),
  };
  for (const name of ["dr0", "dr1", "dr2", "dr3"] as const) state.debug[name] = random.bits(16);
  state.debug.dr7 = BigInt(((random.oneIn(6) ? random.word() & 0xffff_00ff : 0) | 0x400) >>> 0);
  state.fxsave.set(random.bytes(5));
  state.fxsave.set(lanes(random, random.pick(["f80", "f32"]), 384), 32);
}

/** Everything that the guest did: where it stood after each run, and its memory at the end. */
function play({ processor, memory, interrupts, bytes }: Machine, name: string, mode: Mode, image: Buffer) {
  const random = new Random(name);
  memory.write(0, image);
  interrupts.onAcknowledge = () => {
    processor.setInterruptLine(false);
    return random.below(256);
  };
  const stops = [];
  for (let start = 0; start < 6; start++) {
    processor.reset("power-on");
    const state = processor.getState();
    randomizeState(random, mode, state);
    processor.setState(state);
    processor.setInterruptLine(random.oneIn(4));
    if (random.oneIn(8)) processor.raiseNmi();
    const before = processor.instructionCount;
    const exit = processor.run(2300);
    const after = processor.getState();
    // Whatever state a guest reaches must be one that can be restored.
    processor.setState(after);
    stops.push({
      exit,
      ran: processor.instructionCount - before,
      registers: after.registers,
      segments: after.segments,
    });
  }
  return { stops, memory: Buffer.from(bytes) };
}

describe.each(Object.keys(MODES) as Mode[])("random bytes in %s mode", (mode) => {
  test("never throw or run past the limit, and do the same on both tiers", () => {
    const machines = (["interpreter", "translator"] as const).map((tier) =>
      createMachine(tier, { ramBytes: RAM_BYTES, deterministic: true }),
    );
    let total = 0;
    for (let index = 0; index < Math.max(4, scaled(8)); index++) {
      const name = `${mode} ${index}`;
      const image = makeMemory(new Random(name), mode);
      const [interpreted, translated] = machines.map((machine) => play(machine, name, mode, image));
      expect(translated.stops, name).toEqual(interpreted.stops);
      expect(translated.memory.equals(interpreted.memory), name).toBe(true);
      for (const { ran } of interpreted.stops) {
        expect(ran).toBeLessThanOrEqual(2300);
        total += ran;
      }
    }
    expect(total).toBeGreaterThan(2300);
    expect(machines[1].engine.statistics().translations).toBeGreaterThan(0);
  });

  test("never throw or run far past the limit when the host is not deterministic", () => {
    const machine = createMachine("regions", { ramBytes: RAM_BYTES });
    for (let index = 0; index < scaled(2); index++) {
      const name = `loose ${mode} ${index}`;
      const { stops } = play(machine, name, mode, makeMemory(new Random(name), mode));
      for (const { ran } of stops) expect(ran).toBeLessThan(10_000);
    }
  });
});
