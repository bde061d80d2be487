import type { Clock, GuestMemory, InterruptLine, Timer } from "@vm/pdm";
import type { Device } from "../device.js";
import { LegacySwitch } from "./legacy-switch.js";
import { hpetUnit, initialHpetState, TIMER_COUNT, type HpetState, type HpetTimerState } from "./state.js";

export interface HpetWiring {
  readonly memory: GuestMemory;
  readonly clock: Clock;
  isaInterrupt(irq: number): InterruptLine;
  ioApicInterrupt(pin: number): InterruptLine;
}

const ADDRESS = 0xfed0_0000;
const TICK_NS = 10;
const MIN_INTERVAL_NS = 10_000;
/** Intel's, with legacy routing, a 64-bit counter and three timers. The upper half is the tick in femtoseconds. */
const CAPABILITIES = (BigInt(TICK_NS * 1e6) << 32n) | 0x8086_a201n;
const REGISTER = { capabilities: 0x00, config: 0x10, status: 0x20, counter: 0xf0, firstTimer: 0x100 };
const TIMER_REGISTER = { config: 0x00, comparator: 0x08, stride: 0x20 };
const CONFIG = { running: 0x01, legacyRouting: 0x02 };
const TIMER = { level: 0x02, enabled: 0x04, periodic: 0x08, abilities: 0x30, setValue: 0x40, narrow: 0x100 };
const TIMER_WRITABLE = 0x3f4e;
const LEGACY_IRQS = [0, 8];
/** Each timer has one pin of the I/O APIC, from this one on. */
const FIRST_PIN = 20;

const widthOf = ({ config }: HpetTimerState): number => (config & TIMER.narrow ? 32 : 64);

function withHalf(whole: bigint, offset: number, half: number): bigint {
  const shift = offset & 4 ? 32n : 0n;
  return (whole & ~(0xffff_ffffn << shift)) | (BigInt(half) << shift);
}

/** The high precision event timer (IA-PC HPET 1.0a §2.3), at 100 MHz. It sends no messages on the front-side bus. */
export class Hpet implements Device<HpetState> {
  readonly unit = hpetUnit;
  state = initialHpetState();
  private readonly clock: Clock;
  private readonly legacySwitch = new LegacySwitch();
  private readonly outputs: { timer: Timer; pin: InterruptLine; legacy: InterruptLine | undefined }[];

  constructor(wiring: HpetWiring) {
    this.clock = wiring.clock;
    this.outputs = Array.from({ length: TIMER_COUNT }, (_, index) => ({
      timer: this.clock.createTimer(() => this.fireDueTimers()),
      pin: wiring.ioApicInterrupt(FIRST_PIN + index),
      legacy: index < LEGACY_IRQS.length ? wiring.isaInterrupt(LEGACY_IRQS[index]) : undefined,
    }));
    wiring.memory.mapMmio(ADDRESS, 0x400, {
      read: (offset, size) => Number(BigInt.asUintN(8 * size, this.read(offset & ~7) >> BigInt(8 * (offset & 7)))),
      write: (offset, size, value) => {
        if (size === 4) this.write(offset, value);
      },
    });
  }

  /** The PIT's or the RTC's end of its interrupt line, which is cut while the HPET has taken it over. */
  replaceableLine(line: InterruptLine): InterruptLine {
    return this.legacySwitch.line(line);
  }

  /** The clock for the PIT, whose timer does nothing but interrupt, and can rest while it is replaced. */
  replaceableClock(): Clock {
    return this.legacySwitch.clock(this.clock);
  }

  reset(): void {
    this.state = initialHpetState();
    this.resynchronize();
  }

  resynchronize(): void {
    const { config, status, timers } = this.state;
    this.legacySwitch.setOpen(config === (CONFIG.running | CONFIG.legacyRouting));
    timers.forEach((timer, index) => {
      const output = this.outputs[index];
      if (timer.dueNs === undefined) output.timer.cancel();
      else output.timer.arm(timer.dueNs);
      const active = status & (1 << index) && this.mayInterrupt(timer) ? this.lineOf(index) : undefined;
      for (const line of [output.pin, output.legacy]) line?.set(line === active);
    });
  }

  private mayInterrupt({ config }: HpetTimerState): boolean {
    return (this.state.config & CONFIG.running) !== 0 && (config & TIMER.enabled) !== 0;
  }

  private lineOf(index: number): InterruptLine | undefined {
    const { legacy, pin } = this.outputs[index];
    if (legacy && this.state.config & CONFIG.legacyRouting) return legacy;
    return this.state.timers[index].config >> 9 === FIRST_PIN + index ? pin : undefined;
  }

