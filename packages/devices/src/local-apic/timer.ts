// The local APIC's timer: SDM vol. 3A §11.5.4.
import { PROCESSOR_CLOCK_HZ } from "@vm/pdm";
import { LVT_TIMER, type LocalApicState } from "./state.js";

const LVT_PERIODIC = 1 << 17;

export function currentCount(state: LocalApicState, nowNs: number): number {
  return state.timerRunning ? Math.ceil((state.timerEndNs - nowNs) / tickNs(state)) : 0;
}

export function countDownFrom(state: LocalApicState, count: number, nowNs: number): void {
  state.timerRunning = count > 0;
  state.timerEndNs = nowNs + count * tickNs(state);
}

/** Reloads or stops a timer that has reached zero. @returns Whether it had. */
export function expire(state: LocalApicState, nowNs: number): boolean {
  if (!state.timerRunning || nowNs < state.timerEndNs) return false;
  const periodNs = state.localVectors[LVT_TIMER] & LVT_PERIODIC ? state.timerInitialCount * tickNs(state) : 0;
  if (periodNs > 0) state.timerEndNs += (Math.floor((nowNs - state.timerEndNs) / periodNs) + 1) * periodNs;
  else state.timerRunning = false;
  return true;
}

function tickNs(state: LocalApicState): number {
  const code = (state.timerDivide & 3) | ((state.timerDivide & 8) >> 1);
  return (1 << ((code + 1) & 7)) * (1e9 / PROCESSOR_CLOCK_HZ);
}
