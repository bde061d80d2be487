import type { IsaDmaChannel } from "@vm/pdm";
import { CardStream, fillSilence, frameBytes, type CardStreamSetting, type PcmFormat } from "@vm/pdm-audio";
import type { SoundCardWiring } from "../card.js";
import { outputVolume } from "./mixer.js";
import type { Sb16State, TransferState } from "./state.js";

export interface TransferWiring extends SoundCardWiring {
  readonly dma: IsaDmaChannel;
  state(): Sb16State;
  updateInterrupt(): void;
}

const LINGER_SECONDS = 0.1;
/** Unsigned and signed, by width. */
const ENCODINGS = [
  ["u8", "s8"],
  ["u16le", "s16le"],
] as const;

/** Moves blocks of samples over one DMA channel, and interrupts after each. */
export class Sb16Transfer {
  private readonly width: number;
  private readonly wiring: TransferWiring;
  private readonly pacer: CardStream;

  /** @param width - 0 for samples of 8 bits, and 1 for those of 16. */
  constructor(width: number, wiring: TransferWiring) {
    this.width = width;
    this.wiring = wiring;
    this.pacer = new CardStream({
      name: `sb16-${8 << width}bit`,
      audio: wiring.audio,
      clock: wiring.clock,
      state: () => this.state.pace,
      setting: () => this.setting(),
      isStalled: () => this.usesDma && !wiring.dma.ready,
      bytesLeft: () => this.state.bytesLeft,
      transfer: (bytes) => this.transfer(bytes),
    });
  }

  update(): void {
    this.wiring.dma.setRequest(this.usesDma && !this.state.paused);
    this.pacer.update();
  }

  private get state(): TransferState {
    return this.wiring.state().dsp.transfers[this.width];
  }

  private get usesDma(): boolean {
    return this.state.mode === "single" || this.state.mode === "auto";
  }

  private get format(): PcmFormat {
    const { isSigned, isStereo } = this.state;
    const { rateHz } = this.wiring.state().dsp;
    return { encoding: ENCODINGS[this.width][Number(isSigned)], rateHz, channels: isStereo ? 2 : 1 };
  }

  private setting(): CardStreamSetting | undefined {
    const { mode, paused, isInput } = this.state;
    if (mode === "idle" || paused) return undefined;
    if (isInput) return { direction: "input", format: this.format };
    return { direction: "output", format: this.format, volume: outputVolume(this.wiring.state().mixer) };
  }

  private transfer(bytes: Uint8Array): boolean {
    const { state, format } = this;
    const { dma } = this.wiring;
    if (!state.isInput) fillSilence(bytes, format.encoding);
    state.bytesLeft -= this.usesDma ? dma[state.isInput ? "write" : "read"](bytes).bytesMoved : bytes.length;
    if (state.bytesLeft >> this.width > 0) return false;
    if (state.mode === "lingering") {
      state.mode = "idle";
      return false;
    }
    if (state.mode !== "auto") state.mode = "lingering";
    const lingerBytes = Math.round(LINGER_SECONDS * format.rateHz) * frameBytes(format);
    state.bytesLeft = state.mode === "auto" ? state.blockBytes : lingerBytes;
    state.interrupting = true;
    dma.setRequest(this.usesDma);
    this.wiring.updateInterrupt();
    return true;
  }
}
