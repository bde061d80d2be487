import type { Clock, InterruptLine, PortBus, Timer } from "@vm/pdm";
import type { AudioConnector } from "@vm/pdm-audio";
import { byteRegisters, type Device } from "../device.js";
import {
  latchCount,
  latchStatus,
  modeOf,
  nextRisingEdgeNs,
  outputOf,
  readCounter,
  setGate,
  writeControl,
  writeCount,
} from "./counter.js";
import { Speaker } from "./speaker.js";
import { initialPitState, pitUnit, type PitState } from "./state.js";

const CONTROL_PORT = 3;
const SPEAKER_DATA = 2;
const READ_BACK = 3;
const REFRESH_TOGGLE_NS = 15_085;
/** Edges that come faster are merged, so that a guest cannot spend all of the host's time on them. */
const MIN_INTERRUPT_INTERVAL_NS = 20_000;

/** The 8254 interval timer at port 0x40, and port 0x61, which gates its third counter and shows that one's output. */
export class Pit implements Device<PitState> {
  state = initialPitState();
  readonly unit: Device<PitState>["unit"] = pitUnit;
  private readonly clock: Clock;
  private readonly interrupt: InterruptLine;
  private readonly timer: Timer;
  private speaker: Speaker | undefined;

  constructor(wiring: { ports: PortBus; clock: Clock; interrupt: InterruptLine }) {
    this.clock = wiring.clock;
    this.interrupt = wiring.interrupt;
    this.timer = this.clock.createTimer(() => this.raiseEdge());
    wiring.ports.map(0x40, 4, byteRegisters(this.read.bind(this), this.write.bind(this)));
    wiring.ports.map(
      0x61,
      1,
      byteRegisters(this.readSystemControl.bind(this), (_, value) => this.writeSystemControl(value)),
    );
  }

  connectSpeaker(audio: AudioConnector): () => void {
    this.speaker = new Speaker(this.clock, audio, {
      isEnabled: () => (this.state.systemControl & SPEAKER_DATA) !== 0,
      isHigh: (atNs) => outputOf(this.state.counters[2], atNs),
    });
    return () => {
      this.speaker?.close();
      this.speaker = undefined;
    };
  }

  reset(): void {
    this.speaker?.close();
    this.state = initialPitState();
    this.resynchronize();
  }

  resynchronize(): void {
    const { counters, edgePending, edgeDueNs } = this.state;
    if (edgePending) this.timer.arm(edgeDueNs);
    else this.timer.cancel();
    // IRQ 0 is edge-triggered, so the low phase of the periodic modes shrinks to the moment before each edge.
    this.interrupt.set(modeOf(counters[0]) !== 0 || (counters[0].started && !edgePending));
    this.speaker?.wake();
  }

  private read(offset: number): number {
    return offset === CONTROL_PORT ? 0xff : readCounter(this.state.counters[offset], this.clock.now());
  }

  private write(offset: number, value: number): void {
    const nowNs = this.clock.now();
    const index = offset === CONTROL_PORT ? value >> 6 : offset;
    if (index === READ_BACK) return this.readBack(value, nowNs);
    const counter = this.state.counters[index];
    if (offset === CONTROL_PORT && (value & 0x30) === 0) return latchCount(counter, nowNs);
    if (index === 0 && this.state.edgePending && this.state.edgeDueNs <= nowNs) this.raiseEdge();
    if (index === 2) this.speaker?.catchUp();
    if (offset === CONTROL_PORT) writeControl(counter, value);
    else writeCount(counter, value, nowNs);
    if (index === 0) this.planEdge(0);
  }

  private readBack(command: number, nowNs: number): void {
    this.state.counters.forEach((counter, index) => {
      if (!(command & (2 << index))) return;
      if (!(command & 0x20)) latchCount(counter, nowNs);
      if (!(command & 0x10)) latchStatus(counter, nowNs);
    });
  }

  private readSystemControl(): number {
    const nowNs = this.clock.now();
    const refresh = Math.floor(nowNs / REFRESH_TOGGLE_NS) % 2;
    return this.state.systemControl | (refresh << 4) | (outputOf(this.state.counters[2], nowNs) ? 0x20 : 0);
  }

  private writeSystemControl(value: number): void {
    this.speaker?.catchUp();
    this.state.systemControl = value & 0x0f;
    setGate(this.state.counters[2], (value & 1) !== 0, this.clock.now());
    this.speaker?.wake();
  }

  private raiseEdge(): void {
    this.interrupt.set(false);
    this.planEdge(MIN_INTERRUPT_INTERVAL_NS);
  }

  private planEdge(minimumDelayNs: number): void {
    const nowNs = this.clock.now();
    const dueNs = nextRisingEdgeNs(this.state.counters[0], nowNs);
    this.state.edgePending = dueNs !== undefined;
    this.state.edgeDueNs = Math.max(dueNs ?? 0, nowNs + minimumDelayNs);
    this.resynchronize();
  }
}
