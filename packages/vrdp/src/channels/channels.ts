import type { RdpPlatform } from "../platform.js";
import { CHANNEL_CHUNK_BYTES } from "../protocol/capabilities.js";
import type { ChannelDefinition } from "../protocol/conference.js";
import type { Introduction } from "../session/handshake.js";
import type { Link } from "../session/link.js";
import { ProtocolError, Reader } from "../wire/reader.js";
import { Writer } from "../wire/writer.js";
import type { RemoteAudio } from "./audio/remote-audio.js";
import { Microphone } from "./audio/microphone.js";
import { Speaker } from "./audio/speaker.js";
import { Assembler, type Channel, type Send } from "./channel.js";
import { Clipboard } from "./clipboard.js";
import { DynamicChannels } from "./dynamic.js";

const [CHANNEL_FLAG_FIRST, CHANNEL_FLAG_LAST, CHANNEL_FLAG_SHOW_PROTOCOL] = [1, 2, 0x10];

/** What the server can withhold from its clients. */
export type RdpFeature = "display" | "input" | "audio" | "microphone" | "clipboard";

/** What all clients' channels share. */
export interface ChannelServices {
  readonly platform: RdpPlatform;
  readonly disabled: ReadonlySet<RdpFeature>;
  readonly audio: RemoteAudio;
  clipboardText(): string | undefined;
}

/** One client's static virtual channels, [MS-RDPBCGR] §3.1.5.2. Those that are not served stay silent. */
export class Channels {
  readonly clipboard: Clipboard | undefined;
  private readonly served = new Map<number, { name: string; channel: Channel; assembler: Assembler }>();
  private readonly speaker: Speaker | undefined;
  private readonly microphone: Microphone | undefined;
  private isOpen = false;

  constructor(
    private readonly link: Link,
    private readonly introduction: Introduction,
    private readonly services: ChannelServices,
    onClipboardOffer: () => void,
  ) {
    const { platform, disabled, clipboardText } = services;
    if (!disabled.has("clipboard")) {
      this.clipboard = this.serve("cliprdr", (send) => new Clipboard(send, platform, clipboardText, onClipboardOffer));
    }
    if (!disabled.has("audio") && introduction.logon.wantsSound) {
      this.speaker = this.serve("rdpsnd", (send) => new Speaker(send, platform));
    }
    if (!disabled.has("microphone")) {
      const dynamic = this.serve("drdynvc", (send) => new DynamicChannels(send));
      this.microphone = dynamic && new Microphone(dynamic);
    }
  }

  open(): void {
    if (this.isOpen) return;
    this.isOpen = true;
    for (const { channel } of this.served.values()) channel.open();
    this.services.audio.add(this.speaker, this.microphone);
  }

  close(): void {
    this.services.audio.remove(this.speaker, this.microphone);
    this.speaker?.close();
    this.clipboard?.close();
  }

  receive(id: number, chunk: Uint8Array): void {
    const served = this.served.get(id);
    if (!served || !this.isOpen) return;
    const { name, channel, assembler } = served;
    const reader = new Reader(chunk);
    const [length, flags] = [reader.u32(), reader.u32()];
    if (flags & CHANNEL_FLAG_FIRST) {
      if (length > channel.maxMessageBytes && !channel.receiveTooLong) {
        throw new ProtocolError(
          `a message of ${length} bytes on ${name} is over the limit of ${channel.maxMessageBytes}`,
        );
      }
      assembler.start(length);
    }
    const message = assembler.add(reader.rest());
    if (message === "tooLong") channel.receiveTooLong?.();
    else if (message !== "incomplete") channel.receive(new Reader(message));
  }

  private serve<Served extends Channel>(name: string, create: (send: Send) => Served): Served | undefined {
    const definition = this.introduction.settings.channels.find((channel) => channel.name === name);
    if (!definition) return undefined;
    const channel = create((message) => this.send(definition, message));
    this.served.set(definition.id, { name, channel, assembler: new Assembler(channel.maxMessageBytes) });
    return channel;
  }

  private send({ id, showProtocol }: ChannelDefinition, message: Uint8Array): void {
    this.link.batch(() => {
      for (let start = 0; start < message.length; start += CHANNEL_CHUNK_BYTES) {
        const piece = message.subarray(start, start + CHANNEL_CHUNK_BYTES);
        let flags = showProtocol ? CHANNEL_FLAG_SHOW_PROTOCOL : 0;
        if (start === 0) flags |= CHANNEL_FLAG_FIRST;
        if (start + piece.length === message.length) flags |= CHANNEL_FLAG_LAST;
        this.link.send(id, new Writer().u32(message.length, flags).bytes(piece).finish());
      }
    });
  }
}
