import type { BlockPort, BlockRequest, GuestErrorLog, IsaDmaChannel } from "@vm/pdm";
import { formatOf, SECTOR_SIZE, type FloppyFormat } from "./media.js";
import type { FloppyState } from "./state.js";

export interface FloppyTransferWiring {
  readonly dma: IsaDmaChannel;
  readonly log: GuestErrorLog;
  readonly drives: readonly (BlockPort | undefined)[];
  state(): FloppyState;
  finish(result: number[]): void;
}

export const OPCODE = { mask: 0x1f, write: 0x05, read: 0x06, readId: 0x0a, format: 0x0d, verify: 0x16 };
const MULTI_TRACK = 0x80;
const IMPLIED_SEEK = 0x40;
const NON_DMA = 0x01;
const ST0_ABNORMAL = 0x40;
const ST1 = { noAddressMark: 0x01, notWritable: 0x02, noData: 0x04, overrun: 0x10, dataError: 0x20 };
const SIZE_CODE = 2;

/** The execution phase of the commands that touch the disk. It can start over at any time from the command's bytes. */
export class FloppyTransfers {
  private cancelRequest: (() => void) | undefined;

  constructor(private readonly wiring: FloppyTransferWiring) {}

  abandon(): void {
    this.cancelRequest?.();
    this.cancelRequest = undefined;
  }

  /** Does nothing while the host is at work, or DMA is masked. */
  proceed(): void {
    const { state } = this;
    if (!state.executing || this.cancelRequest) return;
    const [code = 0, select = 0] = state.command;
    const opcode = code & OPCODE.mask;
    const port = this.wiring.drives[select & 3];
    const format = port?.medium && formatOf(port.medium.size);
    const head = (select >> 2) & 1;
    if (!port || !format || format.rate !== state.rate || head >= format.heads) return this.fail(ST1.noAddressMark);
    if (opcode === OPCODE.readId) {
      state.rotation = (state.rotation % format.sectors) + 1;
      return this.wiring.finish([select & 7, 0, 0, state.cylinders[select & 3], head, state.rotation, SIZE_CODE]);
    }
    if ([OPCODE.write, OPCODE.format].includes(opcode) && port.medium?.readOnly) return this.fail(ST1.notWritable);
    if (state.timings[1] & NON_DMA) {
      this.wiring.log.once("floppy.pio", "The guest uses the floppy controller without DMA, which is not supported.");
      return this.fail(ST1.overrun);
    }
    if (!this.wiring.dma.ready && !state.writing && opcode !== OPCODE.verify) return;
    if (opcode === OPCODE.format) this.formatTrack(port, format, head);
    else this.moveSectors(port, format, head);
  }

  private get state(): FloppyState {
    return this.wiring.state();
  }

  /** From the first sector to the end of the track or cylinder, or until DMA's count runs out. */
  private moveSectors(port: BlockPort, format: FloppyFormat, head: number): void {
    const { state } = this;
    const [code, select, cylinder, , sector, sizeCode, endOfTrack] = state.command;
    const isOnDisk = cylinder < format.cylinders && sector >= 1 && sector <= format.sectors;
    if (!isOnDisk || sizeCode !== SIZE_CODE || endOfTrack === undefined) return this.fail(ST1.noData);
    if (state.configuration[0] & IMPLIED_SEEK) state.cylinders[select & 3] = cylinder;
    const last = Math.min(Math.max(endOfTrack, sector), format.sectors);
    const bothSides = (code & MULTI_TRACK) !== 0 && format.heads === 2;
    const goesOn = bothSides && head === 0 && last === format.sectors;
    const bytes = new Uint8Array((last - sector + 1 + (goesOn ? last : 0)) * SECTOR_SIZE);
    const offset = ((cylinder * format.heads + head) * format.sectors + sector - 1) * SECTOR_SIZE;

    // The result names the sector after the last one that was moved.
    const succeed = (length: number): void => {
      const passed = sector - 1 + Math.ceil(length / SECTOR_SIZE);
      const tracks = Math.floor(passed / last);
      const [step, nextHead] = bothSides ? [(head + tracks) >> 1, (head + tracks) & 1] : [tracks, head];
      this.wiring.finish([select & 7, 0, 0, cylinder + step, nextHead, (passed % last) + 1, SIZE_CODE]);
    };
    if ((code & OPCODE.mask) === OPCODE.verify) succeed(bytes.length);
    else if ((code & OPCODE.mask) === OPCODE.read) {
      // A short image reads as zeros past its end.
      const stored = bytes.subarray(0, Math.max(0, (port.medium?.size ?? 0) - offset));
      const request: BlockRequest = { kind: "read", offset: stored.length > 0 ? offset : 0, bytes: stored };
      this.askHost(port, request, () => succeed(this.moveByDma("write", bytes)));
    } else {
      state.writing ??= bytes.slice(0, Math.ceil(this.moveByDma("read", bytes) / SECTOR_SIZE) * SECTOR_SIZE);
      const { length } = state.writing;
      this.askHost(port, { kind: "write", offset, bytes: state.writing }, () => succeed(length));
    }
  }

  /** An image has no place for the sector IDs that DMA supplies, so only its own layout can be formatted. */
  private formatTrack(port: BlockPort, format: FloppyFormat, head: number): void {
    const { state } = this;
    const [, select, sizeCode, sectors, , filler] = state.command;
    const cylinder = state.cylinders[select & 3];
    if (sizeCode !== SIZE_CODE || sectors !== format.sectors) return this.fail(ST1.noData);
    if (!state.writing) this.moveByDma("read", new Uint8Array(4 * sectors));
    state.writing = new Uint8Array(sectors * SECTOR_SIZE).fill(filler);
    const offset = (cylinder * format.heads + head) * state.writing.length;
    const result = [select & 7, 0, 0, cylinder, head, sectors, SIZE_CODE];
    this.askHost(port, { kind: "write", offset, bytes: state.writing }, () => this.wiring.finish(result));
  }

  /** @returns How many bytes were moved, up to the sector in which the count ran out. */
  private moveByDma(access: "read" | "write", bytes: Uint8Array): number {
    for (let at = 0; at < bytes.length; at += SECTOR_SIZE) {
      const { bytesMoved, terminalCount } = this.wiring.dma[access](bytes.subarray(at, at + SECTOR_SIZE));
      if (terminalCount || bytesMoved === 0) return at + bytesMoved;
    }
    return bytes.length;
  }

  private askHost(port: BlockPort, request: BlockRequest, succeed: () => void): void {
    this.cancelRequest = port.submit(request, (succeeded) => {
      this.cancelRequest = undefined;
      if (succeeded) succeed();
      else this.fail(ST1.dataError);
    });
  }

  private fail(status1: number): void {
    const [, select = 0, cylinder = 0, head = 0, sector = 0, sizeCode = 0] = this.state.command;
    this.wiring.finish([ST0_ABNORMAL | (select & 7), status1, 0, cylinder, head, sector, sizeCode]);
  }
}
