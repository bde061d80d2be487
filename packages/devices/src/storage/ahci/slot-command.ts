import type { BlockRequest, BufferPool, GuestMemory } from "@vm/pdm";
import { isQueuedCommand, runAtaCommand } from "../ata/ata-commands.js";
import { PACKET_COMMAND, PACKET_SIZE, type CommandContext, type Outcome } from "../ata/command.js";
import { failWithSense, runPacketCommand, SENSE } from "../ata/packet-commands.js";
import { ERROR, type TaskFile } from "../ata/state.js";
import { entriesAt, readView, transferScattered, type Region } from "../scatter-list.js";
import { decodeTaskFile, FIS_TYPE } from "./fis.js";

// The command header and table of AHCI 1.3 §4.2.2 and §4.2.3.
export const HEADER_SIZE = 32;
const HEADER = { regionCount: 2, bytesMoved: 4, table: 8 };
const TABLE = { packet: 0x40, regions: 0x80, regionSize: 16 };
const IS_COMMAND = 0x80;
const SOFT_RESET = 0x04;
const CHUNK_BYTES = 2 ** 20;

/** The command in one slot of a port's list, from its FIS to its last byte. */
export class SlotCommand {
  readonly registers: TaskFile;
  /** A FIS that carries no command sets the control register, and so starts or ends a reset. */
  readonly kind: "plain" | "queued" | "packet" | "reset-start" | "reset-end" | "malformed";
  private readonly table: number;
  private readonly regionCount: number;
  private readonly tableStart: Uint8Array;
  private moved = 0;
  private cancelRequest: (() => void) | undefined;

  constructor(
    private readonly memory: GuestMemory,
    private readonly buffers: BufferPool,
    private readonly headerAddress: number,
    private readonly context: CommandContext,
    private readonly onEnd: (error: number) => void,
  ) {
    const header = readView(memory, headerAddress, HEADER_SIZE);
    this.table = (header.getUint32(HEADER.table, true) & ~0x7f) >>> 0;
    this.regionCount = header.getUint16(HEADER.regionCount, true);
    const fis = (this.tableStart = new Uint8Array(TABLE.regions));
    memory.read(this.table, fis);
    this.registers = decodeTaskFile(fis);
    if (fis[0] !== FIS_TYPE.toDevice) this.kind = "malformed";
    else if (!(fis[1] & IS_COMMAND)) this.kind = fis[15] & SOFT_RESET ? "reset-start" : "reset-end";
    else if (fis[2] === PACKET_COMMAND && context.drive.kind === "cdrom") this.kind = "packet";
    else this.kind = isQueuedCommand(fis[2]) ? "queued" : "plain";
  }

  start(): void {
    const outcome = this.decide();
    if (outcome.kind === "done") this.end(0);
    else if (outcome.kind === "failed") this.end(outcome.error);
    else if (outcome.kind === "flush") this.askHost(outcome, () => this.end(0));
    else if (outcome.kind !== "reply") this.moveChunk(outcome);
    else if (this.copy("write", outcome.bytes)) this.end(0);
  }

  abandon(): void {
    this.cancelRequest?.();
  }

  private decide(): Outcome {
    const { kind, context, tableStart } = this;
    if (kind === "malformed") return { kind: "failed", error: ERROR.aborted };
    if (kind === "reset-start" || kind === "reset-end") return { kind: "done" };
    if (kind === "packet") return runPacketCommand(context, tableStart.slice(TABLE.packet, TABLE.packet + PACKET_SIZE));
    return runAtaCommand(context, tableStart[2], this.registers);
  }

  private moveChunk(transfer: Extract<Outcome, { offset: number }>): void {
    const { kind, offset, length, durable } = transfer;
    if (this.moved === length) return durable ? this.askHost({ kind: "flush" }, () => this.end(0)) : this.end(0);
    const bytes = this.buffers.take(Math.min(length - this.moved, CHUNK_BYTES));
    const request = { kind, offset: offset + this.moved, bytes };
    if (kind === "write" && !this.copy("read", bytes)) return;
    this.askHost(request, () => {
      const isMoved = kind === "write" || this.copy("write", bytes);
      this.buffers.giveBack(bytes);
      if (isMoved) this.moveChunk(transfer);
    });
  }

  /** @returns False if the command has failed. */
  private copy(access: "read" | "write", bytes: Uint8Array): boolean {
    const fitted = transferScattered(this.memory, access, this.regions(), this.moved, bytes);
    if (fitted) this.moved += bytes.length;
    else {
      this.context.log.once("ahci.regions", "The guest's AHCI region table is shorter than its command.");
      this.end(ERROR.aborted);
    }
    return fitted;
  }

  private *regions(): Generator<Region> {
    for (const entry of entriesAt(this.memory, this.table + TABLE.regions, TABLE.regionSize, this.regionCount)) {
      yield { address: entry.getUint32(0, true), length: (entry.getUint32(12, true) & 0x3f_ffff) + 1 };
    }
  }

  private askHost(request: BlockRequest, next: () => void): void {
    this.cancelRequest = this.context.drive.port.submit(request, (succeeded) => {
      if (succeeded) next();
      else if (this.kind === "packet") this.end(failWithSense(this.context, SENSE.readError));
      else this.end(request.kind === "read" ? ERROR.uncorrectable : ERROR.aborted);
    });
  }

  private end(error: number): void {
    const { moved } = this;
    this.memory.write(
      this.headerAddress + HEADER.bytesMoved,
      Uint8Array.of(moved, moved >> 8, moved >> 16, moved >> 24),
    );
    this.onEnd(error);
  }
}
