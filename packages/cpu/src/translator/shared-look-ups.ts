import { ACCESS } from "../mmu/access.js";
import { tlbIndex } from "../semantics/guest-access.js";
import type { Operations } from "../semantics/operations.js";
import { DATA_TLB_ENTRIES, TLB_ENTRY } from "../state/layout.js";
import { dataTlbOf } from "../state/mode.js";
import { load, U32, U64 } from "../wasm/memory.js";
import { Revisable } from "../wasm/revisable.js";
import { i64, type Int } from "../wasm/value.js";
import type { Origin } from "./origins.js";

/** Each takes a local, and so a register of the host. */
const SLOTS = 4;
/** Each byte makes it likelier that a range straddles two pages. Past this, the retreats cost more than a look-up. */
const MAX_GROWTH = 48;
const MAX_RANGE = 256;

/** One look-up in the TLB, for a range of bytes around an address. */
interface LookUp {
  readonly origin: Origin;
  /** Where that address is in storage. */
  readonly pointer: Int;
  /** The block that it was made in. */
  readonly block: number;
  /** The first and the last byte, from that address. */
  first: number;
  last: number;
  writes: boolean;
  readonly code: { readonly first: Revisable; readonly last: Revisable; readonly tag: Revisable };
}

/** By slot: the look-ups that every path to some point has made, with no change to the TLB since. */
export type KnownLookUps = readonly (LookUp | undefined)[];

export const NO_LOOK_UPS: KnownLookUps = Array.from({ length: SLOTS }, () => undefined);

/**
 * Lets neighbouring accesses share one look-up. A later access widens the range that the first has already been
 * emitted with. That is safe although the later one may never happen: a failed look-up only retreats.
 */
export class SharedLookUps {
  known = NO_LOOK_UPS;
  /** Counts the blocks of the translation. */
  block = 0;
  private readonly cpu: Operations;
  private readonly pointers: Int[] = [];
  private readonly lastUses = NO_LOOK_UPS.map(() => 0);
  private uses = 0;

  constructor(cpu: Operations) {
    this.cpu = cpu;
  }

  /** A pointer for an access, if an earlier look-up can cover it. */
  join({ root, distance }: Origin, access: number): Int | undefined {
    const writes = (access & ACCESS.WRITE) !== 0;
    for (let slot = 0; slot < SLOTS; slot++) {
      const lookUp = this.known[slot];
      if (lookUp?.origin.root !== root) continue;
      const offset = distance - lookUp.origin.distance;
      const first = Math.min(lookUp.first, offset);
      const last = Math.max(lookUp.last, offset + (access & ACCESS.SIZE) - 1);
      if (last - first > Math.min(MAX_RANGE, lookUp.last - lookUp.first + MAX_GROWTH)) continue;
      if (writes && !lookUp.writes) {
        // The paths that do not write may be reading a page that cannot be written.
        if (lookUp.block !== this.block && !(access & ACCESS.STACK)) continue;
        lookUp.writes = true;
        lookUp.code.tag.revise(dataTlbOf(this.cpu.mode) + TLB_ENTRY.writeTag);
      }
      lookUp.code.first.revise((lookUp.first = first));
      lookUp.code.last.revise((lookUp.last = last));
      this.lastUses[slot] = ++this.uses;
      return lookUp.pointer.add(offset);
    }
    return undefined;
  }

  /** Emits a look-up that later accesses can join, and gives its pointer. The instruction must be able to retreat. */
  begin(linear: Int, origin: Origin, access: number): Int {
    const { cpu, lastUses } = this;
    const table = dataTlbOf(cpu.mode);
    const writes = (access & ACCESS.WRITE) !== 0;
    const last = (access & ACCESS.SIZE) - 1;
    const [firstCode, lastCode] = [new Revisable(i64(0)), new Revisable(i64(last))];
    const entry = cpu.let(tlbIndex(linear.add(firstCode), DATA_TLB_ENTRIES));
    const tag = new Revisable(load(U64, table + (writes ? TLB_ENTRY.writeTag : TLB_ENTRY.readTag), entry));
    cpu.retreatIf(linear.add(lastCode).or(0xfff).ne(tag));

    const free = this.known.indexOf(undefined);
    const slot = free >= 0 ? free : lastUses.indexOf(Math.min(...lastUses));
    const pointer = (this.pointers[slot] ??= cpu.local("i32"));
    cpu.set(pointer, linear.toI32().add(load(U32, table + TLB_ENTRY.addend, entry)));
    const known = this.known.slice();
    const code = { first: firstCode, last: lastCode, tag };
    known[slot] = { origin, pointer, block: this.block, first: 0, last, writes, code };
    this.known = known;
    lastUses[slot] = ++this.uses;
    return pointer;
  }
}

/** What holds after either of two paths. */
export function commonLookUps(one: KnownLookUps, other: KnownLookUps): KnownLookUps {
  return one.map((lookUp, slot) => (lookUp === other[slot] ? lookUp : undefined));
}
