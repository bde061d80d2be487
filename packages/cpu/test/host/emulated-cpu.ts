import { GENERAL_REGISTERS, type ProcessorState, SEGMENT_REGISTERS, type SegmentState } from "@vm/pdm";
import { createMachine, type Machine, type Tier } from "../machine.js";
import * as space from "./address-space.js";
import { type Job, Snapshot } from "./snapshot.js";

/** Physical addresses. Those below `code` are also mapped at `KERNEL`, for the supervisor alone. */
export const AT = {
  gdt: 0x1000,
  ldt: 0x1800,
  tss: 0x1c00,
  idt: 0x2000,
  handlers: 0x3000,
  stackTop: 0x5000,
  code: 0x10000,
  data: 0x11000,
  pageTables: 0x20000,
};
const KERNEL = 0xffff_9876_5400_0000n;
const PAGE = { present: 1n, writable: 2n, user: 4n, accessedAndDirty: 0x60n, noExecute: 1n << 63n };
const HLT = 0xf4;
const WINDOW_AT = AT.data + space.WINDOW - space.DATA;

export function descriptor(base: number, limit: number, attributes: number) {
  const low = (limit & 0xffff) | (base << 16);
  const high = ((base >> 16) & 0xff) | (attributes << 8) | (limit & 0xf0000) | (base & 0xff000000);
  return BigInt(low >>> 0) | (BigInt(high >>> 0) << 32n);
}

function localAttributes({ kind, big, granular, restricted, absent }: space.LocalSegment) {
  const type = { data: 1, "expand-down": 5, code: 9 }[kind] | (restricted ? 0 : 2);
  return type | 0x70 | (absent ? 0 : 0x80) | (big ? 0x4000 : 0) | (granular ? 0x8000 : 0);
}

/** Our engine, with just enough of a kernel to look like Linux from user mode: each exception halts. */
export class EmulatedCpu {
  readonly machine: Machine;
  private readonly segments = new Map<number, SegmentState>();
  private readonly template: ProcessorState;
  private readonly dataWords: Int32Array;
  private nextTable = AT.pageTables + 0x1000;

  constructor(
    readonly tier: Tier,
    deterministic = false,
  ) {
    this.machine = createMachine(tier, { ramBytes: 1 << 20, deterministic });
    const { bytes, processor } = this.machine;
    this.dataWords = new Int32Array(bytes.buffer, bytes.byteOffset + AT.data, 2048);
    this.buildPageTables();
    this.buildDescriptorTables();
    const state = (this.template = processor.getState());
    state.control = { cr0: 0x8005_0033n, cr2: 0n, cr3: BigInt(AT.pageTables), cr4: 0x620n, efer: 0xd01n };
    state.gdtr = { base: KERNEL + BigInt(AT.gdt), limit: 0x7f };
    state.idtr = { base: KERNEL + BigInt(AT.idt), limit: 0xfff };
    const ldtLimit = 8 * Object.keys(space.LOCAL_SEGMENTS).length - 1;
    state.segments.ldtr = { selector: 0x50, base: KERNEL + BigInt(AT.ldt), limit: ldtLimit, attributes: 0x82 };
    state.segments.tr = { selector: 0x40, base: KERNEL + BigInt(AT.tss), limit: 0x67, attributes: 0x8b };
  }

  run({ code, inputs }: Job) {
    this.loadCode(code);
    return inputs.map((input) => {
      this.load(input);
      const exit = this.machine.processor.run(10_000_000);
      if (exit !== "halted") throw new Error(`The run ended with "${exit}" and not at an exception.`);
      return this.save();
    });
  }

  loadCode(code: Buffer) {
    this.machine.memory.write(AT.code, code);
  }

  load(input: Snapshot) {
    const state = this.template;
    GENERAL_REGISTERS.forEach((name, number) => (state.registers[name] = input.register(number)));
    state.registers.rip = input.rip;
    state.registers.rflags = BigInt(input.flags);
    for (let segment = 0; segment < 6; segment++) {
      const nullBase = [0, 0, 0, 0, space.FS_BASE, space.GS_BASE][segment];
      const loaded = this.segments.get(input.selector(segment));
      state.segments[SEGMENT_REGISTERS[segment]] = loaded ?? {
        selector: 0,
        base: BigInt(nullBase),
        limit: 0,
        attributes: 0,
      };
    }
    state.fxsave = input.fxsave;
    this.machine.processor.setState(state);
    this.dataWords.fill(0);
    this.machine.bytes.set(input.memory, WINDOW_AT);
  }

