import { BufferPool, type AccessSize, type BlockRequest, type GuestErrorLog, type GuestMemory } from "@vm/pdm";
import { PACKET_SIZE, type AtaDrive, type CommandContext, type Outcome } from "../ata/command.js";
import { failWithSense, runPacketCommand, SENSE } from "../ata/packet-commands.js";
import { ERROR, SECTOR_SIZE, STATUS } from "../ata/state.js";
import { transferScattered } from "../scatter-list.js";
import { DMA_STATUS, regionsAt } from "./bus-master.js";
import { MAX_BUFFER_BYTES, type ChannelState, type Transfer } from "./state.js";

export interface TransferWiring {
  readonly memory: GuestMemory;
  readonly log: GuestErrorLog;
  readonly drives: readonly (AtaDrive | undefined)[];
  state(): ChannelState;
  mayMaster(): boolean;
  raiseInterrupt(): void;
}

/** What a packet device shows in the count register. */
const REASON = { wantsPacket: 1, hasData: 2, finished: 3 };
const FEATURE_DMA = 1;

/** Carries a channel's command from its start to its interrupt, by the protocols of ATA-6 §9.4 to §9.8. */
export class Transfers {
  private readonly buffers = new BufferPool();
  private cancelRequest: (() => void) | undefined;

  constructor(private readonly wiring: TransferWiring) {}

  contextOf(unit: number): CommandContext {
    const { drives, log } = this.wiring;
    return { drive: drives[unit]!, state: this.state.drives[unit], bus: "parallel", log };
  }

  /** Asks the guest for the packet. Its features and byte count registers say how the data is to move. */
  beginPacket(unit: number): void {
    const registers = this.state.registers[unit];
    const limit = (((registers.lbaHigh & 0xff) << 8) | (registers.lbaMid & 0xff)) & ~1 || 0xfffe;
    const blockSize = registers.features & FEATURE_DMA ? 0 : limit;
    const buffer = new Uint8Array(PACKET_SIZE);
    this.state.transfer = { ...blankTransfer(unit), kind: "packet", isPacket: true, blockSize, buffer };
    registers.count = REASON.wantsPacket;
    this.openDataPort(this.state.transfer, PACKET_SIZE);
  }

  /** @param transfer - That of the packet, if there was one. */
  begin(unit: number, outcome: Outcome, transfer = blankTransfer(unit)): void {
    this.state.transfer = Object.assign(transfer, { buffer: new Uint8Array(), position: 0, blockEnd: 0 });
    if (outcome.kind === "done") return this.finish(transfer, 0);
    if (outcome.kind === "failed") return this.finish(transfer, outcome.error);
    transfer.kind = outcome.kind === "reply" ? "read" : outcome.kind;
    if (outcome.kind === "reply") transfer.buffer = outcome.bytes.slice();
    else if (outcome.kind !== "flush") {
      Object.assign(transfer, { offset: outcome.offset, remaining: outcome.length, durable: !!outcome.durable });
      if (!transfer.isPacket) transfer.blockSize = outcome.blockSize;
    }
    this.advance(transfer);
    // The first block of a write is asked for without an interrupt.
    if (transfer.kind === "read") this.announceBlock(transfer);
  }

  abandon(): void {
    this.cancelRequest?.();
    this.state.transfer = undefined;
  }

  resynchronize(): void {
    this.cancelRequest?.();
    const { transfer } = this.state;
    if (transfer && !this.wiring.drives[transfer.unit]) this.abandon();
    else if (transfer?.waitsFor === "host") this.askHost(transfer);
  }

  /** The guest may have started the bus master. */
  resumeDma(): void {
    const { transfer } = this.state;
    if (transfer?.waitsFor === "dma") this.advance(transfer);
  }

  readData(size: AccessSize): number {
    const { transfer } = this.state;
    if (transfer?.waitsFor !== "port" || transfer.kind !== "read") return 0;
    let value = 0;
    for (let shift = 0; shift < 8 * Math.max(2, size) && transfer.position < transfer.blockEnd; shift += 8) {
      value |= transfer.buffer[transfer.position++] << shift;
    }
    if (transfer.position >= transfer.blockEnd) this.endBlock(transfer);
    return value >>> 0;
  }

  writeData(size: AccessSize, value: number): void {
    const { transfer } = this.state;
    if (transfer?.waitsFor !== "port" || transfer.kind === "read") return;
    for (let shift = 0; shift < 8 * Math.max(2, size) && transfer.position < transfer.blockEnd; shift += 8) {
      transfer.buffer[transfer.position++] = value >>> shift;
    }
    if (transfer.position >= transfer.blockEnd) this.endBlock(transfer);
  }

  private get state(): ChannelState {
    return this.wiring.state();
  }

  private endBlock(transfer: Transfer): void {
    const { unit, kind, buffer } = transfer;
    if (kind === "packet") return this.begin(unit, runPacketCommand(this.contextOf(unit), buffer), transfer);
    this.advance(transfer);
    this.announceBlock(transfer);
  }

