import { CardStream, fillSilence, frameBytes } from "@vm/pdm-audio";
import type { CardStreamSetting, CardStreamWiring } from "@vm/pdm-audio";
import type { StreamOffer } from "../card/description.js";
import { append, discard, peek, roomIn } from "./queue.js";
import { formatOf, type PcmState, type StreamState } from "./state.js";

/** Far past where everything clips. A volume of 32 bits would otherwise make samples infinite. */
const MAX_VOLUME = 120_000;

export interface PcmWiring extends Pick<CardStreamWiring, "audio" | "clock"> {
  state(): StreamState;
  sendPosition(position: number): void;
  /** As much sound has moved as {@link Pcm.await} asked for. */
  onAwaited(): void;
}

const roundUp = (value: number, multiple: number): number => Math.ceil(value / multiple) * multiple;

/** Moves sound between a stream's queue and the mixer, on the clock, and tells the position. */
export class Pcm {
  private readonly isPlayback: boolean;
  private readonly wiring: PcmWiring;
  private readonly pacer: CardStream;
  private awaitedBytes = Infinity;

  constructor({ direction, uniqueId }: StreamOffer, wiring: PcmWiring) {
    this.isPlayback = direction === "playback";
    this.wiring = wiring;
    this.pacer = new CardStream({
      name: `xen-${direction}${uniqueId}`,
      audio: wiring.audio,
      clock: wiring.clock,
      state: () => wiring.state().pace,
      setting: () => this.setting(),
      bytesLeft: () => this.bytesLeft(),
      transfer: (bytes) => this.transfer(bytes),
    });
  }

  /** Follows any change of the state. */
  update(): void {
    this.awaitedBytes = Infinity;
    this.pacer.update();
  }

  await(byteCount: number): void {
    this.awaitedBytes = byteCount;
  }

  /**
   * Drops the queue, and skips to the start of the buffer. ALSA begins there again after a stop, but Linux's frontend
   * keeps its pointer and moves it only by the position.
   */
  stop(pcm: PcmState): void {
    const position = roundUp(pcm.position, pcm.bufferBytes);
    if (position > pcm.position && pcm.periodBytes > 0) this.wiring.sendPosition(position);
    Object.assign(pcm, { phase: "stopped", position });
    if (this.isPlayback) discard(pcm.queue, pcm.queue.length);
  }

  private setting(): CardStreamSetting | undefined {
    const { pcm } = this.wiring.state();
    if (pcm?.phase !== "running") return undefined;
    const gain = pcm.controls.map(({ volume, isMuted }) =>
      isMuted ? 0 : 10 ** (Math.min(volume, MAX_VOLUME) / 20_000),
    );
    return { direction: this.isPlayback ? "output" : "input", format: formatOf(pcm), volume: { gain } };
  }

  private bytesLeft(): number {
    const { pcm } = this.wiring.state();
    return pcm ? roundUp(Math.min(this.bytesToEvent(pcm), this.awaitedBytes), frameBytes(formatOf(pcm))) : Infinity;
  }

  /**
   * Each event comes one frame after its period's end. Linux wakes a program only when more than a period has gone by,
   * so it would sleep through every other event that came on the dot.
   */
  private bytesToEvent(pcm: PcmState): number {
    const { position, periodBytes } = pcm;
    if (periodBytes === 0) return Infinity;
    const sinceFirstFrame = position - frameBytes(formatOf(pcm));
    return sinceFirstFrame < 0 ? periodBytes - sinceFirstFrame : periodBytes - (sinceFirstFrame % periodBytes);
  }

  private transfer(bytes: Uint8Array): boolean {
    const pcm = this.wiring.state().pcm!;
    if (this.isPlayback) play(pcm, bytes);
    else record(pcm, bytes);
    const isEventDue = bytes.length >= this.bytesToEvent(pcm);
    const isAwaited = bytes.length >= this.awaitedBytes;
    pcm.position += bytes.length;
    this.awaitedBytes = isAwaited ? Infinity : this.awaitedBytes - bytes.length;
    if (isEventDue) this.wiring.sendPosition(pcm.position);
    if (isAwaited) this.wiring.onAwaited();
    return isEventDue || isAwaited;
  }
}

/** In an underrun it plays silence, and the position goes on. */
function play(pcm: PcmState, target: Uint8Array): void {
  const { queue } = pcm;
  const format = formatOf(pcm);
  const count = Math.min(target.length, queue.length - (queue.length % frameBytes(format)));
  peek(queue, target.subarray(0, count));
  discard(queue, count);
  fillSilence(target.subarray(count), format.encoding);
}

/** In an overrun the oldest frames are lost. */
function record(pcm: PcmState, source: Uint8Array): void {
  const { queue } = pcm;
  const frame = frameBytes(formatOf(pcm));
  const excess = roundUp(Math.max(0, source.length - roomIn(queue)), frame);
  const fromQueue = Math.min(excess, queue.length);
  discard(queue, fromQueue);
  append(queue, source.subarray(excess - fromQueue));
}
