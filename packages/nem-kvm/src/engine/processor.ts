import type { InterruptController, Processor, ProcessorState, RunExit } from "@vm/pdm";
import { MSR } from "../kernel/msrs.js";
import type { Vcpu } from "../kernel/vcpu.js";
import type { KvmDebugTarget } from "./debug-target.js";
import { stateBeyondCpuid } from "./failures.js";
import { NativeProcessor, type NativeExit, type Surroundings } from "./native-processor.js";
import type { TimeStampCounter } from "./time-stamp-counter.js";

export interface EngineParts extends Surroundings {
  readonly counter: TimeStampCounter;
  readonly debug: KvmDebugTarget;
  readonly counts: Surroundings["counts"] & Record<"declinedInstructions" | "translatorRuns", number>;
  /** Runs a processor, which no other can displace meanwhile. */
  turn(action: () => RunExit): RunExit;
}

const DR7_ENABLED = 0xffn;

/**
 * A processor on the hardware, with a twin on the translator. The state moves to whichever needs it. The twin resets
 * and checks it, holds the registers that the hardware has no use for, and runs what the hardware cannot run exactly.
 */
export class KvmProcessor implements Processor {
  private readonly vcpu: Vcpu;
  private readonly native: NativeProcessor;
  private readonly twin: Processor;
  private readonly parts: EngineParts;
  /** Who has the present state. During a run on the hardware a device may ask for it, but no copy stays good. */
  private holder: "twin" | "native" | "both" | "running" = "twin";
  /** The twin has to run the next instruction: KVM has declined it, or a debugger has halted in the middle of it. */
  private owesStep = false;
  /** How far this processor's time-stamp counter is ahead of the machine's. */
  private tscLead = 0n;
  private nativeNs = 0;

  constructor(vcpu: Vcpu, twin: Processor, interrupts: InterruptController, parts: EngineParts) {
    this.vcpu = vcpu;
    this.native = new NativeProcessor(vcpu, interrupts, parts, (address) => parts.debug.noticeHit(vcpu.index, address));
    this.twin = twin;
    this.parts = parts;
  }

  get instructionCount(): number {
    return this.nativeNs + this.twin.instructionCount;
  }

  run(instructionLimit: number): RunExit {
    return this.parts.turn(() => {
      const { timer, debug } = this.parts;
      const endNs = timer.now() + instructionLimit;
      this.native.isInterrupted = false;
      do {
        const breakpoints = debug.hardwareBreakpoints();
        if (!breakpoints || (breakpoints.length > 0 && this.usesDebugRegisters()))
          return this.translate(instructionLimit);
        this.vcpu.breakpoints = breakpoints;
        if (!this.owesStep) {
          const exit = this.runNatively(endNs - timer.now());
          if (exit !== "declined") return exit;
          this.owesStep = true;
        }
        this.parts.counts.declinedInstructions++;
        const exit = this.stepTwin();
        if (exit === "triple-fault") return exit;
        if (exit === "interrupted" || this.native.isInterrupted) return "interrupted";
      } while (timer.now() < endNs);
      return "limit";
    });
  }

  /** KVM's own single step sets the guest's trap flag, which leaks onto its stack and runs through its handlers. */
  step(): RunExit {
    return this.parts.turn(() => this.stepTwin());
  }

  interruptRun(): void {
    this.native.isInterrupted = true;
    this.twin.interruptRun();
  }

  setInterruptLine(high: boolean): void {
    this.native.interruptLine = high;
    this.twin.setInterruptLine(high);
  }

  raiseNmi(): void {
    if (this.holder !== "twin") this.native.raiseNmi();
    if (this.holder === "twin" || this.holder === "both") this.twin.raiseNmi();
  }

  reset(kind: "power-on" | "init"): void {
    if (kind === "init") this.updateTwin();
    this.holder = "twin";
    this.owesStep = false;
    this.twin.reset(kind);
  }

  getState(): ProcessorState {
    this.updateTwin();
    return this.twin.getState();
  }

  setState(state: ProcessorState): void {
    this.updateTwin();
    this.twin.setState(state);
    this.holder = "twin";
  }

  updateTwin(): void {
    if (this.holder === "twin" || this.holder === "both") return;
    try {
      this.twin.setState(this.native.getState());
    } catch (error) {
      throw error instanceof RangeError ? stateBeyondCpuid(error) : error;
    }
    if (this.holder === "native") this.holder = "both";
  }

  /** Leaves the state with the twin alone. */
  leaveHardware(): void {
    try {
      this.updateTwin();
    } finally {
      this.holder = "twin";
    }
  }

  private usesDebugRegisters(): boolean {
    return (this.getState().debug.dr7 & DR7_ENABLED) !== 0n;
  }

  private stepTwin(): RunExit {
    this.leaveHardware();
    const exit = this.twin.step();
    this.owesStep = exit === "interrupted";
    return exit;
  }

  private translate(instructionLimit: number): RunExit {
    this.leaveHardware();
    this.parts.slots.announceWrites();
    this.parts.counts.translatorRuns++;
    const exit = this.twin.run(instructionLimit);
    this.owesStep = exit === "interrupted";
    return exit;
  }

  private runNatively(durationNs: number): NativeExit {
    const { counter, timer } = this.parts;
    if (this.holder === "twin" && !this.enterHardware()) return "declined";
    const { idleExit } = this.native;
    if (idleExit) return idleExit;
    const beganNs = timer.now();
    counter.setGuestRunning(true);
    try {
      this.vcpu.setTscOffset(counter.hostOffsetFor(this.tscLead));
      this.holder = "running";
      return this.native.run(durationNs);
    } finally {
      this.holder = "native";
      counter.setGuestRunning(false);
      this.nativeNs += Math.ceil(timer.now() - beganNs);
    }
  }

  /** @returns False if the twin has to run another instruction first. */
  private enterHardware(): boolean {
    const [state, ticks] = this.parts.counter.atOneInstant((now) => [this.twin.getState(), now] as const);
    if (state.interruptShadow && state.activity === "running") return false;
    this.native.setState(state);
    this.tscLead = (state.msrs.get(MSR.TSC) ?? 0n) - BigInt(ticks);
    this.holder = "both";
    return true;
  }
}