  /** Goes on until someone else has to act. */
  private advance(transfer: Transfer): void {
    if (transfer.kind === "flush") return this.askHost(transfer);
    if (transfer.kind === "write" && transfer.buffer.length === 0) transfer.buffer = this.nextBuffer(transfer);
    const left = transfer.buffer.length - transfer.position;
    if (left > 0 && transfer.blockSize > 0) return this.openDataPort(transfer, Math.min(left, transfer.blockSize));
    if (left > 0 && !this.moveByDma(transfer)) return;
    if (transfer.kind === "read" && transfer.blockSize === 0 && left > 0) this.dropBuffer(transfer);
    if (transfer.remaining > 0) this.askHost(transfer);
    else if (transfer.durable) this.advance(Object.assign(transfer, { kind: "flush" }));
    else this.finish(transfer, 0);
  }

  private openDataPort(transfer: Transfer, length: number): void {
    const registers = this.state.registers[transfer.unit];
    transfer.waitsFor = "port";
    transfer.blockEnd = transfer.position + length;
    registers.status = STATUS.ready | STATUS.dataRequest;
    if (transfer.isPacket && transfer.kind === "read") {
      Object.assign(registers, { count: REASON.hasData, lbaMid: length & 0xff, lbaHigh: length >> 8 });
    }
  }

  private announceBlock(transfer: Transfer): void {
    if (this.state.transfer && transfer.waitsFor === "port") this.wiring.raiseInterrupt();
  }

  /** @returns Whether the whole buffer was moved. */
  private moveByDma(transfer: Transfer): boolean {
    const { state } = this;
    const { memory, log } = this.wiring;
    if (!(state.dmaStatus & DMA_STATUS.active) || !this.wiring.mayMaster()) {
      transfer.waitsFor = "dma";
      state.registers[transfer.unit].status = STATUS.ready | STATUS.dataRequest;
      return false;
    }
    const access = transfer.kind === "read" ? "write" : "read";
    if (!transferScattered(memory, access, regionsAt(memory, state.dmaTable), transfer.moved, transfer.buffer)) {
      log.once("ide.regions", "The guest's IDE DMA table is shorter than its command.");
      this.finish(transfer, ERROR.aborted);
      return false;
    }
    transfer.moved += transfer.buffer.length;
    transfer.position = transfer.buffer.length;
    return true;
  }

  private askHost(transfer: Transfer): void {
    const { kind, offset, unit } = transfer;
    const bytes = kind === "read" ? this.nextBuffer(transfer) : transfer.buffer;
    const request: BlockRequest = kind === "read" || kind === "write" ? { kind, offset, bytes } : { kind: "flush" };
    transfer.waitsFor = "host";
    this.state.registers[unit].status = STATUS.ready | STATUS.busy;
    this.cancelRequest = this.contextOf(unit).drive.port.submit(request, (succeeded) => {
      if (!succeeded) return this.finish(transfer, this.errorOf(transfer));
      if (request.kind === "flush") return this.finish(transfer, 0);
      transfer.offset += bytes.length;
      transfer.remaining = Math.max(0, transfer.remaining - bytes.length);
      if (kind === "read") Object.assign(transfer, { buffer: bytes, position: 0, blockEnd: 0 });
      else this.dropBuffer(transfer);
      this.advance(transfer);
      this.announceBlock(transfer);
    });
  }

  /** A write's buffer is part of the state while it is filled, so it starts with zeros. */
  private nextBuffer({ kind, remaining }: Transfer): Uint8Array {
    const buffer = this.buffers.take(Math.min(remaining, MAX_BUFFER_BYTES));
    return kind === "write" ? buffer.fill(0) : buffer;
  }

  /** The guest or the host has taken all of it. */
  private dropBuffer(transfer: Transfer): void {
    this.buffers.giveBack(transfer.buffer);
    Object.assign(transfer, { buffer: new Uint8Array(), position: 0, blockEnd: 0 });
  }

  private errorOf({ isPacket, kind, unit }: Transfer): number {
    if (isPacket) return failWithSense(this.contextOf(unit), SENSE.readError);
    return kind === "read" ? ERROR.uncorrectable : ERROR.aborted;
  }

  private finish(transfer: Transfer, error: number): void {
    const { state } = this;
    const registers = state.registers[transfer.unit];
    state.transfer = undefined;
    registers.error = error;
    registers.status = STATUS.ready | (error === 0 ? 0 : STATUS.error);
    if (transfer.isPacket) registers.count = REASON.finished;
    if (transfer.blockSize === 0) state.dmaStatus &= ~DMA_STATUS.active;
    // A PIO read had its interrupt before the last block, not after it.
    const isPioRead = transfer.kind === "read" && transfer.blockSize > 0 && !transfer.isPacket;
    if (error !== 0 || !isPioRead) this.wiring.raiseInterrupt();
  }
}

function blankTransfer(unit: number): Transfer {
  const progress = { offset: 0, remaining: 0, buffer: new Uint8Array(), position: 0, blockEnd: 0, moved: 0 };
  return {
    unit,
    kind: "flush",
    waitsFor: "host",
    isPacket: false,
    durable: false,
    blockSize: SECTOR_SIZE,
    ...progress,
  };
}