  /** The user's state at the exception whose handler has halted. */
  save() {
    const { bytes, processor } = this.machine;
    const state = processor.getState();
    const outcome = new Snapshot();
    const frame = (slot: number) => bytes.readBigUInt64LE(AT.stackTop - 40 + 8 * slot);
    GENERAL_REGISTERS.forEach((name, number) => outcome.setRegister(number, state.registers[name]));
    for (const segment of [0, 3, 4, 5])
      outcome.setSelector(segment, state.segments[SEGMENT_REGISTERS[segment]].selector);
    outcome.rip = frame(0);
    outcome.setSelector(1, Number(frame(1)));
    outcome.flags = Number(frame(2));
    outcome.setRegister(4, frame(3));
    outcome.setSelector(2, Number(frame(4)));
    outcome.vector = Number(state.registers.rip - KERNEL) - AT.handlers - 1;
    if (state.registers.rsp - KERNEL === BigInt(AT.stackTop - 48)) outcome.errorCode = Number(frame(-1));
    if (outcome.vector === 14) outcome.faultAddress = state.control.cr2;
    outcome.fxsave.set(state.fxsave);
    bytes.copy(outcome.memory, 0, WINDOW_AT);
    bytes.fill(0, WINDOW_AT, WINDOW_AT + space.WINDOW_BYTES);
    const words = this.dataWords;
    let checksum = 0;
    for (let i = 0; i < words.length; i++) checksum = (checksum + Math.imul(words[i], 2 * i + 1)) | 0;
    outcome.outsideChecksum = checksum;
    return outcome;
  }

  private buildPageTables() {
    const { user, writable, noExecute } = PAGE;
    for (let page = 0; page < AT.stackTop; page += 0x1000) this.mapPage(KERNEL + BigInt(page), page, writable);
    this.mapPage(BigInt(space.CODE), AT.code, user);
    for (const offset of [0, 0x1000])
      this.mapPage(BigInt(space.DATA + offset), AT.data + offset, user | writable | noExecute);
    this.mapPage(BigInt(space.READ_ONLY), AT.data + 0x2000, user | noExecute);
  }

  private mapPage(linear: bigint, physical: number, rights: bigint) {
    const { bytes } = this.machine;
    let table = AT.pageTables;
    const entryAt = (shift: bigint) => table + 8 * Number((linear >> shift) & 511n);
    for (const shift of [39n, 30n, 21n]) {
      if (bytes.readUInt32LE(entryAt(shift)) === 0) {
        bytes.writeUInt32LE(this.nextTable | 0x27, entryAt(shift));
        this.nextTable += 0x1000;
      }
      table = bytes.readUInt32LE(entryAt(shift)) & ~0xfff;
    }
    bytes.writeBigUInt64LE(BigInt(physical) | rights | PAGE.present | PAGE.accessedAndDirty, entryAt(12n));
  }

  private buildDescriptorTables() {
    const { bytes } = this.machine;
    const define = (selector: number, base: number, limit: number, attributes: number) => {
      bytes.writeBigUInt64LE(descriptor(base, limit, attributes), (selector & 4 ? AT.ldt : AT.gdt) + (selector & ~7));
      const byteLimit = attributes & 0x8000 ? limit * 4096 + 4095 : limit;
      this.segments.set(selector, { selector, base: BigInt(base), limit: byteLimit, attributes });
    };
    const flat = { 0x08: 0xc09b, 0x10: 0xa09b, 0x18: 0xc093, 0x23: 0xc0fb, 0x2b: 0xc0f3, 0x33: 0xa0fb };
    for (const [selector, attributes] of Object.entries(flat)) define(Number(selector), 0, 0xfffff, attributes);
    Object.values<space.LocalSegment>(space.LOCAL_SEGMENTS).forEach((segment, index) => {
      define(8 * index + 7, segment.base, segment.limit, localAttributes(segment));
    });

    bytes.writeBigUInt64LE(KERNEL + BigInt(AT.stackTop), AT.tss + 4);
    bytes.writeUInt16LE(0x68, AT.tss + 0x66);
    bytes.fill(HLT, AT.handlers, AT.handlers + 256);
    for (let vector = 0; vector < 256; vector++) {
      const handler = KERNEL + BigInt(AT.handlers + vector);
      const access = vector === 3 || vector === 4 ? 0xeen : 0x8en;
      const low = (handler & 0xffffn) | (0x10n << 16n) | (access << 40n) | (((handler >> 16n) & 0xffffn) << 48n);
      bytes.writeBigUInt64LE(low, AT.idt + 16 * vector);
      bytes.writeBigUInt64LE(handler >> 32n, AT.idt + 16 * vector + 8);
    }
  }
}
