import type { JumpCache } from "../code/jump-cache.js";
import { CODE_TLB, CODE_TLB_ENTRIES, DATA_TLB, DATA_TLB_ENTRIES, TLB_ENTRY } from "../state/layout.js";
import { ACCESS } from "./access.js";
import { PAGE } from "./page-walk.js";
import { NO_STORAGE } from "./physical-pages.js";

// These count in 32-bit words.
const READ_TAG = TLB_ENTRY.readTag / 4;
const WRITE_TAG = TLB_ENTRY.writeTag / 4;
const ADDEND = TLB_ENTRY.addend / 4;
const LISTS = TLB_ENTRY.lists / 4;
const FRAME = TLB_ENTRY.frame / 4;
const VARIANT = TLB_ENTRY.variant / 4;
const TABLES = [DATA_TLB.supervisor, DATA_TLB.user, CODE_TLB.supervisor, CODE_TLB.user].map((address) => address / 4);
/** Indexes of `TABLES`. */
const [SUPERVISOR_CODE, USER_CODE] = [2, 3];

/** The largest page has 4 MiB. */
const LARGE_PAGE_SHIFT = 22;

function entryOf(table: number, low: number): number {
  const entries = table < SUPERVISOR_CODE ? DATA_TLB_ENTRIES : CODE_TLB_ENTRIES;
  return TABLES[table] + (((low >>> 12) & (entries - 1)) << (TLB_ENTRY.shift - 2));
}

function tableFor(access: number): number {
  return (access & ACCESS.FETCH ? SUPERVISOR_CODE : 0) + (access & ACCESS.USER ? 1 : 0);
}

/** Some of the entries, so that a flush costs as much as was filled and not as much as the TLB holds. */
class EntryList {
  private readonly entries = new Int32Array(2 * (DATA_TLB_ENTRIES + CODE_TLB_ENTRIES));
  private count = 0;
  private readonly words: Int32Array;
  /** Set in an entry's `lists` while it is in this list. */
  private readonly bit: number;

  constructor(words: Int32Array, bit: number) {
    this.words = words;
    this.bit = bit;
  }

  add(entry: number): void {
    if (this.words[entry + LISTS] & this.bit) return;
    this.words[entry + LISTS] |= this.bit;
    this.entries[this.count++] = entry;
  }

  /** Empties the list. Its entries lose their write tags, and their read tags too if asked. */
  revoke(readsToo: boolean): void {
    const { words, entries } = this;
    for (let i = 0; i < this.count; i++) {
      const entry = entries[i];
      words[entry + LISTS] &= ~this.bit;
      words[entry + WRITE_TAG] = 0;
      if (readsToo) words[entry + READ_TAG] = 0;
    }
    this.count = 0;
  }
}

/** Fills and flushes the direct-mapped TLBs that generated code looks into. */
export class Tlb {
  flushes = 0;
  private readonly words: Int32Array;
  private readonly nonGlobal: EntryList;
  private readonly global: EntryList;
  private readonly writable: EntryList;
  /** By a hash of the address: a large page has entries there, and INVLPG must drop them all. */
  private readonly largePages = new Uint8Array(1 << 16);
  /** Counts the times that all write tags were revoked. */
  private epoch = 1;
  /** The epoch in which the dirty log was last emptied. */
  private logEpoch = 1;
  /** By page of storage: the last epoch in which it had a write tag. */
  private readonly writeEpochs: Float64Array;

  private readonly jumps: JumpCache;
  /** Supervisor code is nearly always global, and then its jumps outlast a change of CR3. */
  private hasNonGlobalSupervisorCode = false;

  constructor(words: Int32Array, jumps: JumpCache) {
    this.words = words;
    this.jumps = jumps;
    this.nonGlobal = new EntryList(words, 1);
    this.global = new EntryList(words, 2);
    this.writable = new EntryList(words, 4);
    this.writeEpochs = new Float64Array(words.byteLength / 0x1000);
  }

