import type { Tlb } from "../mmu/tlb.js";
import type { CpuState } from "../state/cpu-state.js";
import { RETREAT_COUNTS } from "../state/layout.js";
import type { Linker } from "../wasm/linker.js";
import { BlockTable } from "./block-table.js";
import { BLOCK, type Block, type BlockSource } from "./block.js";
import type { JumpCache } from "./jump-cache.js";
import type { Translation } from "./translation.js";

/** The oldest translations make room past these. Together they hold compiled code to some 250 MiB. */
const MAX_TRANSLATIONS = 12_000;
const MAX_COMPILED_INSTRUCTIONS = 900_000;
/** This share of the pages makes room when no more blocks fit. */
const COLD_SHARE = 1 / 4;

/** What was made from one page of storage. */
interface CodePage {
  readonly blocks: Block[];
  readonly translations: Set<Translation>;
  /** A bit for each byte that a block was decoded from. */
  readonly decoded: Uint8Array;
}

/** Blocks and translations by the storage that they came from. A write to decoded bytes drops all of their page's. */
export class CodeCache {
  readonly blocks: BlockTable;
  invalidations = 0;
  /** Those of every module that V8 has to keep, including its dropped translations. */
  compiledInstructions = 0;
  private readonly state: CpuState;
  private readonly tlb: Tlb;
  private readonly jumps: JumpCache;
  private readonly linker: Linker;
  private readonly pages = new Map<number, CodePage>();
  /** By page: 1 if `pages` has it. */
  private readonly isCode: Uint8Array;
  /** The oldest first. */
  private readonly translations = new Set<Translation>();

  constructor(state: CpuState, tlb: Tlb, jumps: JumpCache, linker: Linker, arenaEnd: number) {
    this.state = state;
    this.tlb = tlb;
    this.jumps = jumps;
    this.linker = linker;
    this.blocks = new BlockTable(state, arenaEnd);
    this.isCode = new Uint8Array(state.bytes.length / 0x1000);
  }

  hasCode(storage: number): boolean {
    return this.isCode[storage >>> 12] !== 0;
  }

  addBlock(source: BlockSource, length: number, instructionCount: number): Block {
    const { storage, secondPage } = source;
    if (!this.blocks.hasRoomFor(instructionCount)) this.dropColdPages();
    // What was freed may all be too small.
    if (!this.blocks.hasRoomFor(instructionCount)) this.clear();
    const block = this.blocks.add(source, length, instructionCount);
    const inFirstPage = Math.min(length, 0x1000 - (storage & 0xfff));
    this.claim(block, storage, inFirstPage);
    if (secondPage) this.claim(block, secondPage, length - inFirstPage);
    return block;
  }

  addTranslation(translation: Translation): void {
    this.translations.add(translation);
    this.state.set32(RETREAT_COUNTS + 4 * translation.tableEntry, 0);
    for (const page of translation.pages) this.pages.get(page)!.translations.add(translation);
    for (const oldest of this.translations) {
      if (this.translations.size <= MAX_TRANSLATIONS && this.compiledInstructions <= MAX_COMPILED_INSTRUCTIONS) break;
      this.dropTranslation(oldest);
    }
  }

  /** These translations have been compiled together. */
  addModule(translations: readonly Translation[]): void {
    const instructionCount = translations.reduce((sum, translation) => sum + translation.instructionCount, 0);
    const module = { instructionCount, liveTranslations: translations.length };
    for (const translation of translations) translation.module = module;
    this.compiledInstructions += instructionCount;
  }

  /** Halves every count that leads to a translation, so that code has to run often, and not just for long, to get one. */
  cool(): void {
    const { words } = this.state;
    for (const { blocks } of this.pages.values())
      for (const { address } of blocks) words[(address + BLOCK.heat) >> 2] >>>= 1;
    for (const { tableEntry } of this.translations) words[RETREAT_COUNTS / 4 + tableEntry] >>>= 1;
    this.jumps.cool();
  }

  translationAt(tableEntry: number): Translation {
    return [...this.translations].find((translation) => translation.tableEntry === tableEntry)!;
  }

  hasTranslation(translation: Translation): boolean {
    return this.translations.has(translation);
  }

