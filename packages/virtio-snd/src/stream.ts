import { CardStream, fillSilence, type CardStreamSetting, type CardStreamWiring } from "@vm/pdm-audio";
import type { VirtioRequest } from "@vm/virtio";
import { STREAMS } from "./layout.js";
import { holdsBuffers, nextPhase, type Command } from "./life-cycle.js";
import { decodeParameters, formatOf, judgeParameters, PARAMETER_WORDS } from "./parameters.js";
import { encodeWords, EVENT, PCM_FEATURE, STATUS } from "./protocol.js";
import type { StreamState } from "./state.js";

// VIRTIO 1.2 §5.14.6.8: an I/O message is the stream's number, the frames, and a status with the latency.
export const IO_HEADER_SIZE = 4;
export const IO_STATUS_SIZE = 8;

export interface StreamWiring extends Pick<CardStreamWiring, "audio" | "clock"> {
  state(): StreamState;
  /** Takes the I/O messages that the driver has added, with or without a notification. */
  collectMessages(): void;
  sendEvent(code: number): void;
}

/** One PCM stream: its life cycle, and the I/O messages that wait to be played or filled. */
export class PcmStream {
  private readonly id: number;
  private readonly wiring: StreamWiring;
  private readonly pacer: CardStream;
  private messages: VirtioRequest[] = [];

  constructor(id: number, wiring: StreamWiring) {
    this.id = id;
    this.wiring = wiring;
    this.pacer = new CardStream({
      name: `virtio-${STREAMS[id].direction}`,
      audio: wiring.audio,
      clock: wiring.clock,
      state: () => wiring.state().pace,
      setting: () => this.setting(),
      bytesLeft: () => this.bytesLeft(),
      transfer: (bytes) => this.transfer(bytes),
    });
  }

  /** @returns The status. */
  obey(command: Command, words: readonly number[]): number {
    const state = this.wiring.state();
    const phase = nextPhase(state.phase, command);
    if (!phase) return STATUS.badMessage;
    if (command === "setParameters") {
      if (words.length < PARAMETER_WORDS) return STATUS.badMessage;
      const parameters = decodeParameters(words);
      const status = judgeParameters(parameters, STREAMS[this.id]);
      if (status !== STATUS.ok) return status;
      state.parameters = parameters;
    }
    state.phase = phase;
    if (!holdsBuffers(phase)) this.release();
    this.pacer.update();
    return STATUS.ok;
  }

  /** @returns False for a message that this stream cannot take now. */
  accept(message: VirtioRequest, direction: "output" | "input"): boolean {
    const unusedBytes = this.isOutput
      ? message.writableLength - IO_STATUS_SIZE
      : message.readableLength - IO_HEADER_SIZE;
    const fits = direction === STREAMS[this.id].direction && unusedBytes === 0;
    if (!fits || !holdsBuffers(this.wiring.state().phase)) return false;
    this.messages.push(message);
    return true;
  }

  /** After a reset or a restore, whose transport has dropped them. */
  forgetMessages(): void {
    this.messages = [];
  }

  resynchronize(): void {
    this.pacer.update();
  }

  private get isOutput(): boolean {
    return STREAMS[this.id].direction === "output";
  }

  private setting(): CardStreamSetting | undefined {
    const { phase, parameters } = this.wiring.state();
    return phase === "running" ? { direction: STREAMS[this.id].direction, format: formatOf(parameters) } : undefined;
  }

  private bytesLeft(): number {
    this.wiring.collectMessages();
    const [message] = this.messages;
    if (!message) return Infinity;
    const length = this.isOutput ? message.readableLength - IO_HEADER_SIZE : message.writableLength - IO_STATUS_SIZE;
    return Math.max(0, length - this.wiring.state().messageOffset);
  }

  private transfer(bytes: Uint8Array): boolean {
    const state = this.wiring.state();
    const [message] = this.messages;
    const { features, periodBytes } = state.parameters;
    const periodEnded = state.periodOffset + bytes.length >= periodBytes;
    state.periodOffset = (state.periodOffset + bytes.length) % periodBytes;
    if (periodEnded && features & PCM_FEATURE.periodEvents) this.wiring.sendEvent(EVENT.periodElapsed);
    if (!message && !state.starved && features & PCM_FEATURE.xrunEvents) this.wiring.sendEvent(EVENT.xrun);
    state.starved = !message;
    if (!message) {
      if (this.isOutput) fillSilence(bytes, formatOf(state.parameters).encoding);
      return false;
    }
    if (this.isOutput) bytes.set(message.read(IO_HEADER_SIZE + state.messageOffset, bytes.length));
    else message.write(state.messageOffset, bytes);
    state.messageOffset += bytes.length;
    if (this.bytesLeft() > 0) return false;
    this.completeOldest();
    return true;
  }

  private completeOldest(): void {
    const state = this.wiring.state();
    const recordedBytes = this.isOutput ? 0 : state.messageOffset;
    completeMessage(this.messages.shift()!, STATUS.ok, this.pacer.latencyBytes, recordedBytes);
    state.messageOffset = 0;
  }

  /** §5.14.6.6.5.1: every pending message is completed before the request is. */
  private release(): void {
    while (this.messages.length > 0) this.completeOldest();
    Object.assign(this.wiring.state(), { periodOffset: 0, starved: false, pace: CardStream.initialState() });
  }
}

export function completeMessage(message: VirtioRequest, status: number, latencyBytes = 0, recordedBytes = 0): void {
  const statusBytes = message.write(message.writableLength - IO_STATUS_SIZE, encodeWords(status, latencyBytes));
  message.complete(recordedBytes + statusBytes);
}
