import { ACCESS } from "../mmu/access.js";
import { CS, FS, SS, VECTOR } from "../state/architecture.js";
import { DATA_TLB_ENTRIES, RUN, SEGMENT, segmentField, TLB_ENTRY } from "../state/layout.js";
import { MODE } from "../state/mode.js";
import { load, U32, U64, type Cell } from "../wasm/memory.js";
import { i32, type Int, type Value, type ValueOf, type ValueType } from "../wasm/value.js";
import type { Operations } from "./operations.js";
import { finishWrite, missTlb } from "./slow-paths.js";

/** A logical address. The offset is an i64 or an i32, already cut to the address size. */
export interface Address {
  readonly segment: number;
  readonly offset: Int;
  /** `ACCESS.STACK` or 0, in a handler that serves both DS and SS. */
  readonly stackAccess?: Int;
}

/** The offset of a linear address's entry in a TLB. */
export function tlbIndex(linear: Int, entries: number): Int {
  return linear
    .toI32()
    .shrU(12 - TLB_ENTRY.shift)
    .and((entries - 1) << TLB_ENTRY.shift);
}

/** Emits the guest's loads and stores: segmentation, then an inline look-up in the TLB. */
export class GuestAccess {
  private readonly cpu: Operations;

  constructor(cpu: Operations) {
    this.cpu = cpu;
  }

  /** The linear address of `size` bytes, as an i64. It raises #GP or #SS if the segment does not allow the access. */
  linear({ segment, offset }: Address, size: number, access: "read" | "write"): Int {
    const { cpu } = this;
    const base = load(U64, segmentField(segment, SEGMENT.base));
    if (cpu.mode & MODE.CODE_64) return cpu.let(segment >= FS ? offset.toI64().add(base) : offset.toI64());
    const start = cpu.let(offset.toI64());
    if (cpu.mode & MODE.FLAT && segment !== CS && segment < FS) return start;
    const first = load(U64, segmentField(segment, SEGMENT.first));
    const end = load(U64, segmentField(segment, access === "read" ? SEGMENT.readEnd : SEGMENT.writeEnd));
    cpu.raiseIf(start.ltU(first).or(start.add(size).gtU(end)), segment === SS ? VECTOR.SS : VECTOR.GP);
    return cpu.let(start.toI32().add(base.toI32()).toI64());
  }

  /** @param aligned - Raise #GP unless the address is a multiple of the size. */
  load<Type extends ValueType>(
    address: Address,
    cell: Cell<Type>,
    size: number,
    aligned: boolean = false,
  ): ValueOf<Type> {
    return this.cpu.let(load(cell, 0, this.locate(address, size, ACCESS.READ, aligned)));
  }

  store(address: Address, cell: Cell, size: number, value: Value, aligned: boolean = false): void {
    const { cpu } = this;
    const kept = cpu.let(value);
    this.lookUp(
      address,
      size | ACCESS.WRITE,
      aligned,
      (pointer) => cpu.store(cell, 0, kept, pointer),
      (miss) => {
        cpu.store(cell, RUN.bounce, kept);
        miss();
      },
    );
    cpu.noteEffect();
  }

  /** Checks that bytes can be both read and written, and gives a pointer to them. `finishUpdate` must follow. */
  beginUpdate(address: Address, size: number, aligned: boolean = false): Int {
    return this.locate(address, size, ACCESS.READ | ACCESS.WRITE, aligned);
  }

  /** Follows the stores through a pointer from `beginUpdate`. It cannot fault. */
  finishUpdate(pointer: Int): void {
    const { cpu } = this;
    if (!cpu.canRetreat) cpu.ifUnlikely(pointer.eq(RUN.bounce), () => cpu.call(finishWrite));
    cpu.noteEffect();
  }

  /** Faults now if a write of up to 16 bytes would, so that several stores happen together or not at all. */
  probeWrite(address: Address, size: number): void {
    this.probe(address, size, ACCESS.WRITE);
  }

  /**
   * A pointer through which the rest of an element's page can be accessed directly, or `RUN.bounce` if there is
   * none: the page is not plain RAM, is being watched, or the element runs over its end.
   */
  direct(address: Address, size: number, access: "read" | "write"): Int {
    return this.probe(address, size, access === "read" ? ACCESS.READ : ACCESS.WRITE);
  }

  /** What follows a probe counts on getting to its end. */
  private probe(address: Address, size: number, access: number): Int {
    this.cpu.noteEffect();
    return this.locate(address, size, access | ACCESS.PROBE, false);
  }

  private locate(address: Address, size: number, access: number, aligned: boolean): Int {
    const { cpu } = this;
    const pointer = cpu.uninitialized("i32");
    this.lookUp(
      address,
      size | access,
      aligned,
      (found) => cpu.set(pointer, found),
      (miss) => cpu.set(pointer, miss()),
    );
    return pointer;
  }

  private lookUp(
    address: Address,
    access: number,
    aligned: boolean,
    onHit: (pointer: Int) => void,
    onMiss: (miss: () => Int) => void,
  ): void {
    const { cpu } = this;
    const size = access & ACCESS.SIZE;
    const linear = this.linear(address, size, access & ACCESS.WRITE ? "write" : "read");
    if (aligned) cpu.raiseIf(linear.toI32().and(size - 1), VECTOR.GP);
    const shared = cpu.shareLookUp(linear, access | (address.segment === SS ? ACCESS.STACK : 0));
    if (shared) return onHit(shared);

    const tlb = cpu.dataTlb();
    const table = tlb.constant ?? 0;
    const entry = cpu.let(tlbIndex(linear, DATA_TLB_ENTRIES).add(tlb.constant === undefined ? tlb : i32(0)));
    const tag = load(U64, table + (access & ACCESS.WRITE ? TLB_ENTRY.writeTag : TLB_ENTRY.readTag), entry);
    // The first byte picks the entry and the last gives the tag, so an access that straddles two pages misses.
    const lastPage = linear.add(aligned ? 0 : size - 1).or(0xfff);
    const pointer = linear.toI32().add(load(U32, table + TLB_ENTRY.addend, entry));
    if (cpu.canRetreat) {
      cpu.retreatIf(lastPage.ne(tag));
      return onHit(pointer);
    }
    const site = cpu.site(i32(access).or(address.stackAccess ?? (address.segment === SS ? ACCESS.STACK : 0)));
    cpu.ifUnlikely(
      lastPage.ne(tag),
      () => onMiss(() => cpu.call(missTlb, linear, ...site)),
      () => onHit(pointer),
    );
  }
}