  /** Makes the dispatcher enter a translation at these blocks, in place of any other. */
  enter(translation: Translation, entries: readonly { block: Block; entryPoint: number; offset: number }[]): void {
    const replaced = new Set<Translation>();
    for (const { block, entryPoint, offset } of entries) {
      if (block.translation?.entries.delete(block)) replaced.add(block.translation);
      translation.entries.add(block);
      block.translation = translation;
      this.state.set32(block.address + BLOCK.function, translation.tableEntry);
      this.state.set32(block.address + BLOCK.entryPoint, entryPoint);
      this.state.set32(block.address + BLOCK.entryOffset, offset);
    }
    for (const old of replaced) {
      if (old.entries.size === 0) this.dropTranslation(old);
      else this.jumps.forgetFunction(old.tableEntry);
    }
  }

  /** Returns whether the write changes decoded code, which is then gone. */
  noticeWrite(storage: number, length: number): boolean {
    let hitsCode = false;
    for (let start = storage, end = storage + length; start < end; start += 0x1000 - (start & 0xfff)) {
      if (!this.hasCode(start)) continue;
      const { decoded } = this.pages.get(start >>> 12)!;
      const last = Math.min(0x1000, (start & 0xfff) + end - start);
      let offset = start & 0xfff;
      while (offset < last && !(decoded[offset >> 3] & (1 << (offset & 7)))) offset++;
      if (offset === last) continue;
      this.dropPage(start);
      hitsCode = true;
    }
    return hitsCode;
  }

  dropPage(storage: number): void {
    const number = storage >>> 12;
    const page = this.pages.get(number)!;
    this.invalidations++;
    for (const translation of page.translations) this.dropTranslation(translation);
    for (const block of new Set(page.blocks)) {
      this.blocks.remove(block);
      const other = block.storage >>> 12 === number ? block.secondPage : block.storage;
      const sharing = other && other >>> 12 !== number ? this.pages.get(other >>> 12)!.blocks : undefined;
      sharing?.splice(sharing.indexOf(block), 1);
    }
    this.pages.delete(number);
    this.isCode[number] = 0;
  }

  clear(): void {
    for (const translation of this.translations) this.dropTranslation(translation);
    this.blocks.clear();
    this.pages.clear();
    this.isCode.fill(0);
  }

  /** Drops the pages that were interpreted longest ago. One that only runs translated goes too, and is soon hot again. */
  private dropColdPages(): void {
    const lastUse = ({ blocks }: CodePage): number =>
      blocks.reduce((age, block) => Math.max(age, this.blocks.ageOf(block)), 0);
    const pages = [...this.pages].map(([number, page]) => ({ number, age: lastUse(page) }));
    pages.sort((one, other) => one.age - other.age);
    for (const { number } of pages.slice(0, Math.ceil(pages.length * COLD_SHARE))) this.dropPage(number * 0x1000);
  }

  private claim(block: Block, storage: number, length: number): void {
    let page = this.pages.get(storage >>> 12);
    if (!page) {
      page = { blocks: [], translations: new Set(), decoded: new Uint8Array(0x1000 / 8) };
      this.pages.set(storage >>> 12, page);
      this.isCode[storage >>> 12] = 1;
      this.tlb.revokeWritesTo(storage);
    }
    page.blocks.push(block);
    const { decoded } = page;
    for (let offset = storage & 0xfff, end = offset + length; offset < end; offset++)
      decoded[offset >> 3] |= 1 << (offset & 7);
  }

  dropTranslation(translation: Translation): void {
    for (const block of translation.entries) {
      block.translation = undefined;
      block.hasEntry = false;
      this.state.set32(block.address + BLOCK.function, 0);
      this.state.set32(block.address + BLOCK.heat, 1);
    }
    for (const page of translation.pages) this.pages.get(page)!.translations.delete(translation);
    this.jumps.forgetFunction(translation.tableEntry);
    this.translations.delete(translation);
    const { module } = translation;
    if (module && --module.liveTranslations === 0) this.compiledInstructions -= module.instructionCount;
    this.linker.uninstall(translation.tableEntry);
  }
}
