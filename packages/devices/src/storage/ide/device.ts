import { PciFunction } from "@vm/pdm";
import type { GuestErrorLog, InterruptLine, PciSlot } from "@vm/pdm";
import { CHIPSET_IDENTITY } from "../../chipset-identity.js";
import { byteRegisters, type Device } from "../../device.js";
import type { AtaDrive } from "../ata/command.js";
import { noteDiscChange } from "../ata/state.js";
import type { MediaController } from "../controller.js";
import { readBusMaster, writeBusMaster } from "./bus-master.js";
import { IdeChannel } from "./channel.js";
import { ideUnit, type IdeState } from "./state.js";

const FIRST_PORTS = [0x1f0, 0x170];

/** The PIIX3's IDE function: two channels at their ISA addresses, with bus-master DMA. */
export class Piix3Ide implements Device<IdeState>, MediaController {
  readonly unit = ideUnit;
  readonly pci: PciFunction;
  state: IdeState;
  private readonly channels: IdeChannel[];

  /** @param wiring - `drives` are the primary master and slave, then the secondary ones. */
  constructor(
    slot: PciSlot,
    wiring: { log: GuestErrorLog; interrupts: readonly InterruptLine[]; drives: readonly (AtaDrive | undefined)[] },
  ) {
    const busMaster = byteRegisters(
      (offset) => readBusMaster(this.state.channels[offset >> 3], offset & 7),
      (offset, value) => {
        writeBusMaster(this.state.channels[offset >> 3], offset & 7, value);
        this.channels[offset >> 3].transfers.resumeDma();
      },
    );
    this.pci = new PciFunction(slot, {
      ...CHIPSET_IDENTITY,
      deviceId: 0x7010,
      classCode: 0x01_01_80,
      bars: [undefined, undefined, undefined, undefined, { kind: "ports", size: 16, handler: busMaster }],
      // The timing registers. Both channels are enabled from the start, for a kernel that boots without a BIOS.
      registers: [{ offset: 0x40, initial: [0, 0x80, 0, 0x80, 0], writable: [0xff, 0xff, 0xff, 0xff, 0xff] }],
      onCommandChange: () => this.channels.forEach((channel) => channel.transfers.resumeDma()),
    });
    this.channels = FIRST_PORTS.map(
      (firstPort, index) =>
        new IdeChannel(slot.ports, firstPort, {
          memory: slot.memory,
          log: wiring.log,
          interrupt: wiring.interrupts[index],
          drives: wiring.drives.slice(2 * index, 2 * index + 2),
          state: () => this.state.channels[index],
          mayMaster: () => this.pci.busMasterEnabled,
        }),
    );
    this.state = this.initialState();
  }

  reset(): void {
    this.pci.reset();
    this.state = this.initialState();
    this.resynchronize();
  }

  resynchronize(): void {
    this.pci.restore(this.state);
    this.state.config = this.pci.state.config;
    for (const channel of this.channels) channel.resynchronize();
  }

  isMediumLocked(unit: number): boolean {
    return this.state.channels[unit >> 1].drives[unit & 1].trayLocked;
  }

  noteMediumChange(unit: number): void {
    noteDiscChange(this.state.channels[unit >> 1].drives[unit & 1]);
  }

  private initialState(): IdeState {
    return { config: this.pci.state.config, channels: this.channels.map((channel) => channel.initialState()) };
  }
}
