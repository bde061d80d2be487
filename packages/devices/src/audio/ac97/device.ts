import { PciFunction, type AccessSize, type PciSlot } from "@vm/pdm";
import { byteRegisters, type Device } from "../../device.js";
import { EMULATED_SUBSYSTEM, type SoundCardWiring } from "../card.js";
import { Ac97Channel, CHANNEL_SIZE } from "./channel.js";
import { CHANNEL_NAMES, CODEC_REGISTER_COUNT, initialCodecRegisters, writeCodec } from "./codec.js";
import { ac97Unit, initialAc97State, type Ac97State } from "./state.js";

const MIXER_PORT_COUNT = 256;
const BUS_MASTER_PORT_COUNT = 64;
const REGISTER = { globalControl: 0x2c, globalStatus: 0x30, semaphore: 0x34 };
/** A warm reset is over at once, so its bit is not kept. */
const CONTROL = { outOfColdReset: 0x02, kept: 0x3b };
const STATUS = { firstChannelInterrupt: 0x20, codecReady: 0x100, readTimedOut: 0x8000 };

/** The AC'97 controller of the Intel 82801AA, with one codec. */
export class Ac97 implements Device {
  readonly pci: PciFunction;
  readonly unit: Device["unit"] = ac97Unit;
  private ac97: Ac97State;
  private readonly channels: readonly Ac97Channel[];

  constructor(slot: PciSlot, wiring: SoundCardWiring) {
    const mixer = { read: this.readMixer.bind(this), write: this.writeMixer.bind(this) };
    const busMaster = byteRegisters(this.readBusMaster.bind(this), this.writeBusMaster.bind(this));
    this.pci = new PciFunction(slot, {
      ...EMULATED_SUBSYSTEM,
      vendorId: 0x8086,
      deviceId: 0x2415,
      classCode: 0x04_01_00,
      revision: 1,
      hasInterrupt: true,
      bars: [
        { kind: "ports", size: MIXER_PORT_COUNT, handler: mixer },
        { kind: "ports", size: BUS_MASTER_PORT_COUNT, handler: busMaster },
      ],
      onCommandChange: () => this.followRegisters(),
    });
    this.ac97 = initialAc97State(this.pci.state.config);
    const channelWiring = {
      ...wiring,
      memory: slot.memory,
      state: (): Ac97State => this.ac97,
      isBusMaster: (): boolean => this.pci.busMasterEnabled,
      updateInterrupt: (): void => this.updateInterrupt(),
    };
    this.channels = CHANNEL_NAMES.map((_, index) => new Ac97Channel(index, channelWiring));
  }

  get state(): object {
    return this.ac97;
  }

  set state(state: object) {
    this.ac97 = state as Ac97State;
  }

  reset(): void {
    this.pci.reset();
    this.ac97 = initialAc97State(this.pci.state.config);
    this.resynchronize();
  }

  resynchronize(): void {
    this.pci.restore(this.ac97);
    this.ac97.config = this.pci.state.config;
    for (const { pacer } of this.channels) pacer.update();
    this.updateInterrupt();
  }

  /** The upper half of the ports is for a second codec, which is not there. */
  private readMixer(offset: number): number {
    this.ac97.semaphoreTaken = false;
    if (offset >> 1 < CODEC_REGISTER_COUNT) return this.ac97.codec[offset >> 1] >> (8 * (offset & 1));
    this.ac97.readTimedOut = true;
    return 0xffff_ffff;
  }

  private writeMixer(offset: number, size: AccessSize, value: number): void {
    this.ac97.semaphoreTaken = false;
    if (size === 2) writeCodec(this.ac97.codec, offset, value);
    this.followRegisters();
  }

  private readBusMaster(offset: number): number {
    const { ac97 } = this;
    if (offset < REGISTER.globalControl) {
      return this.channels[Math.floor(offset / CHANNEL_SIZE)].readByte(offset % CHANNEL_SIZE);
    }
    if (offset === REGISTER.globalControl) return ac97.globalControl;
    if ((offset & ~3) === REGISTER.globalStatus) return this.globalStatus() >> (8 * (offset & 3));
    if (offset !== REGISTER.semaphore) return 0;
    const wasTaken = ac97.semaphoreTaken;
    ac97.semaphoreTaken = true;
    return Number(wasTaken);
  }

  private writeBusMaster(offset: number, value: number): void {
    const { ac97 } = this;
    if (offset < REGISTER.globalControl) {
      this.channels[Math.floor(offset / CHANNEL_SIZE)].writeByte(offset % CHANNEL_SIZE, value);
    } else if (offset === REGISTER.globalControl) {
      if (ac97.globalControl & ~value & CONTROL.outOfColdReset) ac97.codec = initialCodecRegisters();
      ac97.globalControl = value & CONTROL.kept;
    } else if (offset === REGISTER.globalStatus + 1 && (value << 8) & STATUS.readTimedOut) {
      ac97.readTimedOut = false;
    }
    this.followRegisters();
  }

  private globalStatus(): number {
    return this.channels.reduce(
      (bits, channel, index) => (channel.wantsInterrupt ? bits | (STATUS.firstChannelInterrupt << index) : bits),
      STATUS.codecReady | (this.ac97.readTimedOut ? STATUS.readTimedOut : 0),
    );
  }

  private followRegisters(): void {
    for (const channel of this.channels) channel.followRegisters();
    this.updateInterrupt();
  }

  private updateInterrupt(): void {
    this.pci.setInterrupt(this.channels.some((channel) => channel.wantsInterrupt));
  }
}