  /** The offset in storage, or `NO_STORAGE`. */
  lookUp(low: number, high: number, access: number): number {
    const { words } = this;
    const entry = entryOf(tableFor(access), low);
    const tag = entry + (access & ACCESS.WRITE ? WRITE_TAG : READ_TAG);
    return words[tag] === (low | 0xfff) && words[tag + 1] === high ? (low + words[entry + ADDEND]) >>> 0 : NO_STORAGE;
  }

  /** The variant of a page that `lookUp` has found in the code TLB. */
  variantOf(low: number, access: number): number {
    return this.words[entryOf(tableFor(access), low) + VARIANT];
  }

  /** @param properties - The `PAGE` bits of the walk. With `WRITABLE`, writes pass unseen from now on. */
  fill(low: number, high: number, access: number, storagePage: number, properties: number, variant: number): void {
    const { words } = this;
    const entry = entryOf(tableFor(access), low);
    if (access & ACCESS.FETCH) {
      const isUser = (access & ACCESS.USER) !== 0;
      if (words[entry + READ_TAG] !== 0) this.jumps.forget(isUser);
      this.hasNonGlobalSupervisorCode ||= !isUser && !(properties & PAGE.GLOBAL);
      words[entry + FRAME] = storagePage;
      words[entry + VARIANT] = variant;
    }
    words[entry + READ_TAG] = low | 0xfff;
    words[entry + WRITE_TAG] = properties & PAGE.WRITABLE ? low | 0xfff : 0;
    words[entry + READ_TAG + 1] = words[entry + WRITE_TAG + 1] = high;
    words[entry + ADDEND] = storagePage - (low & ~0xfff);
    (properties & PAGE.GLOBAL ? this.global : this.nonGlobal).add(entry);
    if (properties & PAGE.LARGE) this.largePages[largePageHash(low, high)] = 1;
    if (properties & PAGE.WRITABLE) {
      this.writable.add(entry);
      this.writeEpochs[storagePage >>> 12] = this.epoch;
    }
  }

  flushNonGlobal(): void {
    this.flushes++;
    this.nonGlobal.revoke(true);
    this.jumps.forget(true);
    if (this.hasNonGlobalSupervisorCode) this.jumps.forget(false);
    this.hasNonGlobalSupervisorCode = false;
  }

  flushAll(): void {
    this.flushNonGlobal();
    this.global.revoke(true);
    this.jumps.forget(false);
    this.largePages.fill(0);
  }

  /** INVLPG. */
  flushPage(low: number, high: number): void {
    const size = this.largePages[largePageHash(low, high)] ? 1 << LARGE_PAGE_SHIFT : 0x1000;
    for (let offset = 0; offset < size; offset += 0x1000) this.flushEntry((low & -size) + offset);
  }

  /** Drops 4 KiB from each TLB. */
  flushEntry(low: number): void {
    const { words } = this;
    for (let table = 0; table < TABLES.length; table++) {
      const entry = entryOf(table, low);
      if (words[entry + READ_TAG] !== (low | 0xfff)) continue;
      words[entry + READ_TAG] = words[entry + WRITE_TAG] = 0;
      if (table >= SUPERVISOR_CODE) this.jumps.forget(table === USER_CODE);
    }
  }

  /** Makes the next write to this page of storage miss, through whatever address it comes. */
  revokeWritesTo(storage: number): void {
    if (this.writeEpochs[storage >>> 12] === this.epoch) this.revokeWrites();
  }

  restartDirtyLog(): void {
    this.revokeWrites();
    this.logEpoch = this.epoch;
  }

  /** The dirty log already has this page, so a write tag for it would add nothing false. */
  isLogged(storage: number): boolean {
    return this.writeEpochs[storage >>> 12] >= this.logEpoch;
  }

  private revokeWrites(): void {
    this.writable.revoke(false);
    this.epoch++;
  }
}

function largePageHash(low: number, high: number): number {
  return ((low >>> LARGE_PAGE_SHIFT) ^ (high << 10) ^ (high >>> 6)) & 0xffff;
}
