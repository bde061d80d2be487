import type { InterruptLine, IsaDmaChannel, PortBus } from "@vm/pdm";
import { byteRegisters, type Device } from "../../device.js";
import type { SoundCardWiring } from "../card.js";
import { commandOf } from "./commands.js";
import { readMixer, writeMixer } from "./mixer.js";
import { initialDspState, initialSb16State, MAX_REPLY_LENGTH, sb16Unit, type Sb16State } from "./state.js";
import { Sb16Transfer } from "./transfer.js";

/** The card takes ports 0x220 to 0x22F, IRQ 5, and DMA channels 1 and 5: `BLASTER=A220 I5 D1 H5 T6`. */
export interface Sb16Wiring extends SoundCardWiring {
  readonly ports: PortBus;
  isaInterrupt(irq: number): InterruptLine;
  dmaChannel(channel: number): IsaDmaChannel;
}

const FIRST_PORT = 0x220;
const PORT_COUNT = 16;
const IRQ = 5;
const DMA_CHANNELS = [1, 5];
const PORT = { mixerIndex: 4, mixerData: 5, reset: 6, reply: 0xa, command: 0xc, replyStatus: 0xe, acknowledge16: 0xf };
const MIXER = { interruptSetup: 0x80, dmaSetup: 0x81, interruptStatus: 0x82 };
const SETUP_IRQ_5 = 0x02;
const BOARD_REVISION = 0x20;
const RESET_DONE = 0xaa;
/** In both status ports only the top bit counts: a reply waits, or the DSP is busy. */
const [STATUS_SET, STATUS_CLEAR] = [0xff, 0x7f];

/** The digital sound and the mixer of a Sound Blaster 16. */
export class Sb16 implements Device {
  readonly unit: Device["unit"] = sb16Unit;
  private sb16 = initialSb16State();
  private readonly wiring: Sb16Wiring;
  private readonly interrupt: InterruptLine;
  private readonly transfers: readonly Sb16Transfer[];

  constructor(wiring: Sb16Wiring) {
    this.wiring = wiring;
    this.interrupt = wiring.isaInterrupt(IRQ);
    const shared = { ...wiring, state: (): Sb16State => this.sb16, updateInterrupt: this.updateInterrupt.bind(this) };
    this.transfers = DMA_CHANNELS.map(
      (channel, width) => new Sb16Transfer(width, { ...shared, dma: wiring.dmaChannel(channel) }),
    );
    wiring.ports.map(FIRST_PORT, PORT_COUNT, byteRegisters(this.read.bind(this), this.write.bind(this)));
  }

  get state(): object {
    return this.sb16;
  }

  set state(state: object) {
    this.sb16 = state as Sb16State;
  }

  reset(): void {
    this.sb16 = initialSb16State();
    this.resynchronize();
  }

  resynchronize(): void {
    for (const transfer of this.transfers) transfer.update();
    this.updateInterrupt();
  }

  private read(port: number): number {
    const { dsp, mixerIndex } = this.sb16;
    if (port === PORT.mixerIndex) return mixerIndex;
    if (port === PORT.mixerData) return this.readMixerData();
    if (port === PORT.reply) return (dsp.lastReplyByte = dsp.reply.shift() ?? dsp.lastReplyByte);
    if (port === PORT.command) return STATUS_CLEAR;
    if (port !== PORT.replyStatus && port !== PORT.acknowledge16) return 0xff;
    dsp.transfers[port - PORT.replyStatus].interrupting = false;
    this.updateInterrupt();
    return dsp.reply.length > 0 ? STATUS_SET : STATUS_CLEAR;
  }

  /** The interrupt and the DMA channels cannot be moved, as on the cards with jumpers. */
  private readMixerData(): number {
    const { dsp, mixer, mixerIndex } = this.sb16;
    if (mixerIndex === MIXER.interruptSetup) return SETUP_IRQ_5;
    if (mixerIndex === MIXER.dmaSetup) return (1 << DMA_CHANNELS[0]) | (1 << DMA_CHANNELS[1]);
    if (mixerIndex !== MIXER.interruptStatus) return readMixer(mixer, mixerIndex);
    return dsp.transfers.reduce((bits, { interrupting }, width) => bits | (+interrupting << width), BOARD_REVISION);
  }

  private write(port: number, value: number): void {
    const { sb16 } = this;
    if (port === PORT.mixerIndex) sb16.mixerIndex = value;
    else if (port === PORT.mixerData) writeMixer(sb16.mixer, sb16.mixerIndex, value);
    else if (port === PORT.command && !sb16.inReset) this.receiveCommandByte(value);
    else if (port === PORT.reset) {
      if (value & 1) sb16.dsp = initialDspState();
      else if (sb16.inReset) sb16.dsp.reply = [RESET_DONE];
      sb16.inReset = (value & 1) !== 0;
    }
    this.resynchronize();
  }

  private receiveCommandByte(byte: number): void {
    const { dsp } = this.sb16;
    const [code, ...bytes] = (dsp.command = [...dsp.command, byte]);
    const { argumentCount, run } = commandOf(code);
    if (bytes.length < argumentCount) return;
    dsp.command = [];
    if (run) dsp.reply = [...dsp.reply, ...(run(this.sb16, bytes) ?? [])].slice(-MAX_REPLY_LENGTH);
    else this.wiring.log.once(`sb16.command.${code}`, `The Sound Blaster lacks DSP command 0x${code.toString(16)}.`);
  }

  private updateInterrupt(): void {
    this.interrupt.set(this.sb16.dsp.transfers.some(({ interrupting }) => interrupting));
  }
}
