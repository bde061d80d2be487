import type { ProcessorState } from "@vm/pdm";

/** Faults that follow each other more closely than this, in the guest's time, are a loop. */
const LOOP_INTERVAL_NS = 1e9;
const MAX_REPORTS = 3;
const MAX_IN_A_ROW = 100;

/** Reports triple faults, and notices a guest that does nothing else. */
export class TripleFaults {
  private readonly report: (message: string) => void;
  private lastNs = -Infinity;
  private inARow = 0;

  constructor(report: (message: string) => void) {
    this.report = report;
  }

  /** @returns Whether the machine should reset, and not end. */
  note({ segments, registers }: ProcessorState, nowNs: number, mayReboot: boolean): boolean {
    this.inARow = nowNs - this.lastNs < LOOP_INTERVAL_NS ? this.inARow + 1 : 1;
    this.lastNs = nowNs;
    const fault = `The guest caused a triple fault at ${segments.cs.selector.toString(16).padStart(4, "0")}:${registers.rip.toString(16)}`;
    if (!mayReboot) this.report(`${fault}.`);
    else if (this.inARow === MAX_IN_A_ROW) this.report(`${fault}, ${MAX_IN_A_ROW} times in a row. The machine stops.`);
    else if (this.inARow <= MAX_REPORTS) this.report(`${fault}. The machine resets.`);
    return mayReboot && this.inARow < MAX_IN_A_ROW;
  }
}
