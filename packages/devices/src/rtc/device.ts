import type { Clock, InterruptLine, PortBus, Timer } from "@vm/pdm";
import { byteRegisters, type Device } from "../device.js";
import { alarmMatches, readCalendar, TIME_REGISTERS, writeCalendar } from "./calendar.js";
import { initialRtcState, REGISTER_A, REGISTER_B, REGISTER_C, REGISTER_D, rtcUnit, type RtcState } from "./state.js";

const SECOND_NS = 1e9;
const UPDATE_WARNING_NS = 244_000;
const A_UPDATE_IN_PROGRESS = 0x80;
const A_DIVIDER_RESET = 0x60;
const B_SET = 0x80;
const B_SQUARE_WAVE = 0x08;
const C_INTERRUPT = 0x80;
// Each event has the same bit in register B, which enables its interrupt, and in register C, which flags it.
const PERIODIC = 0x40;
const ALARM = 0x20;
const UPDATE = 0x10;
const EVENTS = PERIODIC | ALARM | UPDATE;

/** The MC146818 real-time clock and its CMOS RAM, at port 0x70. It keeps UTC. */
export class Rtc implements Device<RtcState> {
  state: RtcState;
  readonly unit: Device<RtcState>["unit"] = rtcUnit;
  private readonly clock: Clock;
  private readonly interrupt: InterruptLine;
  private readonly timer: Timer;

  /** @param wiring - `dateMs` is the present date, in milliseconds since 1970. */
  constructor(wiring: { ports: PortBus; clock: Clock; interrupt: InterruptLine; dateMs: number }) {
    this.clock = wiring.clock;
    this.interrupt = wiring.interrupt;
    const nowNs = this.clock.now();
    const seconds = Math.floor(wiring.dateMs / 1000);
    this.state = initialRtcState(seconds, nowNs - Math.floor((wiring.dateMs - seconds * 1000) * 1e6), nowNs);
    this.timer = this.clock.createTimer(() => {
      this.catchUp();
      this.resynchronize();
    });
    wiring.ports.map(0x70, 2, byteRegisters(this.read.bind(this), this.write.bind(this)));
  }

  get cmos(): Uint8Array {
    return this.state.cmos;
  }

  dateMs(): number {
    return 1000 * this.state.seconds + (this.clock.now() - this.state.secondBeganNs) / 1e6;
  }

  /** The battery keeps the time and the RAM. */
  reset(): void {
    this.catchUp();
    this.state.cmos[REGISTER_B] &= ~(EVENTS | B_SQUARE_WAVE);
    this.state.cmos[REGISTER_C] = 0;
    this.resynchronize();
  }

  skip(durationMs: number): void {
    const seconds = Math.floor(durationMs / 1000);
    if (!this.updates) return;
    this.state.seconds += seconds;
    this.state.secondBeganNs -= Math.floor((durationMs - seconds * 1000) * 1e6);
    this.resynchronize();
  }

  resynchronize(): void {
    this.interrupt.set(this.interrupting);
    const dueNs = this.interrupting ? Infinity : this.nextInterruptNs();
    if (dueNs === Infinity) this.timer.cancel();
    else this.timer.arm(dueNs);
  }

  private get interrupting(): boolean {
    return (this.state.cmos[REGISTER_B] & this.state.cmos[REGISTER_C] & EVENTS) !== 0;
  }

  private get dividerRuns(): boolean {
    return (this.state.cmos[REGISTER_A] & A_DIVIDER_RESET) !== A_DIVIDER_RESET;
  }

  private get updates(): boolean {
    return this.dividerRuns && !(this.state.cmos[REGISTER_B] & B_SET);
  }

  /** `Infinity` while there are no periodic events. Rates 1 and 2 repeat 8 and 9. */
  private get periodNs(): number {
    const rate = this.state.cmos[REGISTER_A] & 0x0f;
    if (rate === 0 || !this.dividerRuns) return Infinity;
    return (SECOND_NS * 2 ** ((rate <= 2 ? rate + 7 : rate) - 1)) / 32_768;
  }

  private periodsAt(timeNs: number): number {
    return Math.floor((timeNs - this.state.secondBeganNs) / this.periodNs);
  }

  private nextInterruptNs(): number {
    const { cmos, secondBeganNs, flagsUpdatedNs } = this.state;
    const periodicNs = cmos[REGISTER_B] & PERIODIC ? (this.periodsAt(flagsUpdatedNs) + 1) * this.periodNs : Infinity;
    const updateNs = cmos[REGISTER_B] & (ALARM | UPDATE) && this.updates ? SECOND_NS : Infinity;
    return secondBeganNs + Math.ceil(Math.min(periodicNs, updateNs));
  }

  /** Brings the time and the flags up to the present. */
  private catchUp(): void {
    const { state } = this;
    const nowNs = this.clock.now();
    if (this.periodsAt(nowNs) > this.periodsAt(state.flagsUpdatedNs)) state.cmos[REGISTER_C] |= PERIODIC;
    state.flagsUpdatedNs = nowNs;
    const elapsed = Math.floor((nowNs - state.secondBeganNs) / SECOND_NS);
    state.secondBeganNs += elapsed * SECOND_NS;
    if (!this.updates) return;
    state.seconds += elapsed;
    if (elapsed > 0) state.cmos[REGISTER_C] |= UPDATE | (alarmMatches(state.cmos, state.seconds, elapsed) ? ALARM : 0);
    writeCalendar(state.cmos, state.seconds);
  }

  private read(offset: number): number {
    if (offset === 0) return 0xff;
    this.catchUp();
    const { cmos, secondBeganNs, flagsUpdatedNs } = this.state;
    const index = this.state.index & 0x7f;
    let value = cmos[index];
    if (index === REGISTER_A && this.updates && flagsUpdatedNs - secondBeganNs >= SECOND_NS - UPDATE_WARNING_NS) {
      value |= A_UPDATE_IN_PROGRESS;
    } else if (index === REGISTER_C) {
      if (this.interrupting) value |= C_INTERRUPT;
      cmos[REGISTER_C] = 0;
    }
    this.resynchronize();
    return value;
  }

  private write(offset: number, value: number): void {
    const { state } = this;
    if (offset === 0) {
      state.index = value;
      return;
    }
    const index = state.index & 0x7f;
    if (index === REGISTER_C || index === REGISTER_D) return;
    this.catchUp();
    const { updates: updated, dividerRuns: dividerRan } = this;
    if (index === REGISTER_A) value &= ~A_UPDATE_IN_PROGRESS;
    if (index === REGISTER_B && value & B_SET) value &= ~UPDATE;
    state.cmos[index] = value;
    // The first update comes half a second after the divider leaves its reset.
    if (this.dividerRuns && !dividerRan) state.secondBeganNs = state.flagsUpdatedNs - SECOND_NS / 2;
    if (this.updates && (!updated || TIME_REGISTERS.has(index))) state.seconds = readCalendar(state.cmos);
    this.resynchronize();
  }
}
