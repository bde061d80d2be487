import type { GuestMemory } from "@vm/pdm";
import { Ring } from "./registers.js";
import { DESCRIPTOR_BYTES, type E1000State } from "./state.js";

/** A ring of descriptors. The card owns those from its head up to its tail (§3.2.6, §3.4). */
export class DescriptorRing {
  /** The descriptor that `fetch` has read. */
  readonly bytes = new Uint8Array(DESCRIPTOR_BYTES);
  readonly view = new DataView(this.bytes.buffer);
  private readonly card: { readonly state: E1000State };
  private readonly memory: GuestMemory;
  private readonly firstRegister: number;

  constructor(card: { readonly state: E1000State }, memory: GuestMemory, firstRegister: number) {
    this.card = card;
    this.memory = memory;
    this.firstRegister = firstRegister;
  }

  get size(): number {
    return Math.floor(this.register(Ring.length) / DESCRIPTOR_BYTES);
  }

  /** How many descriptors the card owns. A ring with an end outside it has none. */
  get available(): number {
    const [head, tail, size] = [this.register(Ring.head), this.register(Ring.tail), this.size];
    return head < size && tail < size ? (tail - head + size) % size : 0;
  }

  get bufferAddress(): number {
    return this.view.getUint32(0, true) + this.view.getUint32(4, true) * 2 ** 32;
  }

  fetch(): void {
    this.memory.read(this.headAddress, this.bytes);
  }

  writeBack(start: number, end: number): void {
    this.memory.write(this.headAddress + start, this.bytes.subarray(start, end));
  }

  advance(): void {
    this.card.state.registers[this.firstRegister + Ring.head] = (this.register(Ring.head) + 1) % this.size;
  }

  private get headAddress(): number {
    const base = this.register(Ring.baseLow) + this.register(Ring.baseHigh) * 2 ** 32;
    return base + DESCRIPTOR_BYTES * this.register(Ring.head);
  }

  private register(index: number): number {
    return this.card.state.registers[this.firstRegister + index];
  }
}
