import { PciFunction } from "@vm/pdm";
import type { AccessSize, GuestErrorLog, PciSlot } from "@vm/pdm";
import { CHIPSET_IDENTITY } from "../../chipset-identity.js";
import type { Device } from "../../device.js";
import type { AtaDrive } from "../ata/command.js";
import { QUEUE_DEPTH } from "../ata/identify.js";
import { noteDiscChange } from "../ata/state.js";
import type { MediaController } from "../controller.js";
import { AhciPort } from "./port.js";
import { ahciUnit, PORT_COUNT, type AhciState } from "./state.js";

const REGISTER = { capabilities: 0x00, control: 0x04, interruptStatus: 0x08, portsImplemented: 0x0c, version: 0x10 };
const FIRST_PORT = 0x100;
const PORT_SIZE = 0x80;
const CONTROL = { reset: 1, interrupts: 2, enabled: 1 << 31 };
/** Command queuing, 1.5 Gbit/s, no legacy mode, and PIO of many blocks. */
const CAPABILITIES = (1 << 30) | (1 << 20) | (1 << 18) | (1 << 15) | ((QUEUE_DEPTH - 1) << 8) | (PORT_COUNT - 1);

/** The ICH9's SATA controller, after AHCI 1.3: six ports with native command queuing. */
export class Ahci implements Device<AhciState>, MediaController {
  readonly unit = ahciUnit;
  readonly pci: PciFunction;
  state: AhciState;
  private readonly ports: AhciPort[];
  /** The guest can aim a port's DMA at these registers, which would recurse for ever. */
  private isWriting = false;

  constructor(slot: PciSlot, wiring: { log: GuestErrorLog; drives: readonly (AtaDrive | undefined)[] }) {
    const handler = {
      read: (offset: number): number => this.read(offset & ~3) >>> (8 * (offset & 3)),
      write: this.write.bind(this),
    };
    this.pci = new PciFunction(slot, {
      ...CHIPSET_IDENTITY,
      deviceId: 0x2922,
      classCode: 0x01_06_01,
      revision: 2,
      hasInterrupt: true,
      bars: [undefined, undefined, undefined, undefined, undefined, { kind: "mmio", size: 0x1000, handler }],
      registers: [{ offset: 0x90, initial: [0x40, 0, 0x3f, 0] }], // AHCI mode, with all ports enabled.
      onCommandChange: () => this.ports.forEach((port) => port.startCommands()),
    });
    this.ports = Array.from(
      { length: PORT_COUNT },
      (_, index) =>
        new AhciPort({
          memory: slot.memory,
          log: wiring.log,
          drive: wiring.drives[index],
          state: () => this.state.ports[index],
          mayMaster: () => this.pci.busMasterEnabled,
          updateInterrupt: () => this.updateInterrupt(),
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
    for (const port of this.ports) port.resynchronize();
    this.updateInterrupt();
  }

  isMediumLocked(unit: number): boolean {
    return this.state.ports[unit].drive.trayLocked;
  }

  noteMediumChange(unit: number): void {
    noteDiscChange(this.state.ports[unit].drive);
  }

  private initialState(): AhciState {
    const ports = this.ports.map((port) => port.initialState());
    return { config: this.pci.state.config, interruptsEnabled: false, ports };
  }

  private read(offset: number): number {
    if (offset >= FIRST_PORT) return this.portAt(offset)?.read(offset % PORT_SIZE) ?? 0;
    if (offset === REGISTER.capabilities) return CAPABILITIES;
    if (offset === REGISTER.control) return CONTROL.enabled | (this.state.interruptsEnabled ? CONTROL.interrupts : 0);
    if (offset === REGISTER.interruptStatus) return this.interruptingPorts();
    if (offset === REGISTER.portsImplemented) return 2 ** PORT_COUNT - 1;
    return offset === REGISTER.version ? 0x0001_0000 : 0;
  }

  private write(offset: number, size: AccessSize, value: number): void {
    if (this.isWriting) return;
    this.isWriting = true;
    const shift = 8 * (offset & 3);
    const mask = (-1 >>> (32 - 8 * size)) << shift;
    if (offset >= FIRST_PORT) this.portAt(offset)?.write((offset & ~3) % PORT_SIZE, value << shift, mask);
    else if (offset === REGISTER.control && value & CONTROL.reset) this.resetController();
    else if (offset === REGISTER.control) this.state.interruptsEnabled = (value & CONTROL.interrupts) !== 0;
    this.updateInterrupt();
    this.isWriting = false;
  }

  /** §10.4.3: the addresses of the command lists and the received FISes stay. */
  private resetController(): void {
    const old = this.state.ports;
    this.state = this.initialState();
    old.forEach(({ commandList, receivedFis }, i) => Object.assign(this.state.ports[i], { commandList, receivedFis }));
    for (const port of this.ports) port.resynchronize();
  }

  private portAt(offset: number): AhciPort | undefined {
    return this.ports[Math.floor((offset - FIRST_PORT) / PORT_SIZE)];
  }

  private interruptingPorts(): number {
    return this.state.ports.reduce(
      (bits, port, i) => bits | (port.interruptStatus & port.interruptEnable ? 1 << i : 0),
      0,
    );
  }

  private updateInterrupt(): void {
    this.pci.setInterrupt(this.state.interruptsEnabled && this.interruptingPorts() !== 0);
  }
}
