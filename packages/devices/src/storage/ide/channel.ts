import type { AccessSize, InterruptLine, PortBus } from "@vm/pdm";
import { byteRegisters } from "../../device.js";
import { DEVICE_RESET_COMMAND, DIAGNOSE_COMMAND, runAtaCommand } from "../ata/ata-commands.js";
import { PACKET_COMMAND } from "../ata/command.js";
import { initialDriveState, signatureOf, STATUS } from "../ata/state.js";
import { DMA_STATUS } from "./bus-master.js";
import type { ChannelState } from "./state.js";
import { Transfers, type TransferWiring } from "./transfers.js";

const OFFSET = { data: 0, error: 1, device: 6, command: 7 };
const CONTROL_OFFSET = 0x206;
const TWO_BYTE_REGISTERS = ["features", "count", "lbaLow", "lbaMid", "lbaHigh"] as const;
const CONTROL = { noInterrupt: 0x02, reset: 0x04, highBytes: 0x80 };

type ChannelWiring = Omit<TransferWiring, "raiseInterrupt"> & { readonly interrupt: InterruptLine };

/** One cable with up to two drives. Both hear every write to a register; the selected one answers. */
export class IdeChannel {
  readonly transfers: Transfers;

  constructor(
    ports: PortBus,
    firstPort: number,
    private readonly wiring: ChannelWiring,
  ) {
    const transfers = new Transfers({ ...wiring, raiseInterrupt: () => this.setInterrupt(true) });
    const registers = byteRegisters(this.readRegister.bind(this), this.writeRegister.bind(this));
    this.transfers = transfers;
    ports.map(firstPort, 8, {
      read: (offset: number, size: AccessSize) =>
        offset === OFFSET.data ? transfers.readData(size) : registers.read(offset, size),
      write: (offset: number, size: AccessSize, value: number) =>
        offset === OFFSET.data ? transfers.writeData(size, value) : registers.write(offset, size, value),
    });
    const writeControl = (_offset: number, value: number): void => this.writeControl(value);
    ports.map(firstPort + CONTROL_OFFSET, 1, byteRegisters(this.status.bind(this), writeControl));
  }

  initialState(): ChannelState {
    const drives = [initialDriveState(), initialDriveState()];
    const registers = [0, 1].map((unit) => signatureOf(this.wiring.drives[unit]?.kind));
    const dma = { dmaCommand: 0, dmaStatus: 0, dmaTable: 0 };
    return { drives, registers, selected: 0, control: 0, interruptPending: false, ...dma, transfer: undefined };
  }

  resynchronize(): void {
    this.transfers.resynchronize();
    this.driveInterrupt();
  }

  private get state(): ChannelState {
    return this.wiring.state();
  }

  private status(): number {
    const { selected, registers } = this.state;
    return this.wiring.drives[selected] ? registers[selected].status : 0;
  }

  private readRegister(offset: number): number {
    const { selected, control } = this.state;
    const registers = this.state.registers[selected];
    if (offset === OFFSET.command) {
      this.setInterrupt(false);
      return this.status();
    }
    if (!this.wiring.drives.some(Boolean)) return 0;
    if (offset === OFFSET.error) return registers.error;
    if (offset === OFFSET.device) return registers.device;
    return registers[TWO_BYTE_REGISTERS[offset - 1]] >> (control & CONTROL.highBytes ? 8 : 0);
  }

  private writeRegister(offset: number, value: number): void {
    const { state } = this;
    state.control &= ~CONTROL.highBytes;
    if (offset === OFFSET.command) return this.runCommand(value);
    if (offset === OFFSET.device) state.selected = (value >> 4) & 1;
    for (const registers of state.registers) {
      const name = TWO_BYTE_REGISTERS[offset - 1];
      if (offset === OFFSET.device) registers.device = value;
      else registers[name] = ((registers[name] << 8) | value) & 0xffff;
    }
  }

  private writeControl(value: number): void {
    const { state } = this;
    const changed = state.control ^ value;
    state.control = value;
    if (changed & CONTROL.reset) {
      this.resetDrives([0, 1]);
      if (value & CONTROL.reset) for (const registers of state.registers) registers.status = STATUS.busy;
    }
    this.driveInterrupt();
  }

  private runCommand(code: number): void {
    const { selected, registers } = this.state;
    const kind = this.wiring.drives[selected]?.kind;
    if (code === DEVICE_RESET_COMMAND && kind === "cdrom") return this.resetDrives([selected]);
    if (!kind || registers.some(({ status }) => status & STATUS.busy)) return;
    this.setInterrupt(false);
    const { transfer } = this.state;
    if (transfer) registers[transfer.unit].status = STATUS.ready;
    if (code === DIAGNOSE_COMMAND) {
      this.resetDrives([0, 1]);
      this.setInterrupt(true);
    } else if (code === PACKET_COMMAND && kind === "cdrom") this.transfers.beginPacket(selected);
    else this.transfers.begin(selected, runAtaCommand(this.transfers.contextOf(selected), code, registers[selected]));
  }

  private resetDrives(units: number[]): void {
    const { state } = this;
    if (state.transfer) state.registers[state.transfer.unit].status = STATUS.ready;
    this.transfers.abandon();
    for (const unit of units) state.registers[unit] = signatureOf(this.wiring.drives[unit]?.kind);
    state.selected = units[0];
    state.registers[units[0]].device = units[0] << 4;
    this.setInterrupt(false);
  }

  private setInterrupt(pending: boolean): void {
    const { state } = this;
    state.interruptPending = pending;
    if (pending) state.dmaStatus |= DMA_STATUS.interrupt;
    this.driveInterrupt();
  }

  private driveInterrupt(): void {
    this.wiring.interrupt.set(this.state.interruptPending && !(this.state.control & CONTROL.noInterrupt));
  }
}