  private counterAt(nowNs: number): bigint {
    const { config, counterBase } = this.state;
    return BigInt.asUintN(64, counterBase + BigInt(config & CONFIG.running ? Math.floor(nowNs / TICK_NS) : 0));
  }

  private read(offset: number): bigint {
    if (offset === REGISTER.counter) return this.counterAt(this.clock.now());
    if (offset === REGISTER.capabilities) return CAPABILITIES;
    if (offset === REGISTER.config) return BigInt(this.state.config);
    this.fireDueTimers();
    if (offset === REGISTER.status) return BigInt(this.state.status);
    const index = Math.floor((offset - REGISTER.firstTimer) / TIMER_REGISTER.stride);
    const timer = this.state.timers[index];
    if (!timer) return 0n;
    if (offset % TIMER_REGISTER.stride === TIMER_REGISTER.comparator) return timer.comparator;
    if (offset % TIMER_REGISTER.stride !== TIMER_REGISTER.config) return 0n;
    return (1n << BigInt(32 + FIRST_PIN + index)) | BigInt(timer.config | TIMER.abilities);
  }

  private write(offset: number, value: number): void {
    const { state } = this;
    const nowNs = this.clock.now();
    this.fireDueTimers(nowNs);
    let counter = this.counterAt(nowNs);
    const timer = state.timers[Math.floor((offset - REGISTER.firstTimer) / TIMER_REGISTER.stride)];
    if (timer) writeTimer(timer, offset % TIMER_REGISTER.stride, value);
    else if (offset === REGISTER.config) state.config = value & (CONFIG.running | CONFIG.legacyRouting);
    else if (offset === REGISTER.status) state.status &= ~value;
    else if ((offset & ~4) === REGISTER.counter) counter = withHalf(counter, offset, value);
    state.counterBase = BigInt.asUintN(64, state.counterBase + counter - this.counterAt(nowNs));
    for (const each of state.timers) this.plan(each, nowNs);
    this.resynchronize();
  }

  private plan(timer: HpetTimerState, nowNs: number): void {
    const ticks = BigInt.asUintN(widthOf(timer), timer.comparator - this.counterAt(nowNs) - 1n) + 1n;
    const dueNs = (Math.floor(nowNs / TICK_NS) + Number(ticks)) * TICK_NS;
    const isHeard = this.mayInterrupt(timer) || (this.state.config & CONFIG.running && timer.config & TIMER.level);
    timer.dueNs = isHeard && Number.isSafeInteger(dueNs) ? dueNs : undefined;
  }

  private fireDueTimers(nowNs = this.clock.now()): void {
    this.state.timers.forEach((timer, index) => {
      if (timer.dueNs === undefined || timer.dueNs > nowNs) return;
      if (timer.config & TIMER.periodic && timer.period > 0n) {
        // Periods that have passed already are skipped, and so are those that would flood the guest.
        const restNs = timer.period < MIN_INTERVAL_NS / TICK_NS ? MIN_INTERVAL_NS : 0;
        const late = BigInt.asUintN(widthOf(timer), this.counterAt(nowNs + restNs) - timer.comparator);
        timer.comparator = BigInt.asUintN(widthOf(timer), timer.comparator + (late / timer.period + 1n) * timer.period);
      }
      this.plan(timer, nowNs);
      if (timer.config & TIMER.level) this.state.status |= 1 << index;
      else this.lineOf(index)?.set(true); // The next step ends the pulse.
      this.resynchronize();
    });
  }
}

function writeTimer(timer: HpetTimerState, offset: number, value: number): void {
  if (offset === TIMER_REGISTER.config) {
    timer.config = value & TIMER_WRITABLE;
  } else if ((offset & ~4) === TIMER_REGISTER.comparator) {
    // §2.3.9.2.2: a periodic timer takes the value as its period, and as its comparator only if it was told to.
    const setsValue = (timer.config & TIMER.setValue) !== 0;
    if (!(timer.config & TIMER.periodic) || setsValue || (offset & 4 && timer.setsUpperHalf)) {
      timer.comparator = withHalf(timer.comparator, offset, value);
    }
    timer.period = withHalf(timer.period, offset, value);
    timer.setsUpperHalf = setsValue && !(offset & 4);
    timer.config &= ~TIMER.setValue;
  }
  timer.comparator = BigInt.asUintN(widthOf(timer), timer.comparator);
  timer.period = BigInt.asUintN(widthOf(timer), timer.period);
}
