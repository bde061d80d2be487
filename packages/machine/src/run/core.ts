import type { ProcessorPins } from "@vm/devices";
import type { Processor } from "@vm/pdm";
import { defineUnit } from "@vm/ssm";

/** What a processor's own state leaves out: the signals of SDM vol. 3A §9.4 that start it. */
export interface CoreState {
  initPending: boolean;
  waitsForStartup: boolean;
  /** The page of a start-up IPI that it has not yet acted on, or -1. */
  startupPage: number;
}

const coreUnit = defineUnit({
  name: "core",
  version: 1,
  fields: { initPending: "bool", waitsForStartup: "bool", startupPage: { type: "s16", min: -1, max: 0xff } },
});

/** A processor with its pins. INIT and start-up wait for the end of the current run. */
export class Core implements ProcessorPins {
  state: CoreState;
  readonly unit = coreUnit;
  readonly processor: Processor;
  private readonly isBootstrap: boolean;
  private readonly onSignal: (core: Core) => void;
  private interruptHigh = false;

  /** @param onSignal - Called when the processor gets a reason to run. */
  constructor(
    createProcessor: (pins: ProcessorPins) => Processor,
    isBootstrap: boolean,
    onSignal: (core: Core) => void,
  ) {
    this.isBootstrap = isBootstrap;
    this.onSignal = onSignal;
    this.state = this.initialState();
    this.processor = createProcessor(this);
  }

  setInterruptLine(high: boolean): void {
    if (high === this.interruptHigh) return;
    this.interruptHigh = high;
    this.processor.setInterruptLine(high);
    if (high) this.onSignal(this);
  }

  raiseNmi(): void {
    if (this.state.waitsForStartup) return;
    this.processor.raiseNmi();
    this.onSignal(this);
  }

  init(): void {
    this.state = { ...this.initialState(), initPending: true };
    this.processor.interruptRun();
    this.onSignal(this);
  }

  startup(page: number): void {
    if (!this.state.waitsForStartup) return;
    this.state.waitsForStartup = false;
    this.state.startupPage = page;
    this.onSignal(this);
  }

  /** Acts on the signals that came. @returns Whether the processor may run. */
  prepare(): boolean {
    if (this.state.initPending) {
      this.state.initPending = false;
      this.processor.reset("init");
      this.resynchronize();
    }
    if (this.state.startupPage >= 0) this.enterPage(this.state.startupPage);
    return !this.state.waitsForStartup;
  }

  reset(): void {
    this.state = this.initialState();
    this.processor.reset("power-on");
    this.resynchronize();
  }

  resynchronize(): void {
    this.processor.setInterruptLine(this.interruptHigh);
  }

  private initialState(): CoreState {
    return { initPending: false, waitsForStartup: !this.isBootstrap, startupPage: -1 };
  }

  private enterPage(page: number): void {
    this.state.startupPage = -1;
    const state = this.processor.getState();
    state.segments.cs = { ...state.segments.cs, selector: page << 8, base: BigInt(page << 12) };
    state.registers.rip = 0n;
    state.msrs.clear(); // The time-stamp counter would lose the time between the two calls.
    this.processor.setState(state);
  }
}
