import type { AudioConnector, AudioInput, AudioOutput, Volume } from "../connector.js";
import { frameBytes, sameFormat, type PcmFormat } from "../format.js";

/** What a card saves of a {@link CardStream}. */
export interface CardStreamState {
  running: boolean;
  /** The guest's time up to which sound has been moved. */
  movedUntilNs: number;
  wakeNs: number;
  /** Wake-ups that are left before sound moves again. */
  rests: number;
  /** Bytes between the guest's memory and the connector: part of a frame, and the FIFO. */
  held: Uint8Array;
}

/** What the guest has made of a stream. */
export interface CardStreamSetting {
  readonly direction: "output" | "input";
  /** One that `formatProblem` accepts. */
  readonly format: PcmFormat;
  readonly volume?: Volume;
  /** For output: up to 256 bytes that are fetched ahead, and are not heard unless the stream goes on. */
  readonly fifoBytes?: number;
}

/** The card's half of a {@link CardStream}. */
export interface CardStreamWiring {
  readonly name: string;
  readonly audio: AudioConnector;
  /** The guest's clock: a `Clock` of `@vm/pdm`. */
  readonly clock: {
    now(): number;
    createTimer(onExpiry: () => void): { arm(deadlineNs: number): void; cancel(): void };
  };
  state(): CardStreamState;
  /** `undefined` while the stream is stopped. */
  setting(): CardStreamSetting | undefined;
  /** Whether the guest holds the stream up for now, as it does by masking a DMA channel to read its position. */
  isStalled?(): boolean;
  /** What is left of the guest's current buffer, or `Infinity` without one. */
  bytesLeft(): number;
  /**
   * Fills `bytes` from the guest's buffer, or stores them there. They are never more than `bytesLeft()`.
   * @returns Whether the guest was told that a period has ended.
   */
  transfer(bytes: Uint8Array): boolean;
}

const TICK_NS = 10e6;
const MIN_TICK_NS = 100e3;
const MIN_POLL_NS = 1e6;
const MAX_MOVE_NS = 40e6;
const MAX_BUFFERS_PER_MOVE = 32;
/** Time that the host was too busy for is made up, this far back and at about this speed. */
const MAX_BACKLOG_NS = 500e6;
const CATCH_UP_SPEED = 2;
/** Rests are counted in wake-ups, since the guest may not have run at all while its time went by. */
const RESTS = 3;
const REST_SHARE_OF_PERIOD = 1 / 12;
const MAX_REST_NS = 3e6;
const MAX_HELD_BYTES = 512;

/**
 * Runs one stream of a sound card on the guest's clock. It stops exactly at the end of each period, and then rests for a
 * few turns of the processor: however busy the host is, the guest gets to refill or stop a ring before that comes round.
 */
export class CardStream {
  /** {@link CardStreamState} as a field for `defineUnit` of `@vm/ssm`. */
  static readonly field = {
    type: "struct",
    fields: {
      running: "bool",
      movedUntilNs: { type: "f64", min: 0, max: Number.MAX_SAFE_INTEGER },
      wakeNs: "u53",
      rests: { type: "u8", max: RESTS },
      held: { type: "bytes", maxLength: MAX_HELD_BYTES },
    },
  } as const;

  readonly #wiring: CardStreamWiring;
  readonly #timer: ReturnType<CardStreamWiring["clock"]["createTimer"]>;
  #setting: CardStreamSetting | undefined;
  /** Opened with the first sound, since drivers start and stop a stream just to set it up. */
  #output: AudioOutput | undefined;
  #input: AudioInput | undefined;

  constructor(wiring: CardStreamWiring) {
    this.#wiring = wiring;
    this.#timer = wiring.clock.createTimer(() => this.#wake());
  }

  static initialState(): CardStreamState {
    return { running: false, movedUntilNs: 0, wakeNs: 0, rests: 0, held: new Uint8Array() };
  }

