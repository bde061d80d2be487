import type { Clock } from "@vm/pdm";
import type { AudioConnector } from "@vm/pdm-audio";
import type { VirtioDevice, VirtioLink, VirtioRequest, Virtqueue } from "@vm/virtio";
import { DIALECTS, type Answer, type Dialect } from "./dialects.js";
import { JACKS, STREAMS } from "./layout.js";
import type { Command } from "./life-cycle.js";
import { decodeWords, encodeWords, EVENT, REQUEST, STATUS } from "./protocol.js";
import { initialSoundState, MAX_WAITING_EVENTS, soundUnit, type SoundState } from "./state.js";
import { completeMessage, IO_HEADER_SIZE, IO_STATUS_SIZE, PcmStream } from "./stream.js";

export interface VirtioSoundOptions {
  readonly audio: AudioConnector;
  readonly clock: Clock;
  /** By default `ratified`, the device of VIRTIO 1.2, which Linux drives. `draft` has the queries of its proposal. */
  readonly dialect?: "ratified" | "draft";
}

const STREAM_COMMANDS: Readonly<Record<number, Command>> = {
  [REQUEST.setParameters]: "setParameters",
  [REQUEST.prepare]: "prepare",
  [REQUEST.release]: "release",
  [REQUEST.start]: "start",
  [REQUEST.stop]: "stop",
};
const LONGEST_REQUEST = 24;
const STATUS_SIZE = 4;
const EVENT_SIZE = 8;
/** A pin's configuration has four bits for its association, and four for its sequence. */
const MAX_REMAP_VALUE = 15;

/** The virtio sound card (VIRTIO 1.2 §5.14), with a playback stream and a capture stream and a jack for each. */
export class VirtioSound implements VirtioDevice {
  readonly deviceId: number = 25;
  readonly pciClassCode: number = 0x04_01_00;
  readonly features: readonly number[] = [];
  readonly unit: VirtioDevice["unit"] = soundUnit;
  private sound = initialSoundState();
  private readonly dialect: Dialect;
  private readonly eventQueue: Virtqueue;
  private readonly ioQueues: readonly (readonly ["output" | "input", Virtqueue])[];
  private readonly streams: readonly PcmStream[];

  constructor(link: VirtioLink, { audio, clock, dialect = "ratified" }: VirtioSoundOptions) {
    const collectMessages = (): void => this.collectMessages();
    this.dialect = DIALECTS[dialect];
    link.addQueue(64, (queue) => {
      for (let request; (request = queue.take());) this.serve(request);
    });
    this.eventQueue = link.addQueue(64, () => this.deliverEvents());
    this.ioQueues = [
      ["output", link.addQueue(256, collectMessages)],
      ["input", link.addQueue(256, collectMessages)],
    ];
    this.streams = STREAMS.map((_, id) => {
      const sendEvent = (code: number): void => this.sendEvent(code, id);
      return new PcmStream(id, { audio, clock, state: () => this.sound.streams[id], collectMessages, sendEvent });
    });
  }

  /** Plain data that `unit` describes. */
  get state(): object {
    return this.sound;
  }

  set state(state: object) {
    this.sound = state as SoundState;
  }

  /** Puts the plug in the speakers' or the microphone's jack, or pulls it. The guest is told; the sound is unchanged. */
  setJackConnected(direction: "output" | "input", connected: boolean): void {
    const id = JACKS.findIndex((jack) => jack.direction === direction);
    if (this.sound.jacks[id].connected === connected) return;
    this.sound.jacks[id].connected = connected;
    this.sendEvent(connected ? EVENT.jackConnected : EVENT.jackDisconnected, id);
  }

  readConfig(): Uint8Array {
    return this.dialect.config;
  }

  reset(): void {
    this.sound = initialSoundState(this.sound);
    this.resynchronize();
  }

  resynchronize(): void {
    for (const stream of this.streams) stream.forgetMessages();
    for (const [direction, queue] of this.ioQueues) for (const message of queue.pending) this.route(message, direction);
    for (const stream of this.streams) stream.resynchronize();
  }

  private serve(request: VirtioRequest): void {
    // A command that could not be answered is not carried out.
    if (request.writableLength < STATUS_SIZE) return request.complete(0);
    this.collectMessages();
    const { status, payload = new Uint8Array() } = this.answer(decodeWords(request.read(0, LONGEST_REQUEST)));
    const fits = STATUS_SIZE + payload.length <= request.writableLength;
    request.write(0, encodeWords(fits ? status : STATUS.badMessage));
    request.complete(STATUS_SIZE + (fits ? request.write(STATUS_SIZE, payload) : 0));
  }

  private answer([code, ...words]: number[]): Answer {
    const [id, ...rest] = words;
    if (code === undefined) return { status: STATUS.badMessage };
    if (code === REQUEST.jackRemap) return { status: this.remapJack(id, rest) };
    if (code in STREAM_COMMANDS) {
      return { status: this.streams[id]?.obey(STREAM_COMMANDS[code], rest) ?? STATUS.badMessage };
    }
    return this.dialect.query(code, words, this.sound.jacks) ?? { status: STATUS.notSupported };
  }

  private remapJack(id: number, [association, sequence]: number[]): number {
    const jack = this.sound.jacks[id];
    if (!jack || !(association <= MAX_REMAP_VALUE && sequence <= MAX_REMAP_VALUE)) return STATUS.badMessage;
    Object.assign(jack, { association, sequence });
    return STATUS.ok;
  }

  private collectMessages(): void {
    for (const [direction, queue] of this.ioQueues) {
      for (let message; (message = queue.take());) this.route(message, direction);
    }
  }

  private route(message: VirtioRequest, direction: "output" | "input"): void {
    const [id] = decodeWords(message.read(0, IO_HEADER_SIZE));
    const isAccepted = message.writableLength >= IO_STATUS_SIZE && this.streams[id]?.accept(message, direction);
    if (!isAccepted) completeMessage(message, STATUS.ioError);
  }

  private sendEvent(code: number, data: number): void {
    const { events } = this.sound;
    if (events.push({ code, data }) > MAX_WAITING_EVENTS) events.shift();
    this.deliverEvents();
  }

  private deliverEvents(): void {
    const { events } = this.sound;
    for (let buffer; events.length > 0 && (buffer = this.eventQueue.take());) {
      const event = buffer.writableLength >= EVENT_SIZE ? events.shift() : undefined;
      buffer.complete(event ? buffer.write(0, encodeWords(event.code, event.data)) : 0);
    }
  }
}
