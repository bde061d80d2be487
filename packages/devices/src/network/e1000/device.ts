import { PciFunction } from "@vm/pdm";
import type { AccessSize, Clock, GuestErrorLog, PacketPort, PciSlot, RegisterHandler, Timer } from "@vm/pdm";
import type { Device } from "../../device.js";
import { Eeprom, IDENTITY } from "./eeprom.js";
import { accessPhy, initialPhyRegisters, isLoopedBack, MDIC_INTERRUPT, showLink } from "./phy.js";
import { Receiver } from "./receiver.js";
import { Cause, CTRL, CTRL_PHY_RST, CTRL_RST, EECD, EERD, FIRST_STATISTIC, ICR, ICS, IMC, IMS } from "./registers.js";
import {
  LAST_STATISTIC,
  MDIC,
  RCTL,
  RECEIVE_RING,
  Ring,
  STATUS,
  TCTL,
  TRANSMIT_RING,
  WRITABLE_BITS,
} from "./registers.js";
import { e1000Unit, initialE1000State, type E1000State } from "./state.js";
import { Transmitter } from "./transmitter.js";

export interface E1000Wiring {
  readonly clock: Clock;
  readonly log: GuestErrorLog;
  readonly port: PacketPort;
  /** Six bytes. */
  readonly macAddress: Uint8Array;
}

const ALL_CAUSES = 0x1ffff;
const STATUS_LINK_UP = 1 << 1;
const PAUSE_BETWEEN_TURNS_NS = 100_000;

/** Intel's 82540EM gigabit Ethernet controller. It interrupts at once, whatever delays the driver allows. */
export class E1000 implements Device<E1000State> {
  readonly unit: Device<E1000State>["unit"] = e1000Unit;
  readonly pci: PciFunction;
  state: E1000State;
  private readonly wiring: E1000Wiring;
  private readonly eeprom: Eeprom;
  private readonly receiver: Receiver;
  private readonly transmitter: Transmitter;
  private readonly nextTurn: Timer;
  /** A descriptor can point at the card's own registers. The card does not answer itself. */
  private isMaster = false;
  private isLinkUp = true;

  constructor(slot: PciSlot, wiring: E1000Wiring) {
    const { memory } = slot;
    const registers: RegisterHandler = {
      read: (offset, size) => this.read(offset, size),
      write: (offset, size, value) => this.write(offset, size, value),
    };
    // §13.2.2: a port for a register's offset, and one for its value.
    const window: RegisterHandler = {
      read: (offset, size) => (offset === 4 ? this.read(this.state.ioAddress, size) : this.state.ioAddress),
      write: (offset, size, value) => {
        if (offset === 0) this.state.ioAddress = value & 0xffffc;
        if (offset === 4) this.write(this.state.ioAddress, size, value);
      },
    };
    this.pci = new PciFunction(slot, {
      ...IDENTITY,
      classCode: 0x020000,
      revision: 3,
      hasInterrupt: true,
      bars: [
        { kind: "mmio", size: 0x20000, handler: registers },
        { kind: "ports", size: 8, handler: window },
      ],
      onCommandChange: () => this.carryOn(),
    });
    this.wiring = wiring;
    this.state = initialE1000State(this.pci.state.config, wiring.macAddress);
    this.eeprom = new Eeprom(wiring.macAddress);
    this.receiver = new Receiver(this, memory);
    this.transmitter = new Transmitter(this, { memory, log: wiring.log, send: (frame) => this.send(frame) });
    this.nextTurn = wiring.clock.createTimer(() => this.transmit());
    wiring.port.attach((frame) => this.receive(frame));
  }

  reset(): void {
    this.pci.reset();
    this.resetController();
  }

  resynchronize(): void {
    this.pci.restore(this.state);
    this.state.config = this.pci.state.config;
    this.setLink(this.isLinkUp);
    this.carryOn();
  }

  /** Plugs the cable in or pulls it. That belongs to the host, so it outlasts a reset and is not saved. */
  setLink(isUp: boolean): void {
    const wasUp = (this.state.registers[STATUS] & STATUS_LINK_UP) !== 0;
    this.isLinkUp = isUp;
    this.showLink();
    this.raise(isUp === wasUp ? 0 : Cause.LSC);
  }

