import type { VirtioRequest, Virtqueue } from "../device.js";
import { DESCRIPTOR_SIZE, forEachPiece, readChain, totalLength } from "./chain.js";
import type { Ram } from "./ram.js";
import { initialQueueState, type Chain, type QueueState } from "./state.js";

export const VIRTIO_F_INDIRECT_DESC = 28;
export const VIRTIO_F_EVENT_IDX = 29;

// VIRTIO 1.2 §2.7.6 and §2.7.8: each ring has flags, an index, its entries, and then an event index.
const RING_INDEX = 2;
const RING_ENTRIES = 4;
const AVAILABLE_ENTRY_SIZE = 2;
const USED_ENTRY_SIZE = 8;
const VIRTQ_AVAIL_F_NO_INTERRUPT = 1;

/** What a queue needs of its transport. */
export interface QueueOwner {
  readonly ram: Ram;
  readonly mayTakeRequests: boolean;
  hasFeature(bit: number): boolean;
  signalUsedBuffers(): void;
  fail(problem: string): void;
}

/** A split virtqueue (VIRTIO 1.2 §2.7). */
export class SplitQueue implements Virtqueue {
  readonly maxSize: number;
  state: QueueState;
  private readonly owner: QueueOwner;
  private readonly onRequests: ((queue: Virtqueue) => void) | undefined;
  private readonly requests = new Map<number, VirtioRequest>();

  constructor(owner: QueueOwner, maxSize: number, onRequests?: (queue: Virtqueue) => void) {
    this.owner = owner;
    this.maxSize = maxSize;
    this.onRequests = onRequests;
    this.state = initialQueueState(maxSize);
  }

  get hasRequests(): boolean {
    return this.countAvailable() > 0;
  }

  get pending(): readonly VirtioRequest[] {
    return [...this.requests.values()];
  }

  take(): VirtioRequest | undefined {
    const count = this.countAvailable();
    if (count === 0) return undefined;
    const chain = count > this.state.size ? `the available index is ${count} ahead` : this.readNextChain();
    if (typeof chain === "string") {
      this.owner.fail(chain);
      return undefined;
    }
    this.state.nextAvailable = (this.state.nextAvailable + 1) & 0xffff;
    this.state.pending.push(chain);
    return this.track(chain);
  }

  /** The driver's notification. */
  notify(): void {
    if (this.hasRequests) this.onRequests?.(this);
  }

  setSize(size: number): void {
    if (!this.state.enabled) this.state.size = size & 0xffff;
  }

  setAddressHalf(index: number, value: number): void {
    if (!this.state.enabled) this.state.addresses[index] = value;
  }

  enable(): void {
    const { size } = this.state;
    const { ram } = this.owner;
    const isInRam =
      ram.holds(this.descriptorTable, size * DESCRIPTOR_SIZE) &&
      ram.holds(this.availableRing, RING_ENTRIES + size * AVAILABLE_ENTRY_SIZE) &&
      ram.holds(this.usedRing, RING_ENTRIES + size * USED_ENTRY_SIZE);
    if (!this.allowsSize(size))
      this.owner.fail(`a queue has ${size} entries, not a power of two up to ${this.maxSize}`);
    else if (!isInRam) this.owner.fail("a queue is not in RAM");
    else this.state.enabled = true;
  }

  allowsSize(size: number): boolean {
    return size > 0 && size <= this.maxSize && (size & (size - 1)) === 0;
  }

  reset(): void {
    this.restore(initialQueueState(this.maxSize));
  }

  restore(state: QueueState): void {
    this.state = state;
    this.requests.clear();
    for (const chain of state.pending) this.track(chain);
  }

  private get descriptorTable(): number {
    return this.address(0);
  }

  private get availableRing(): number {
    return this.address(1);
  }

  private get usedRing(): number {
    return this.address(2);
  }

  private address(index: number): number {
    return this.state.addresses[2 * index] + this.state.addresses[2 * index + 1] * 2 ** 32;
  }

  private countAvailable(): number {
    const { owner, state } = this;
    if (!state.enabled || !owner.mayTakeRequests) return 0;
    const index = owner.ram.readU16(this.availableRing + RING_INDEX);
    // A notification costs an emulator little, so it asks for one with the very next request.
    if (owner.hasFeature(VIRTIO_F_EVENT_IDX)) {
      owner.ram.writeU16(this.usedRing + RING_ENTRIES + state.size * USED_ENTRY_SIZE, index);
    }
    return (index - state.nextAvailable) & 0xffff;
  }

  private readNextChain(): Chain | string {
    const { owner } = this;
    const { size, nextAvailable } = this.state;
    const head = owner.ram.readU16(this.availableRing + RING_ENTRIES + (nextAvailable % size) * AVAILABLE_ENTRY_SIZE);
    if (this.requests.has(head)) return `descriptor ${head} is offered while the device still has it`;
    const table = { address: this.descriptorTable, length: size * DESCRIPTOR_SIZE };
    return readChain(owner.ram, table, head, owner.hasFeature(VIRTIO_F_INDIRECT_DESC));
  }

  private track(chain: Chain): VirtioRequest {
    const { ram } = this.owner;
    const isPending = (): boolean => this.requests.get(chain.head) === request;
    const request: VirtioRequest = {
      id: chain.head,
      readableLength: totalLength(chain.readable),
      writableLength: totalLength(chain.writable),
      get isPending(): boolean {
        return isPending();
      },
      read(offset: number, length: number): Uint8Array {
        const bytes = new Uint8Array(Math.max(0, Math.min(length, request.readableLength - offset)));
        request.readInto(offset, bytes);
        return bytes;
      },
      readInto: (offset, target) =>
        forEachPiece(chain.readable, offset, target, (address, piece) => ram.read(address, piece)),
      write(offset: number, bytes: Uint8Array): number {
        if (!isPending() || offset < 0) return 0;
        return forEachPiece(chain.writable, offset, bytes, (address, piece) => ram.write(address, piece));
      },
      complete: (bytesWritten: number): void => {
        if (isPending()) this.giveBack(chain, Math.min(bytesWritten, request.writableLength));
      },
    };
    this.requests.set(chain.head, request);
    return request;
  }

  private giveBack(chain: Chain, bytesWritten: number): void {
    const { owner, state } = this;
    this.requests.delete(chain.head);
    state.pending.splice(state.pending.indexOf(chain), 1);
    const entry = new DataView(new ArrayBuffer(USED_ENTRY_SIZE));
    entry.setUint32(0, chain.head, true);
    entry.setUint32(4, bytesWritten, true);
    const index = state.nextUsed;
    state.nextUsed = (index + 1) & 0xffff;
    owner.ram.write(
      this.usedRing + RING_ENTRIES + (index % state.size) * USED_ENTRY_SIZE,
      new Uint8Array(entry.buffer),
    );
    owner.ram.writeU16(this.usedRing + RING_INDEX, state.nextUsed);
    // §2.7.7.2.
    const wantsInterrupt = owner.hasFeature(VIRTIO_F_EVENT_IDX)
      ? owner.ram.readU16(this.availableRing + RING_ENTRIES + state.size * AVAILABLE_ENTRY_SIZE) === index
      : !(owner.ram.readU16(this.availableRing) & VIRTQ_AVAIL_F_NO_INTERRUPT);
    if (wantsInterrupt) owner.signalUsedBuffers();
  }
}
