import { BufferPool, type BlockPort, type BlockRequest } from "@vm/pdm";
import { defineUnit } from "@vm/ssm";
import type { VirtioDevice, VirtioLink, VirtioRequest, Virtqueue } from "../device.js";

// VIRTIO 1.2 §5.2.
const FEATURE = { segmentLimit: 2, readOnly: 5, flush: 9 };
const TYPE = { read: 0, write: 1, flush: 4, getId: 8 };
const STATUS = { ok: 0, ioError: 1, unsupported: 2 };
const HEADER_SIZE = 16;
const ID_SIZE = 20;
const CONFIG_SIZE = 60;
const SECTOR_SIZE = 512;
const QUEUE_SIZE = 256;
const CHUNK_BYTES = 2 ** 20;

const blockUnit = defineUnit({ name: "virtio-blk", version: 1, fields: {} });

/** A disk. It has no state but its pending requests, which start over after a restore. */
export class VirtioBlock implements VirtioDevice {
  readonly deviceId = 2;
  readonly pciClassCode = 0x01_00_00;
  readonly features: readonly number[];
  readonly unit: VirtioDevice["unit"] = blockUnit;
  state: object = {};
  private readonly queue: Virtqueue;
  private readonly buffers = new BufferPool();
  private readonly cancellations = new Set<() => void>();

  /** @param drive - Its `serial` is up to 20 ASCII characters. */
  constructor(
    private readonly link: VirtioLink,
    private readonly drive: { readonly port: BlockPort; readonly serial: string; readonly readOnly: boolean },
  ) {
    this.features = [FEATURE.segmentLimit, FEATURE.flush, ...(drive.readOnly ? [FEATURE.readOnly] : [])];
    this.queue = link.addQueue(QUEUE_SIZE, (queue) => {
      for (let request; (request = queue.take());) this.start(request);
    });
  }

  readConfig(): Uint8Array {
    const config = new DataView(new ArrayBuffer(CONFIG_SIZE));
    config.setBigUint64(0, BigInt(Math.floor((this.drive.port.medium?.size ?? 0) / SECTOR_SIZE)), true);
    config.setUint32(12, QUEUE_SIZE - 2, true);
    return new Uint8Array(config.buffer);
  }

  reset(): void {
    for (const cancel of this.cancellations) cancel();
    this.cancellations.clear();
  }

  resynchronize(): void {
    this.reset();
    for (const request of [...this.queue.pending]) this.start(request);
  }

  private start(request: VirtioRequest): void {
    if (request.readableLength < HEADER_SIZE || request.writableLength < 1) {
      return this.link.fail("a block request lacks its header or its status byte");
    }
    const bytes = request.read(0, HEADER_SIZE);
    const header = new DataView(bytes.buffer, bytes.byteOffset);
    const type = header.getUint32(0, true);
    const offset = Number(header.getBigUint64(8, true)) * SECTOR_SIZE;
    if (type === TYPE.read) this.transfer(request, "read", offset, request.writableLength - 1);
    else if (type === TYPE.write) this.transfer(request, "write", offset, request.readableLength - HEADER_SIZE);
    else if (type === TYPE.flush) this.flush(request);
    else if (type !== TYPE.getId) finish(request, STATUS.unsupported);
    else {
      const id = this.drive.serial.padEnd(ID_SIZE, "\0").slice(0, Math.min(ID_SIZE, request.writableLength - 1));
      finish(
        request,
        STATUS.ok,
        request.write(
          0,
          Uint8Array.from(id, (character) => character.charCodeAt(0)),
        ),
      );
    }
  }

  private transfer(request: VirtioRequest, kind: "read" | "write", offset: number, length: number): void {
    const { size = 0, readOnly = true } = this.drive.port.medium ?? {};
    if (length % SECTOR_SIZE !== 0 || offset + length > size || (kind === "write" && readOnly)) {
      return finish(request, STATUS.ioError);
    }
    const moveFrom = (moved: number): void => {
      if (moved === length) {
        // §5.2.6.2: for a driver that cannot flush, each write is stable once it completes.
        if (kind === "write" && !this.link.hasFeature(FEATURE.flush)) return this.flush(request);
        return finish(request, STATUS.ok, kind === "read" ? length : 0);
      }
      const count = Math.min(length - moved, CHUNK_BYTES);
      const bytes = this.buffers.take(count);
      if (kind === "write") request.readInto(HEADER_SIZE + moved, bytes);
      this.askHost(request, { kind, offset: offset + moved, bytes }, () => {
        if (kind === "read") request.write(moved, bytes);
        this.buffers.giveBack(bytes);
        moveFrom(moved + count);
      });
    };
    moveFrom(0);
  }

  private flush(request: VirtioRequest): void {
    this.askHost(request, { kind: "flush" }, () => finish(request, STATUS.ok));
  }

  private askHost(request: VirtioRequest, blockRequest: BlockRequest, next: () => void): void {
    if (!request.isPending) return;
    const cancel = this.drive.port.submit(blockRequest, (succeeded) => {
      this.cancellations.delete(cancel);
      if (succeeded) next();
      else finish(request, STATUS.ioError);
    });
    this.cancellations.add(cancel);
  }
}

function finish(request: VirtioRequest, status: number, dataLength = 0): void {
  request.write(request.writableLength - 1, Uint8Array.of(status));
  request.complete(dataLength + 1);
}
