import { PAGE_SIZE, type GuestMemory } from "@vm/pdm";

/** Guest memory without its devices and ROMs, which an address that the guest chose must not reach. */
export class GuestRam {
  private readonly memory: GuestMemory;
  private readonly word = new Uint8Array(4);
  private readonly wordView = new DataView(this.word.buffer);

  constructor(memory: GuestMemory) {
    this.memory = memory;
  }

  /** The address of a frame, if that is RAM. */
  pageAt(frame: bigint): number | undefined {
    const address = Number(frame) * PAGE_SIZE;
    return this.holds(address, PAGE_SIZE) ? address : undefined;
  }

  /** @returns False, with nothing read, unless all of it is RAM. */
  read(address: number, target: Uint8Array): boolean {
    if (!this.holds(address, target.length)) return false;
    this.memory.read(address, target);
    return true;
  }

  write(address: number, source: Uint8Array): boolean {
    if (!this.holds(address, source.length)) return false;
    this.memory.write(address, source);
    return true;
  }

  /** Zeros where there is no RAM. */
  bytes(address: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.read(address, bytes);
    return bytes;
  }

  get32(address: number): number {
    return this.read(address, this.word) ? this.wordView.getUint32(0, true) : 0;
  }

  set32(address: number, value: number): void {
    this.wordView.setUint32(0, value, true);
    this.write(address, this.word);
  }

  /** One of an array of bits that starts at a multiple of four. */
  getBit(address: number, bit: number): boolean {
    return ((this.get32(address + 4 * (bit >> 5)) >>> bit) & 1) === 1;
  }

  setBit(address: number, bit: number, isSet: boolean): void {
    const at = address + 4 * (bit >> 5);
    const others = this.get32(at) & ~(1 << bit);
    this.set32(at, isSet ? others | (1 << bit) : others);
  }

  /**
   * Gives one of Xen's pages a new place, with its contents. The first place starts as zeros.
   * Xen would put a page of its own there, but a guest cannot tell that from its RAM being used.
   */
  movePage(from: number | undefined, to: number): void {
    this.write(to, from === undefined ? new Uint8Array(PAGE_SIZE) : this.bytes(from, PAGE_SIZE));
  }

  private holds(address: number, length: number): boolean {
    const range = this.memory.rangeAt(address);
    return range?.kind === "ram" && address + length <= range.end;
  }
}
