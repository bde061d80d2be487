// The audio output channel, [MS-RDPEA].
import { frameBytes, type PcmFormat } from "@vm/pdm-audio";
import type { RdpPlatform } from "../../platform.js";
import type { Reader } from "../../wire/reader.js";
import { Writer } from "../../wire/writer.js";
import type { Channel, Send } from "../channel.js";
import { chooseFormat, type Conversion, OFFERED_FORMATS, openConversion, readFormats, writeFormat } from "./formats.js";
import { Pacer } from "./pacer.js";

const [SNDC_WAVE, SNDC_WAVECONFIRM, SNDC_TRAINING, SNDC_FORMATS] = [2, 5, 6, 7];
const TSSNDCAPS_ALIVE = 1;
const PROTOCOL_VERSION = 5;
/**
 * FreeRDP drops a block that is shorter than the sound that it still holds. So the reserve against jitter cannot be a
 * burst of blocks: it is the excess of a longer first one, and half a block leaves equal room for early and late ones.
 */
const [FIRST_BLOCK_MS, BLOCK_MS] = [150, 100];
/** A whole number of frames that the PDU's 16-bit length can count. */
const MAX_BLOCK_BYTES = 60_000;

interface Stream {
  readonly source: PcmFormat;
  readonly format: PcmFormat;
  readonly formatNumber: number;
  conversion?: Conversion;
  held: Writer;
  nextBlockMs: number;
}

/** One client's loudspeaker. */
export class Speaker implements Channel {
  readonly maxMessageBytes = 64 * 1024;
  private readonly pacer: Pacer;
  private formats: (PcmFormat | undefined)[] = [];
  private isTrained = false;
  private stream: Stream | undefined;
  private block = 0;
  private cancelLastBlock: (() => void) | undefined;

  constructor(
    private readonly send: Send,
    private readonly platform: RdpPlatform,
  ) {
    this.pacer = new Pacer(() => platform.now());
  }

  open(): void {
    const body = new Writer().zeros(14).u16(OFFERED_FORMATS.length).u8(this.block).u16(PROTOCOL_VERSION).u8(0);
    this.sendPdu(SNDC_FORMATS, OFFERED_FORMATS.reduce(writeFormat, body));
  }

  receive(message: Reader): void {
    const type = message.u8();
    message.skip(3);
    if (type === SNDC_WAVECONFIRM) this.pacer.confirmed(message.skip(2).u8());
    else if (type === SNDC_TRAINING) this.isTrained = true;
    else if (type === SNDC_FORMATS && message.u32() & TSSNDCAPS_ALIVE) {
      const count = message.skip(10).u16();
      this.formats = readFormats(message.skip(4), count);
      this.close();
      this.sendPdu(SNDC_TRAINING, new Writer().u16(this.platform.now(), 0));
    }
  }

  play(frames: Uint8Array, source: PcmFormat): void {
    if (this.stream && this.stream.source.rateHz !== source.rateHz) this.sendLastBlock(this.stream);
    this.cancelLastBlock?.();
    const stream = (this.stream ??= this.startStream(source));
    if (!stream) return;
    stream.conversion ??= openConversion(source, stream.format, (converted) => this.hold(stream, converted));
    stream.conversion.write(frames);
  }

  /** The last block goes when it would have been full, unless more sound has come by then. */
  finish(): void {
    const { stream } = this;
    if (!stream?.conversion) return;
    stream.conversion.close();
    stream.conversion = undefined;
    const missingMs = stream.nextBlockMs - durationMs(stream.held.length, stream.format);
    this.cancelLastBlock = this.platform.setTimer(missingMs, () => this.sendLastBlock(stream));
  }

  close(): void {
    this.cancelLastBlock?.();
    this.stream = undefined;
  }

  private startStream(source: PcmFormat): Stream | undefined {
    const formatNumber = chooseFormat(this.formats, source);
    const format = this.formats[formatNumber];
    if (!format || !this.isTrained) return undefined;
    this.pacer.restart();
    return { source, format, formatNumber, held: new Writer(), nextBlockMs: FIRST_BLOCK_MS };
  }

  private hold(stream: Stream, frames: Uint8Array): void {
    if (!this.pacer.admits()) {
      stream.held = new Writer();
      stream.nextBlockMs = FIRST_BLOCK_MS;
    } else if (durationMs(stream.held.bytes(frames).length, stream.format) >= stream.nextBlockMs) {
      this.sendHeld(stream);
    }
  }

  private sendLastBlock(stream: Stream): void {
    const { held, format, nextBlockMs } = stream;
    const fullBytes = Math.ceil((nextBlockMs * format.rateHz) / 1000) * frameBytes(format);
    if (held.length > 0) held.zeros(fullBytes - held.length);
    this.sendHeld(stream);
    this.close();
  }

  private sendHeld(stream: Stream): void {
    const held = stream.held.finish();
    // Equal parts, so that none is too short.
    const blockBytes = 4 * Math.ceil(held.length / Math.ceil(held.length / MAX_BLOCK_BYTES) / 4);
    for (let start = 0; start < held.length; start += blockBytes) {
      const sound = held.subarray(start, start + blockBytes);
      this.block = (this.block + 1) & 0xff;
      this.pacer.sent(this.block, durationMs(sound.length, stream.format));
      // §2.2.3.3 and §2.2.3.4: the WaveInfo PDU carries the first four bytes, and the Wave PDU pads in their place.
      const info = new Writer().u8(SNDC_WAVE, 0).u16(8 + sound.length, this.platform.now(), stream.formatNumber);
      this.send(info.u32(this.block).bytes(sound.subarray(0, 4)).finish());
      this.send(new Writer().zeros(4).bytes(sound.subarray(4)).finish());
    }
    stream.held = new Writer();
    stream.nextBlockMs = BLOCK_MS;
  }

  private sendPdu(type: number, body: Writer): void {
    this.send(new Writer().u8(type, 0).u16(body.length).bytes(body.finish()).finish());
  }
}

function durationMs(byteCount: number, format: PcmFormat): number {
  return (1000 * byteCount) / frameBytes(format) / format.rateHz;
}
