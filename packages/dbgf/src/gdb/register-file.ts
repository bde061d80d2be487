import type { ProcessorState, SegmentState } from "@vm/pdm";
import { formatAddress } from "../address.js";
import type { Debugger } from "../debugger.js";
import { DebugError } from "../errors.js";
import { CR0_PG, CR4_PAE, EFER_LMA, EFER_LME, usesDescriptors } from "../processor-mode.js";
import { fromLittleEndian, MalformedPacket, toHex, toLittleEndian } from "./encoding.js";
import { featuresOf, type GdbArchitecture, type Register } from "./registers.js";

const RFLAGS_ALWAYS_ONE = 2n;
const SEGMENT = { accessed: 1, codeOrData: 1 << 4, present: 1 << 7, pageGranular: 1 << 15 };

/** The processors' registers by GDB's numbers. */
export class RegisterFile {
  private readonly debug: Debugger;
  private readonly registers: readonly Register[];

  constructor(debug: Debugger, architecture: GdbArchitecture) {
    this.debug = debug;
    this.registers = featuresOf(architecture).flatMap(({ registers }) => registers);
  }

  /** One register, or all, in hexadecimal. */
  read(processor: number, number?: number): string {
    const state = this.debug.debuggee.processors[processor].getState();
    return this.select(number)
      .map((register) => toHex(toLittleEndian(register.get(state), register.size)))
      .join("");
  }

  /** Writes one register, or all. If the processor cannot be in that state, nothing changes. */
  write(processor: number, bytes: Uint8Array, number?: number): void {
    const registers = this.select(number);
    const size = registers.reduce((sum, register) => sum + register.size, 0);
    if (bytes.length !== size) throw new MalformedPacket(`it has ${bytes.length} bytes of registers, not ${size}`);
    const target = this.debug.debuggee.processors[processor];
    const [old, state] = [target.getState(), target.getState()];
    let offset = 0;
    for (const register of registers) {
      const value = fromLittleEndian(bytes.subarray(offset, (offset += register.size)));
      if (value !== register.get(old)) register.set(state, value);
    }
    this.deriveHiddenState(processor, old, state);
    try {
      target.setState(state);
    } catch (cause) {
      throw cause instanceof RangeError ? new DebugError("DBGF_BAD_ARGUMENT", cause.message, { cause }) : cause;
    }
  }

  private select(number: number | undefined): readonly Register[] {
    if (number === undefined) return this.registers;
    if (number >= this.registers.length) throw new MalformedPacket(`there is no register ${number}`);
    return [this.registers[number]];
  }

  /** Does what the processor would do on loading the registers that have changed. */
  private deriveHiddenState(processor: number, old: ProcessorState, state: ProcessorState): void {
    const { registers, control, segments } = state;
    registers.rflags |= RFLAGS_ALWAYS_ONE;
    if (registers.rip !== old.registers.rip && state.activity === "halted") state.activity = "running";
    for (const name of ["cs", "ss", "ds", "es", "fs", "gs"] as const) {
      if (segments[name].selector === old.segments[name].selector) continue;
      segments[name] = this.loadSegment(processor, state, segments[name]);
    }

    const isPaging = (control.cr0 & CR0_PG) !== 0n;
    const isLong = isPaging && (control.efer & EFER_LME) !== 0n;
    control.efer = isLong ? control.efer | EFER_LMA : control.efer & ~EFER_LMA;
    const reloads = (["cr0", "cr3", "cr4"] as const).some((name) => control[name] !== old.control[name]);
    if (reloads && isPaging && !isLong && control.cr4 & CR4_PAE) {
      const pointers = new BigUint64Array(4);
      this.debug.debuggee.memory.read(Number(control.cr3 & 0xffff_ffe0n), new Uint8Array(pointers.buffer));
      state.pdptes = [...pointers];
    }
  }

  /** SDM vol. 3A §3.4.5. A debugger is above the checks of privilege. */
  private loadSegment(processor: number, state: ProcessorState, segment: SegmentState): SegmentState {
    const { selector } = segment;
    if (!usesDescriptors(state)) return { ...segment, base: BigInt(selector) << 4n };
    if (selector < 4) return { ...segment, base: 0n, attributes: segment.attributes & ~SEGMENT.present };
    const table = selector & 4 ? state.segments.ldtr : state.gdtr;
    const size = (selector | 7) <= table.limit ? 8 : 0;
    const descriptor = fromLittleEndian(this.debug.readMemory(processor, table.base + BigInt(selector & 0xfff8), size));
    const bits = (first: bigint, count: number): number => Number(BigInt.asUintN(count, descriptor >> first));
    const attributes = bits(40n, 16) & 0xf0ff;
    if (!(attributes & SEGMENT.present && attributes & SEGMENT.codeOrData)) {
      throw new DebugError(
        "DBGF_BAD_ARGUMENT",
        `The selector ${formatAddress(selector)} names no code or data segment.`,
      );
    }
    const limit = bits(0n, 16) + bits(48n, 4) * 2 ** 16;
    return {
      selector,
      base: BigInt(bits(16n, 24) + bits(56n, 8) * 2 ** 24),
      limit: attributes & SEGMENT.pageGranular ? limit * 4096 + 4095 : limit,
      attributes: attributes | SEGMENT.accessed,
    };
  }
}
