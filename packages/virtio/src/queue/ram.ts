import type { GuestMemory } from "@vm/pdm";

/** Guest memory without the devices in it: a ring that lay over registers could make a device call itself. */
export class Ram {
  private readonly memory: GuestMemory;
  private readonly word = new Uint8Array(2);

  constructor(memory: GuestMemory) {
    this.memory = memory;
  }

  holds(address: number, length: number): boolean {
    for (let at = address; at < address + length;) {
      const range = this.memory.rangeAt(at);
      if (!range || range.kind === "mmio") return false;
      at = range.end;
    }
    return address < 2 ** 52;
  }

  read(address: number, target: Uint8Array): void {
    if (this.holds(address, target.length)) this.memory.read(address, target);
    else target.fill(0xff);
  }

  write(address: number, source: Uint8Array): void {
    if (this.holds(address, source.length)) this.memory.write(address, source);
  }

  readU16(address: number): number {
    this.read(address, this.word);
    return this.word[0] | (this.word[1] << 8);
  }

  writeU16(address: number, value: number): void {
    this.word[0] = value;
    this.word[1] = value >> 8;
    this.write(address, this.word);
  }
}