  /** What waits between the card and the slowest backend. */
  get latencyBytes(): number {
    const frames = (this.#output ?? this.#input)?.latencyFrames ?? 0;
    return this.#setting ? frames * frameBytes(this.#setting.format) : 0;
  }

  /** Follows `setting()` and `state()`. Call it whenever either may have changed, after a reset and a restore too. */
  update(): void {
    const [before, setting, state] = [this.#setting, this.#wiring.setting(), this.#wiring.state()];
    const now = this.#wiring.clock.now();
    const goesOn = before && setting?.direction === before.direction && sameFormat(before.format, setting.format);
    if (!goesOn) this.#close();
    this.#setting = setting;
    if (!setting) {
      state.running = false;
      return this.#timer.cancel();
    }
    (this.#output ?? this.#input)?.setVolume(setting.volume ?? {});
    if (!state.running) {
      Object.assign(state, { running: true, movedUntilNs: now, rests: 1 });
      this.#planWake(setting, MIN_TICK_NS);
    }
    this.#timer.arm(Math.min(state.wakeNs, now + MAX_MOVE_NS));
  }

  /** Moves what is due, so that a position register is current when the guest reads it. */
  poll(): void {
    const { running, rests, movedUntilNs } = this.#wiring.state();
    const backlogNs = this.#wiring.clock.now() - movedUntilNs;
    if (running && rests === 0 && backlogNs >= MIN_POLL_NS && backlogNs <= TICK_NS) this.#wake();
  }

  #wake(): void {
    const state = this.#wiring.state();
    const setting = this.#setting;
    if (!setting) return;
    if (state.rests > 0) {
      state.rests--;
      this.#planWake(setting, MIN_TICK_NS);
    } else if (this.#wiring.isStalled?.()) {
      state.movedUntilNs = Math.max(state.movedUntilNs, this.#wiring.clock.now() - MAX_MOVE_NS);
      this.#planWake(setting, MAX_REST_NS);
    } else {
      const movedNs = this.#move(setting);
      this.#planWake(setting, Math.max(MIN_TICK_NS, state.rests > 0 ? 0 : movedNs / CATCH_UP_SPEED));
    }
    this.update();
  }

  #planWake({ format }: CardStreamSetting, soonestNs: number): void {
    const state = this.#wiring.state();
    const now = this.#wiring.clock.now();
    const leftNs = this.#bufferLeftNs(format);
    const restNs = Math.min(MAX_REST_NS, leftNs * REST_SHARE_OF_PERIOD);
    const dueNs = state.rests > 0 ? now + restNs : state.movedUntilNs + Math.min(TICK_NS, leftNs);
    state.wakeNs = Math.ceil(Math.max(dueNs, now + soonestNs));
  }

  #bufferLeftNs(format: PcmFormat): number {
    return (Math.ceil(this.#wiring.bytesLeft() / frameBytes(format)) * 1e9) / format.rateHz;
  }

  /** @returns How long the sound lasts that was moved. */
  #move(setting: CardStreamSetting): number {
    const { format } = setting;
    const state = this.#wiring.state();
    const now = this.#wiring.clock.now();
    state.movedUntilNs = Math.min(now, Math.max(state.movedUntilNs, now - MAX_BACKLOG_NS));
    // The extra nanosecond makes up for rounding.
    const dueFrames = Math.floor(((Math.min(now - state.movedUntilNs, MAX_MOVE_NS) + 1) * format.rateHz) / 1e9);
    const dueBytes = dueFrames * frameBytes(format);
    let moved = 0;
    let periodEnded = false;
    for (let count = 0; count < MAX_BUFFERS_PER_MOVE && moved < dueBytes && !periodEnded; count++) {
      const length = Math.min(dueBytes - moved, this.#wiring.bytesLeft());
      periodEnded = setting.direction === "output" ? this.#play(setting, length) : this.#record(setting, length);
      moved += length;
      if (!this.#wiring.setting() || this.#wiring.isStalled?.()) break;
    }
    const movedNs = (moved * 1e9) / (format.rateHz * frameBytes(format));
    state.movedUntilNs += movedNs;
    if (periodEnded && this.#bufferLeftNs(format) * REST_SHARE_OF_PERIOD >= MIN_TICK_NS) state.rests = RESTS;
    return movedNs;
  }

  #play({ format, volume = {}, fifoBytes = 0 }: CardStreamSetting, length: number): boolean {
    const state = this.#wiring.state();
    const bytes = new Uint8Array(state.held.length + length);
    bytes.set(state.held);
    const periodEnded = this.#wiring.transfer(bytes.subarray(state.held.length));
    const ready = Math.max(0, bytes.length - fifoBytes);
    const whole = ready - (ready % frameBytes(format));
    state.held = bytes.slice(whole);
    if (whole === 0) return periodEnded;
    this.#output ??= this.#wiring.audio.openOutput(this.#wiring.name, format);
    this.#output.setVolume(volume);
    this.#output.write(bytes.subarray(0, whole));
    return periodEnded;
  }

  #record({ format, volume = {} }: CardStreamSetting, length: number): boolean {
    const state = this.#wiring.state();
    const missingFrames = Math.ceil(Math.max(0, length - state.held.length) / frameBytes(format));
    const bytes = new Uint8Array(state.held.length + missingFrames * frameBytes(format));
    bytes.set(state.held);
    this.#input ??= this.#wiring.audio.openInput(this.#wiring.name, format);
    this.#input.setVolume(volume);
    this.#input.read(bytes.subarray(state.held.length));
    state.held = bytes.slice(length);
    return this.#wiring.transfer(bytes.subarray(0, length));
  }

  #close(): void {
    (this.#output ?? this.#input)?.close();
    this.#output = this.#input = undefined;
  }
}
