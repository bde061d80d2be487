// One counter of an 8254, after Intel's data sheet (231164). Its count is computed from the time, not stepped.
// A count that is written in mode 2 or 3 takes effect at once, where the chip would finish its period first.
import { fromBcd, toBcd } from "../bcd.js";
import type { PitCounterState } from "./state.js";

const TICK_NS = 1e9 / 1_193_182;
const LOW_BYTE_ONLY = 1;
const HIGH_BYTE_ONLY = 2;

export function modeOf(counter: PitCounterState): number {
  const mode = (counter.control >> 1) & 7;
  return mode > 5 ? mode - 4 : mode;
}

export function outputOf(counter: PitCounterState, nowNs: number): boolean {
  const mode = modeOf(counter);
  if (!counter.started) return mode !== 0;
  const ticks = elapsedTicks(counter, nowNs);
  const period = periodOf(counter);
  if (mode <= 1) return ticks >= period;
  if (mode >= 4) return ticks !== period;
  if (!counter.gate) return true;
  return mode === 2 ? ticks % period !== period - 1 : ticks % period < period / 2;
}

/** When the output next rises, if it will. */
export function nextRisingEdgeNs(counter: PitCounterState, nowNs: number): number | undefined {
  if (!counter.started) return undefined;
  const mode = modeOf(counter);
  const ticks = elapsedTicks(counter, nowNs);
  const period = periodOf(counter);
  const edge = mode <= 1 ? period : mode >= 4 ? period + 1 : (Math.floor(ticks / period) + 1) * period;
  return edge > ticks ? counter.startNs + Math.floor(edge * TICK_NS) + 1 : undefined;
}

export function setGate(counter: PitCounterState, high: boolean, nowNs: number): void {
  if (high === counter.gate) return;
  counter.gate = high;
  const mode = modeOf(counter);
  if (!high) {
    counter.gateFellNs = nowNs;
  } else if (mode === 0 || mode === 4) {
    counter.startNs += nowNs - counter.gateFellNs;
  } else {
    counter.started = counter.loaded;
    counter.startNs = nowNs;
  }
}

export function writeControl(counter: PitCounterState, control: number): void {
  counter.control = control & 0x3f;
  counter.loaded = counter.started = false;
  counter.lowByteWritten = counter.lowByteRead = false;
  counter.countLatched = counter.statusLatched = false;
}

export function writeCount(counter: PitCounterState, value: number, nowNs: number): void {
  const access = counter.control >> 4;
  if (access === LOW_BYTE_ONLY) return load(counter, value, nowNs);
  if (access === HIGH_BYTE_ONLY) return load(counter, value << 8, nowNs);
  counter.lowByteWritten = !counter.lowByteWritten;
  if (!counter.lowByteWritten) return load(counter, counter.lowByte | (value << 8), nowNs);
  counter.lowByte = value;
  if (modeOf(counter) === 0) counter.started = false;
}

export function latchCount(counter: PitCounterState, nowNs: number): void {
  if (counter.countLatched) return;
  counter.latchedCount = countOf(counter, nowNs);
  counter.countLatched = true;
  counter.lowByteRead = false;
}

export function latchStatus(counter: PitCounterState, nowNs: number): void {
  if (counter.statusLatched) return;
  counter.latchedStatus = (outputOf(counter, nowNs) ? 0x80 : 0) | (counter.started ? 0 : 0x40) | counter.control;
  counter.statusLatched = true;
}

export function readCounter(counter: PitCounterState, nowNs: number): number {
  if (counter.statusLatched) {
    counter.statusLatched = false;
    return counter.latchedStatus;
  }
  const count = counter.countLatched ? counter.latchedCount : countOf(counter, nowNs);
  const access = counter.control >> 4;
  const high = access === HIGH_BYTE_ONLY || counter.lowByteRead;
  counter.lowByteRead = !high && access !== LOW_BYTE_ONLY;
  if (!counter.lowByteRead) counter.countLatched = false;
  return high ? count >> 8 : count & 0xff;
}

function load(counter: PitCounterState, reload: number, nowNs: number): void {
  counter.reload = reload;
  counter.loaded = true;
  counter.started = !isGateTriggered(counter);
  counter.startNs = counter.gateFellNs = nowNs;
}

function isGateTriggered(counter: PitCounterState): boolean {
  return modeOf(counter) % 4 === 1;
}

function periodOf(counter: PitCounterState): number {
  return counter.control & 1 ? fromBcd(counter.reload) || 10_000 : counter.reload || 0x10000;
}

function elapsedTicks(counter: PitCounterState, nowNs: number): number {
  const untilNs = counter.gate || isGateTriggered(counter) ? nowNs : counter.gateFellNs;
  return Math.floor((untilNs - counter.startNs) / TICK_NS);
}

function countOf(counter: PitCounterState, nowNs: number): number {
  if (!counter.started) return counter.reload;
  const mode = modeOf(counter);
  const ticks = elapsedTicks(counter, nowNs);
  const period = periodOf(counter);
  const spent = mode === 2 ? ticks % period : mode === 3 ? (2 * ticks) % period : ticks;
  const modulus = counter.control & 1 ? 10_000 : 0x10000;
  const count = (((period - spent) % modulus) + modulus) % modulus;
  return counter.control & 1 ? toBcd(count) : count;
}
