import { VECTOR } from "../state/architecture.js";

/**
 * A guest exception on its way out of generated code or a helper. It is no `Error`, because capturing a stack would
 * cost more than delivering it.
 */
export class Fault {
  readonly vector: number;
  /** Ignored for a vector that pushes none. */
  readonly errorCode: number;

  constructor(vector: number, errorCode: number = 0) {
    this.vector = vector;
    this.errorCode = errorCode;
  }
}

export class PageFault extends Fault {
  /** Goes to CR2. */
  readonly address: bigint;

  constructor(errorCode: number, address: bigint) {
    super(VECTOR.PF, errorCode);
    this.address = address;
  }
}

/** For frequent faults. V8 works out where each `throw` is, which takes microseconds in a large, optimised function. */
export function raise(fault: Fault): never {
  throw fault;
}

/** A fault whose error code names a selector. */
export function selectorFault(vector: number, selector: number): Fault {
  return new Fault(vector, selector & 0xfffc);
}

/**
 * Thrown before an instruction has changed anything, to run it again on its own: it writes to decoded code, touches
 * a watched address, or must be the last one before an interrupt.
 */
export const RUN_ALONE: unique symbol = Symbol("run alone");

/** The same for an instruction with a breakpoint whose hit is still to be counted. */
export const BREAKPOINT: unique symbol = Symbol("breakpoint");

/** Thrown before an instruction has changed anything, to end the run there for the debugger. */
export const HALT: unique symbol = Symbol("halt");
