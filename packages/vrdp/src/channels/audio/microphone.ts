// The audio input channel, [MS-RDPEAI].
import { frameBytes, type PcmFormat } from "@vm/pdm-audio";
import { ProtocolError, type Reader } from "../../wire/reader.js";
import { Writer } from "../../wire/writer.js";
import type { Channel } from "../channel.js";
import type { DynamicChannel, DynamicChannels } from "../dynamic.js";
import { chooseFormat, type Conversion, OFFERED_FORMATS, openConversion, readFormats, writeFormat } from "./formats.js";

const [MSG_SNDIN_VERSION, MSG_SNDIN_FORMATS, MSG_SNDIN_OPEN, MSG_SNDIN_DATA, MSG_SNDIN_FORMATCHANGE] = [1, 2, 3, 6, 7];
const PACKET_MS = 20;

/** One client's microphone. Its channel exists, and the client records, only between `start` and `stop`. */
export class Microphone {
  private recording: Recording | undefined;

  constructor(private readonly dynamicChannels: DynamicChannels) {}

  start(format: PcmFormat, onFrames: (frames: Uint8Array) => void): void {
    this.stop();
    this.recording = new Recording(this.dynamicChannels, format, onFrames);
  }

  stop(): void {
    this.recording?.channel.close();
    this.recording = undefined;
  }
}

class Recording implements Channel {
  readonly maxMessageBytes = 256 * 1024;
  readonly channel: DynamicChannel;
  private formats: (PcmFormat | undefined)[] = [];
  private current: { format: PcmFormat; conversion: Conversion } | undefined;

  constructor(
    dynamicChannels: DynamicChannels,
    private readonly wanted: PcmFormat,
    private readonly onFrames: (frames: Uint8Array) => void,
  ) {
    this.channel = dynamicChannels.create("AUDIO_INPUT", this);
  }

  open(): void {
    this.channel.send(new Writer().u8(MSG_SNDIN_VERSION).u32(1).finish());
  }

  receive(message: Reader): void {
    switch (message.u8()) {
      case MSG_SNDIN_VERSION: {
        const header = new Writer().u8(MSG_SNDIN_FORMATS).u32(OFFERED_FORMATS.length, 0);
        return this.channel.send(OFFERED_FORMATS.reduce(writeFormat, header).finish());
      }
      case MSG_SNDIN_FORMATS: {
        const count = message.u32();
        this.formats = readFormats(message.skip(4), count);
        return this.askToRecord();
      }
      case MSG_SNDIN_FORMATCHANGE:
        return this.useFormat(message.u32());
      case MSG_SNDIN_DATA:
        if (!this.current) return;
        if (message.remaining % frameBytes(this.current.format))
          throw new ProtocolError("its sound ends within a frame");
        return this.current.conversion.write(message.rest());
    }
  }

  private askToRecord(): void {
    const formatNumber = chooseFormat(this.formats, this.wanted);
    const format = this.formats[formatNumber];
    if (!format) return this.channel.close();
    this.useFormat(formatNumber);
    const request = new Writer().u8(MSG_SNDIN_OPEN).u32(Math.round((format.rateHz * PACKET_MS) / 1000), formatNumber);
    this.channel.send(writeFormat(request, format).finish());
  }

  private useFormat(formatNumber: number): void {
    const format = this.formats[formatNumber];
    if (!format) throw new ProtocolError("it records in a format that was not offered");
    if (format === this.current?.format) return;
    this.current = { format, conversion: openConversion(format, this.wanted, this.onFrames) };
  }
}
