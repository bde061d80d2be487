import type { InterruptController, ProcessorState } from "@vm/pdm";
import { Progress } from "../debugger/reporter.js";

/** The part of one processor's state that generated code never touches, and so is not in linear memory. */
export class Signals {
  readonly apicId: number;
  readonly interrupts: InterruptController;
  activity: ProcessorState["activity"] = "running";
  interruptLine = false;
  nmiPending = false;
  nmiBlocked = false;
  /** The bits for DR6 of the data breakpoints that have hit and not yet trapped. */
  debugTraps = 0;
  /** The running instruction ends with a single-step trap. */
  singleStepPending = false;
  /** The last instruction loaded SS, which holds debug exceptions back too. */
  stackShadow = false;
  progress = new Progress();
  readonly msrs = new Map<number, bigint>();
  /** The time-stamp counter less the clock. */
  tscOffset = 0n;
  /** The instructions counted before the current budget was granted. */
  retired = 0;

  constructor(apicId: number, interrupts: InterruptController) {
    this.apicId = apicId;
    this.interrupts = interrupts;
  }
}
