import { mix } from "../address.js";
import { WORD, type BreakpointTable, type Slot, type Word } from "./table.js";

const FIRST_LEVEL_ENTRIES = 0x1_0000;

/**
 * Finds the breakpoints at an address, in two levels.
 *
 * The first is a table of 65,536 entries. The low 16 bits of the address choose one, scrambled by the upper 48, so
 * that addresses that share their low bits spread as well as any. Each entry is the root of a digital search tree: at
 * depth N, bit N of the upper 48 chooses the child. It needs no balancing, and no order of insertion can make it
 * deeper than 48. The nodes are the table's own slots, and further breakpoints at a node's address form a ring.
 */
export class AddressIndex {
  private readonly table: BreakpointTable;
  private readonly roots = new Uint32Array(FIRST_LEVEL_ENTRIES);
  /** Where the last search ended: a word of a slot, or with slot 0 an entry of `roots`. */
  private linkSlot: Slot = 0;
  private linkIndex = 0;

  constructor(table: BreakpointTable) {
    this.table = table;
  }

  /** The oldest breakpoint at an address, or 0. */
  find(high: number, low: number): Slot {
    const { table } = this;
    this.linkSlot = 0;
    this.linkIndex = (low ^ mix(high, low >>> 16)) & (FIRST_LEVEL_ENTRIES - 1);
    let node = this.roots[this.linkIndex];
    for (let bit = 16; node !== 0; bit++) {
      if (table.word(node, WORD.addressLow) === low && table.word(node, WORD.addressHigh) === high) break;
      this.linkSlot = node;
      this.linkIndex = WORD.child0 + ((bit < 32 ? low >>> bit : high >>> (bit - 32)) & 1);
      node = table.word(node, this.linkIndex as Word);
    }
    return node;
  }

  /** The breakpoint after this one in the ring that starts at `first`, or 0. */
  next(slot: Slot, first: Slot): Slot {
    const next = this.table.word(slot, WORD.next);
    return next === first ? 0 : next;
  }

  add(slot: Slot): void {
    const first = this.findAddressOf(slot);
    if (first === 0) {
      this.setChildren(slot, 0, 0);
      this.setLink(slot);
    } else {
      this.join(this.table.word(first, WORD.previous), slot);
    }
    this.join(slot, first || slot);
  }

  remove(slot: Slot): void {
    const { table } = this;
    const next = table.word(slot, WORD.next);
    this.join(table.word(slot, WORD.previous), next);
    if (this.findAddressOf(slot) !== slot) return;
    // Any leaf below a node has the bits that lead to that node, so it can take its place.
    const heir = next === slot ? this.detachLeafBelow(slot) : next;
    if (heir !== 0) this.setChildren(heir, table.word(slot, WORD.child0), table.word(slot, WORD.child1));
    this.setLink(heir);
  }

  private findAddressOf(slot: Slot): Slot {
    return this.find(this.table.word(slot, WORD.addressHigh), this.table.word(slot, WORD.addressLow));
  }

  /** 0 if the node is a leaf itself. */
  private detachLeafBelow(node: Slot): Slot {
    const { table } = this;
    for (let parent = node; ;) {
      const side = table.word(parent, WORD.child0) === 0 ? WORD.child1 : WORD.child0;
      const child = table.word(parent, side);
      if (child === 0 || (table.word(child, WORD.child0) | table.word(child, WORD.child1)) === 0) {
        table.setWord(parent, side, 0);
        return child;
      }
      parent = child;
    }
  }

  private setLink(node: Slot): void {
    if (this.linkSlot === 0) this.roots[this.linkIndex] = node;
    else this.table.setWord(this.linkSlot, this.linkIndex as Word, node);
  }

  private setChildren(node: Slot, child0: Slot, child1: Slot): void {
    this.table.setWord(node, WORD.child0, child0);
    this.table.setWord(node, WORD.child1, child1);
  }

  private join(earlier: Slot, later: Slot): void {
    this.table.setWord(earlier, WORD.next, later);
    this.table.setWord(later, WORD.previous, earlier);
  }
}
