// Dynamic virtual channels in version 1, which every client has: [MS-RDPEDYC] §2.2.
import { ProtocolError, Reader } from "../wire/reader.js";
import { Writer } from "../wire/writer.js";
import { Assembler, type Channel, type Send } from "./channel.js";

const [CREATE, DATA_FIRST, DATA, CLOSE, CAPABILITIES] = [1, 2, 3, 4, 5];
/** The size codes of an id or a length. */
const [ONE_BYTE, TWO_BYTES, FOUR_BYTES] = [0, 1, 2];

export interface DynamicChannel {
  /** The message must fit in one PDU of 1,600 bytes. */
  send: Send;
  close(): void;
}

export class DynamicChannels implements Channel {
  readonly maxMessageBytes = 64 * 1024;
  private readonly channels = new Map<number, { name: string; channel: Channel; assembler: Assembler }>();
  private isReady = false;
  private nextId = 1;

  constructor(private readonly send: Send) {}

  open(): void {
    this.send(Uint8Array.of(CAPABILITIES << 4, 0, 1, 0));
  }

  /** `channel` is opened if the client accepts it. */
  create(name: string, channel: Channel): DynamicChannel {
    const id = this.nextId++;
    this.channels.set(id, { name, channel, assembler: new Assembler(channel.maxMessageBytes) });
    if (this.isReady) this.requestCreation(id, name);
    return {
      send: (message) => this.sendPdu(DATA, id, message),
      close: () => {
        if (this.channels.delete(id) && this.isReady) this.sendPdu(CLOSE, id, []);
      },
    };
  }

  receive(pdu: Reader): void {
    const header = pdu.u8();
    const command = header >> 4;
    if (command === CAPABILITIES) return this.becomeReady();
    const id = readSized(pdu, header & 3);
    const entry = this.channels.get(id);
    if (!entry) return; // Data may cross the server's Close.
    const { name, channel, assembler } = entry;
    if (command === CREATE && pdu.u32() < 0x8000_0000) return channel.open();
    if (command === CREATE || command === CLOSE) return void this.channels.delete(id);
    if (command === DATA_FIRST) assembler.start(readSized(pdu, (header >> 2) & 3));
    else if (command !== DATA) throw new ProtocolError(`dynamic channel command ${command} was not agreed`);
    else if (assembler.isIdle) assembler.start(pdu.remaining);
    const message = assembler.add(pdu.rest());
    if (message === "tooLong") throw new ProtocolError(`a message on ${name} is over ${channel.maxMessageBytes} bytes`);
    if (message !== "incomplete") channel.receive(new Reader(message));
  }

  private becomeReady(): void {
    if (!this.isReady) for (const [id, { name }] of this.channels) this.requestCreation(id, name);
    this.isReady = true;
  }

  private requestCreation(id: number, name: string): void {
    this.sendPdu(CREATE, id, new Writer().ascii(`${name}\0`).finish());
  }

  private sendPdu(command: number, id: number, body: ArrayLike<number>): void {
    const header = new Writer().u8((command << 4) | FOUR_BYTES).u32(id);
    this.send(header.bytes(body).finish());
  }
}

function readSized(pdu: Reader, sizeCode: number): number {
  return sizeCode === ONE_BYTE ? pdu.u8() : sizeCode === TWO_BYTES ? pdu.u16() : pdu.u32();
}