  private showLink(): void {
    const { registers, phyRegisters } = this.state;
    registers[STATUS] = (registers[STATUS] & ~STATUS_LINK_UP) | (this.isLinkUp ? STATUS_LINK_UP : 0);
    showLink(phyRegisters, this.isLinkUp);
  }

  private resetController(): void {
    this.state = initialE1000State(this.pci.state.config, this.wiring.macAddress);
    this.showLink();
    this.raise(0);
    this.carryOn();
  }

  private carryOn(): void {
    this.wiring.port.resume();
    this.scheduleTurn();
  }

  private scheduleTurn(): void {
    if (this.transmitter.hasWork && this.pci.busMasterEnabled) this.nextTurn.arm(this.state.nextTurnNs);
    else this.nextTurn.cancel();
  }

  private read(offset: number, size: AccessSize): number {
    if (this.isMaster) return 0;
    const bytes = this.readRegister(offset >> 2) >>> (8 * (offset & 3));
    return size === 4 ? bytes : bytes & ((1 << (8 * size)) - 1);
  }

  private readRegister(index: number): number {
    if (index === EECD) return this.eeprom.readPins(this.state);
    const { registers } = this.state;
    const value = registers[index] ?? 0;
    if (index === ICR || isStatistic(index)) registers[index] = 0;
    if (index === ICR) this.raise(0);
    return value;
  }

  private write(offset: number, size: AccessSize, value: number): void {
    if (size !== 4) this.wiring.log.once("e1000.size", `e1000: ignored a write of ${size} bytes to a register of 4.`);
    else if (!this.isMaster) this.writeRegister(offset >> 2, value);
  }

  private writeRegister(index: number, value: number): void {
    const { registers, phyRegisters } = this.state;
    switch (index) {
      case CTRL:
        if (value & CTRL_RST) return this.resetController();
        if (value & CTRL_PHY_RST) phyRegisters.set(initialPhyRegisters());
        this.showLink();
        break;
      case EECD:
        return this.eeprom.writePins(this.state, value);
      case EERD:
        registers[EERD] = this.eeprom.readWord(value);
        return;
      case MDIC:
        registers[MDIC] = accessPhy(phyRegisters, value, () => this.raise(Cause.LSC));
        return this.raise(value & MDIC_INTERRUPT ? Cause.MDAC : 0);
      case ICS:
        return this.raise(value & ALL_CAUSES);
      case ICR:
        registers[ICR] &= ~value;
        return this.raise(0);
      case IMS:
      case IMC:
        registers[IMS] = index === IMS ? registers[IMS] | (value & ALL_CAUSES) : registers[IMS] & ~value;
        return this.raise(0);
    }
    const writable = isStatistic(index) ? 0 : (WRITABLE_BITS.get(index) ?? ~0);
    registers[index] = (registers[index] & ~writable) | (value & writable);
    if (index === TCTL || (index >= TRANSMIT_RING && index <= TRANSMIT_RING + Ring.tail)) this.transmit();
    if (index === RCTL || index === RECEIVE_RING + Ring.tail) this.wiring.port.resume();
  }

  private raise(causes: number): void {
    const { registers } = this.state;
    registers[ICR] |= causes;
    this.pci.setInterrupt((registers[ICR] & registers[IMS]) !== 0);
  }

  private transmit(): void {
    if (this.transmitter.hasWork && this.pci.busMasterEnabled) this.raise(this.asMaster(() => this.transmitter.run()));
    this.state.nextTurnNs = this.wiring.clock.now() + PAUSE_BETWEEN_TURNS_NS;
    this.scheduleTurn();
  }

  private send(frame: Uint8Array): void {
    if (isLoopedBack(this.state.phyRegisters)) this.raise(this.receiver.receive(frame) ?? 0);
    else this.wiring.port.send(frame);
  }

  private receive(frame: Uint8Array): boolean {
    if (!this.pci.busMasterEnabled || isLoopedBack(this.state.phyRegisters)) return true;
    const causes = this.asMaster(() => this.receiver.receive(frame));
    if (causes) this.raise(causes);
    return causes !== undefined;
  }

  private asMaster<Result>(transfer: () => Result): Result {
    this.isMaster = true;
    const result = transfer();
    this.isMaster = false;
    return result;
  }
}

function isStatistic(index: number): boolean {
  return index >= FIRST_STATISTIC && index <= LAST_STATISTIC;
}
