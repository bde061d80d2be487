import { GENERAL_REGISTERS, PortBus, type GeneralRegister, type Processor } from "@vm/pdm";
import { hotThresholdOf, type EngineOptions } from "../create-engine.js";
import { SoftwareEngine } from "../engine/software-engine.js";
import { initialize as initializeX87 } from "../instructions/x87/registers.js";
import { lowHalf } from "../mmu/halves.js";
import { ATTRIBUTE, CR0, CR4, DEFINED_FLAGS, EFER, RFLAGS, VECTOR } from "../state/architecture.js";
import { flatSegment } from "../system/descriptors.js";
import { PageFault, type Fault } from "../system/fault.js";
import { AddressSpace } from "./address-space.js";

export interface CpuOptions extends EngineOptions {
  /** The default size of addresses and operands. By default 64. */
  readonly bits?: 16 | 32 | 64;
  /** How much can be mapped, page tables included. By default 256 MiB. Only what is touched costs the host anything. */
  readonly memoryBytes?: number;
}

export type Registers = Record<GeneralRegister | "rip" | "rflags", bigint>;

/** Why {@link Cpu.run} returned. */
export type CpuStop =
  /** RIP is after the HLT. */
  | { readonly reason: "halted" }
  | { readonly reason: "limit" }
  /** RIP is on the instruction, which has changed nothing. A single-step trap comes after its instruction. */
  | {
      readonly reason: "exception";
      /** As the manuals abbreviate it: `#PF`, `#UD`. */
      readonly name: string;
      readonly vector: number;
      readonly errorCode: number;
      /** The address that a page fault was for. */
      readonly address?: bigint;
    };

/** A processor with memory and nothing else, to run bytes on. Code runs at privilege level 0, with no handlers. */
export class Cpu {
  /** Reads and sets the registers between runs. Values wrap to 64 bits. */
  readonly registers = {} as Registers;
  /** The ports that IN and OUT reach. */
  readonly ports = new PortBus();
  /** For the rest of the state, such as the SSE registers. */
  readonly processor: Processor;
  private readonly space: AddressSpace;
  private readonly engine: SoftwareEngine;
  private fault: Fault | undefined;

  constructor({ bits = 64, memoryBytes = 256 * 2 ** 20, tier }: CpuOptions = {}) {
    if (![16, 32, 64].includes(bits)) throw new RangeError(`Code has 16, 32 or 64 bits, not ${String(bits)}.`);
    this.space = new AddressSpace(memoryBytes);
    const clock = { now: (): number => this.processor?.instructionCount ?? 0 };
    const host = { memory: this.space.memory, ports: this.ports, clock, deterministic: true };
    this.engine = new SoftwareEngine(host, { hotThreshold: hotThresholdOf(tier) });
    this.engine.core.interceptFault = (fault): void => void (this.fault = fault);
    this.processor = this.engine.addProcessor({ acknowledge: () => 0, taskPriority: 0, baseRegister: 0n });
    this.enterLongMode(bits);
    for (const name of [...GENERAL_REGISTERS, "rip", "rflags"] as const) this.defineRegister(name);
    Object.seal(this.registers);
  }

  /** Makes the pages of a range present, filled with zeros. Mapping them again changes only their rights. */
  map(address: number | bigint, size: number, rights: { writable?: boolean; executable?: boolean } = {}): void {
    this.engine.core.tlb.flushAll();
    this.space.map(BigInt(address), size, rights.writable ?? true, rights.executable ?? true);
  }

  read(address: number | bigint, length: number): Uint8Array {
    const pieces = this.space.pieces(BigInt(address), length);
    const bytes = new Uint8Array(length);
    for (const [physical, start, end] of pieces) this.space.memory.read(physical, bytes.subarray(start, end));
    return bytes;
  }

  /** Writes to mapped pages, whatever their rights. */
  write(address: number | bigint, bytes: Uint8Array | readonly number[]): void {
    const source = Uint8Array.from(bytes);
    for (const [physical, start, end] of this.space.pieces(BigInt(address), source.length)) {
      this.space.memory.write(physical, source.subarray(start, end));
    }
  }

  /** Runs from RIP until a HLT, an exception, or exactly so many instructions. */
  run(instructionLimit: number = Infinity): CpuStop {
    this.engine.core.signals.activity = "running";
    const exit = this.processor.run(instructionLimit);
    const { fault } = this;
    this.fault = undefined;
    if (!fault) return { reason: exit === "halted" ? "halted" : "limit" };
    const { vector, errorCode } = fault;
    const [name] = Object.entries(VECTOR).find(([, number]) => number === vector)!;
    return {
      reason: "exception",
      name: `#${name}`,
      vector,
      errorCode,
      ...(fault instanceof PageFault && { address: fault.address }),
    };
  }

  /** 16- and 32-bit code runs in compatibility mode, so that all three share the page tables. */
  private enterLongMode(bits: number): void {
    const state = this.processor.getState();
    const code = flatSegment(8, "code", 0, bits === 64 ? 64 : 32);
    const data = flatSegment(16, "data", 0, 32);
    if (bits === 16) for (const segment of [code, data]) segment.attributes &= ~ATTRIBUTE.BIG;
    Object.assign(state.segments, { cs: code, ss: data, ds: data, es: data, fs: data, gs: data });
    Object.assign(state.registers, { rip: 0n, rdx: 0n });
    state.gdtr.limit = state.idtr.limit = 0;
    state.control = {
      cr0: BigInt((CR0.PE | CR0.MP | CR0.ET | CR0.NE | CR0.WP | CR0.PG) >>> 0),
      cr2: 0n,
      cr3: BigInt(this.space.root),
      cr4: BigInt(CR4.PAE | CR4.OSFXSR | CR4.OSXMMEXCPT),
      efer: BigInt(EFER.LME | EFER.LMA | EFER.NXE),
    };
    this.processor.setState(state);
    initializeX87(this.engine.core.state);
  }

  private defineRegister(name: keyof Registers): void {
    const { state } = this.engine.core;
    const index = GENERAL_REGISTERS.indexOf(name as GeneralRegister);
    const get = (): bigint => (index >= 0 ? state.registers[index] : name === "rip" ? state.rip : BigInt(state.rflags));
    const set = (value: bigint): void => {
      if (index >= 0) state.registers[index] = BigInt(value);
      else if (name === "rip") state.rip = BigInt.asUintN(state.is64Bit ? 64 : 32, BigInt(value));
      else state.rflags = lowHalf(BigInt(value)) & DEFINED_FLAGS & ~RFLAGS.VM;
    };
    Object.defineProperty(this.registers, name, { get, set, enumerable: true });
  }
}
