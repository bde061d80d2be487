import { GuestMemory, PAGE_SIZE } from "@vm/pdm";
import { PAGE } from "../mmu/page-walk.js";
import { isCanonical } from "../state/architecture.js";

const PAGE_BYTES = BigInt(PAGE_SIZE);
const FRAME_MASK = 0xff_ffff_f000n;
const NO_EXECUTE = 1n << 63n;
const FULL_ACCESS = BigInt(PAGE.PRESENT | PAGE.WRITABLE);

function hex(address: bigint): string {
  return `0x${address.toString(16)}`;
}

/** RAM behind four-level page tables, which are themselves out of the guest's reach. */
export class AddressSpace {
  readonly memory: GuestMemory;
  /** The physical address of the top table. */
  readonly root = 0;
  private readonly view: DataView;
  private allocated = PAGE_SIZE;

  constructor(capacityBytes: number) {
    this.memory = new GuestMemory(capacityBytes);
    const ram = this.memory.allocate("ram", capacityBytes);
    this.memory.map(0, ram);
    this.view = new DataView(ram.bytes.buffer, ram.bytes.byteOffset, ram.bytes.length);
  }

  /** Pages that are already mapped keep their contents. */
  map(address: bigint, size: number, writable: boolean, executable: boolean): void {
    const end = address + BigInt(size);
    if (address < 0n || size < 1 || end > 2n ** 64n || !isCanonical(address) || (address ^ (end - 1n)) >> 47n) {
      throw new RangeError(`${size} bytes from ${hex(address)} are not a range of canonical addresses.`);
    }
    const rights = BigInt(PAGE.PRESENT | (writable ? PAGE.WRITABLE : 0)) | (executable ? 0n : NO_EXECUTE);
    for (let page = address & -PAGE_BYTES; page < end; page += PAGE_BYTES) {
      const slot = this.slotOf(page, true)!;
      this.view.setBigUint64(slot, (this.frameIn(slot) ?? this.allocate()) | rights, true);
    }
  }

  /** The physical pieces of a range: each one's address, and its start and end within the range. */
  pieces(address: bigint, length: number): [physical: number, start: number, end: number][] {
    const pieces: [number, number, number][] = [];
    for (let start = 0, end; start < length; start = end) {
      const at = address + BigInt(start);
      const slot = at >= 0n && at < 2n ** 64n && isCanonical(at) ? this.slotOf(at, false) : undefined;
      const frame = slot === undefined ? undefined : this.frameIn(slot);
      if (frame === undefined) throw new RangeError(`Nothing is mapped at ${hex(at)}. Call map first.`);
      end = Math.min(length, start + PAGE_SIZE - Number(at % PAGE_BYTES));
      pieces.push([Number(frame + (at % PAGE_BYTES)), start, end]);
    }
    return pieces;
  }

  /** The physical address of the entry that maps a page. */
  private slotOf(address: bigint, creates: boolean): number | undefined {
    let table = this.root;
    for (let shift = 39n; ; shift -= 9n) {
      const slot = table + 8 * Number((address >> shift) & 0x1ffn);
      if (shift === 12n) return slot;
      if (this.frameIn(slot) === undefined) {
        if (!creates) return undefined;
        this.view.setBigUint64(slot, this.allocate() | FULL_ACCESS, true);
      }
      table = Number(this.frameIn(slot));
    }
  }

  private frameIn(slot: number): bigint | undefined {
    const entry = this.view.getBigUint64(slot, true);
    return entry & 1n ? entry & FRAME_MASK : undefined;
  }

  private allocate(): bigint {
    const capacity = this.view.byteLength;
    if (this.allocated >= capacity)
      throw new RangeError(`All ${capacity} bytes of memory are mapped. Raise memoryBytes.`);
    this.allocated += PAGE_SIZE;
    return BigInt(this.allocated - PAGE_SIZE);
  }
}
