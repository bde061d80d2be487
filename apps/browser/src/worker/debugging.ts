import { ACCESS, type BreakpointHandle, type BreakpointLocation, type Debugger } from "@vm/dbgf";
import type { ProcessorState } from "@vm/pdm";
import type { BreakpointRequest, BreakpointRow, ProcessorView } from "../protocol.js";

const EFER_LONG_MODE_ACTIVE = 1n << 10n;
const SEGMENT_LONG = 1 << 13;
const SEGMENT_BIG = 1 << 14;

/** What the debugger's panel asks of a machine. */
export class Debugging {
  private readonly requests = new Map<BreakpointHandle, BreakpointRequest>();

  constructor(private readonly debug: Debugger) {}

  halt(): void {
    this.debug.halt();
  }

  resume(): void {
    this.debug.resume();
  }

  /** @returns Whether it is done. The step of a processor in HLT runs the machine until an interrupt comes. */
  step(processor: number): boolean {
    this.debug.step(processor);
    return this.debug.isHalted;
  }

  processorCount(): number {
    return this.debug.debuggee.processors.length;
  }

  viewProcessor(processor: number): ProcessorView {
    return viewOf(this.debug.debuggee.processors[processor].getState());
  }

  readMemory(processor: number, address: bigint, size: number): Uint8Array {
    return this.debug.readMemory(processor, address, size);
  }

  addBreakpoint(request: BreakpointRequest): void {
    this.requests.set(this.debug.breakpoints.set(locationOf(request), { triggerAt: request.stopAtHit }), request);
  }

  removeBreakpoint(handle: BreakpointHandle): void {
    if (this.requests.delete(handle)) this.debug.breakpoints.clear(handle);
  }

  enableBreakpoint(handle: BreakpointHandle, enabled: boolean): void {
    this.debug.breakpoints[enabled ? "enable" : "disable"](handle);
  }

  listBreakpoints(): BreakpointRow[] {
    return Array.from(this.requests, ([handle, request]) => {
      const { enabled, hits } = this.debug.breakpoints.get(handle);
      return { ...request, handle, enabled, hits };
    });
  }
}

function locationOf({ kind, address }: BreakpointRequest): BreakpointLocation {
  if (kind === "execute") return { kind: "execution", address };
  return {
    kind: kind === "port" ? "port" : "data",
    address,
    size: 1,
    access: kind === "write" ? ACCESS.WRITE : ACCESS.ANY,
  };
}

function viewOf(state: ProcessorState): ProcessorView {
  const { registers, control, segments } = state;
  if (control.efer & EFER_LONG_MODE_ACTIVE && segments.cs.attributes & SEGMENT_LONG) {
    return { state, bits: 64, codeAddress: registers.rip, stackAddress: registers.rsp };
  }
  const bitsOf = (segment: "cs" | "ss"): 16 | 32 => (segments[segment].attributes & SEGMENT_BIG ? 32 : 16);
  const linear = (segment: "cs" | "ss", offset: bigint): bigint => BigInt.asUintN(32, segments[segment].base + offset);
  const stackAddress = linear("ss", BigInt.asUintN(bitsOf("ss"), registers.rsp));
  return { state, bits: bitsOf("cs"), codeAddress: linear("cs", registers.rip), stackAddress };
}
