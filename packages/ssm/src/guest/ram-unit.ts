import { quote } from "../errors.js";
import { isZero } from "../io/bytes.js";
import type { Unit, UnitReader, UnitWriter, Vote } from "../units/unit.js";
import * as format from "./ram-layout.js";
import { PAGE_BYTES } from "./ram-layout.js";

/** The pages of a block that were written. */
export interface DirtyPageLog {
  /** A byte for each page: 1 where it may have changed since the last call, or since the log began. */
  take(): Uint8Array;
  close(): void;
}

/** RAM, a ROM or a frame buffer. */
export interface RamBlock {
  readonly name: string;
  /** Whole pages of 4 KiB. */
  readonly bytes: Uint8Array;
  /** Where the guest sees parts of the block as its RAM. Only extraction uses them. Leave them out for other memory. */
  readonly ranges?: readonly { readonly address: number; readonly offset: number; readonly size: number }[];
  /** Without it, the block takes no part in live passes and is saved whole in the final one. */
  logDirtyPages?(): DirtyPageLog;
  /** Asked before a load. True promises that the block is all zeros, so that its zero pages need not even be read. */
  isUntouched?(): boolean;
  /** Asked when a save begins: a byte for each page, and 0 promises that it is all zeros, so that it need not be read. */
  usedPages?(): Uint8Array;
  /** Hears of the bytes that a load has changed. */
  onLoaded?(offset: number, length: number): void;
}

export interface RamUnitOptions {
  /** A live save may pause the guest once no more than this many pages are left to copy. The default is 1024. */
  readyPageCount?: number;
  /** Called after each live pass. While `dirtyPages` does not fall well below `copiedPages`, slow the guest down. */
  onLivePass?: (report: { pass: number; copiedPages: number; dirtyPages: number }) => void;
}

const DEFAULT_READY_PAGE_COUNT = 1024;
/** Between two drains, which is a few milliseconds of work. A zero page counts for a quarter, an unread one for less. */
const PAGES_PER_DRAIN = 256;

/**
 * The unit that holds a guest's memory. A load needs blocks of the same names and sizes. It writes straight to their
 * bytes, and never to a page that is and stays zero.
 */
export function createRamUnit(blocks: readonly RamBlock[], options: RamUnitOptions = {}): Unit {
  const layout = blocks.map(({ name, bytes, ranges = [] }) => ({ name, size: bytes.length, ranges: [...ranges] }));
  const problem = format.findLayoutProblem(layout);
  if (problem) throw new RangeError(`${problem}.`);

  let saver = new RamSaver([], []);
  let loader = new RamLoader([]);
  let copiedPages = 0;
  return {
    name: format.RAM_UNIT,
    version: format.RAM_UNIT_VERSION,
    oldestVersion: 1,
    streamed: true,
    expectedBytes: layout.reduce((sum, { size }) => sum + size, 0),

    prepareLive(): void {
      saver = new RamSaver(blocks, layout);
      saver.startLogs();
    },
    async saveLive(writer: UnitWriter): Promise<void> {
      copiedPages = await saver.writePass(writer, "logged");
    },
    vote(pass: number): Vote {
      const dirtyPages = saver.collectDirtyPages("logged");
      options.onLivePass?.({ pass, copiedPages, dirtyPages });
      return dirtyPages <= (options.readyPageCount ?? DEFAULT_READY_PAGE_COUNT) ? "ready" : "again";
    },
    async save(writer: UnitWriter): Promise<void> {
      await (saver.logging ? saver : new RamSaver(blocks, layout)).writePass(writer, "all");
    },
    saveDone: (): void => saver.closeLogs(),

    prepareLoad: (): void => void (loader = new RamLoader(blocks)),
    load: (reader: UnitReader): Promise<void> => loader.readPass(reader),
  };
}

function pageOf(bytes: Uint8Array, page: number, count = 1): Uint8Array {
  return bytes.subarray(page * PAGE_BYTES, (page + count) * PAGE_BYTES);
}

interface BlockBeingSaved {
  readonly block: RamBlock;
  readonly blockIndex: number;
  /** 1 for each page that the stream does not hold as it is now. */
  readonly pending: Uint8Array;
  /** 0 for each page that is known to be all zeros. */
  readonly used: Uint8Array;
  log?: DirtyPageLog;
}

/** What one save knows across its passes. */
class RamSaver {
  logging = false;
  private readonly blocks: BlockBeingSaved[];
  private readonly layout: format.BlockLayout[];

  constructor(blocks: readonly RamBlock[], layout: format.BlockLayout[]) {
    this.layout = layout;
    this.blocks = blocks.map((block, blockIndex) => ({
      block,
      blockIndex,
      pending: new Uint8Array(block.bytes.length / PAGE_BYTES).fill(1),
      used: block.usedPages?.().slice() ?? new Uint8Array(block.bytes.length / PAGE_BYTES).fill(1),
    }));
  }

  startLogs(): void {
    this.logging = true;
    for (const entry of this.blocks) entry.log = entry.block.logDirtyPages?.();
  }

  closeLogs(): void {
    this.logging = false;
    for (const { log } of this.blocks.splice(0)) log?.close();
  }

  /** @returns How many pages are left to copy. */
  collectDirtyPages(which: "logged" | "all"): number {
    let count = 0;
    for (const { block, log, pending, used } of this.select(which)) {
      const dirty = log?.take() ?? block.usedPages?.() ?? pending;
      for (let page = 0; page < pending.length; page++) {
        if (dirty[page]) pending[page] = used[page] = 1;
        count += pending[page];
      }
    }
    return count;
  }

  /** @returns How many pages it copied. */
  async writePass(writer: UnitWriter, which: "logged" | "all"): Promise<number> {
    const total = this.collectDirtyPages(which);
    let copied = 0;
    let work = 0;
    format.writeLayout(writer, this.layout);
    for (const entry of this.select(which)) {
      for (let page = 0; (page = entry.pending.indexOf(1, page)) >= 0;) {
        const { zeros, pageCount } = writeRun(writer, entry, page);
        page += pageCount;
        copied += pageCount;
        work += zeros ? pageCount / (entry.used[page - 1] ? 4 : 64) : pageCount;
        if (work < PAGES_PER_DRAIN) continue;
        work = 0;
        await writer.drain(copied / total);
      }
    }
    format.writeEndOfRuns(writer);
    return copied;
  }

  private select(which: "logged" | "all"): BlockBeingSaved[] {
    return this.blocks.filter(({ log }) => which === "all" || log !== undefined);
  }
}

/** Looks at the pages and copies them without a wait in between, so a running guest cannot change them half-way. */
function writeRun(writer: UnitWriter, entry: BlockBeingSaved, firstPage: number): format.Run {
  const { block, blockIndex, pending, used } = entry;
  const isZeroPage = (page: number): boolean => !used[page] || isZero(pageOf(block.bytes, page));
  const zeros = isZeroPage(firstPage);
  const limit = Math.min(pending.length, firstPage + format.MAX_RUN_PAGES);
  let end = firstPage + 1;
  while (end < limit && pending[end] === 1 && isZeroPage(end) === zeros) end++;
  const run = { zeros, blockIndex, firstPage, pageCount: end - firstPage };
  format.writeRunHeader(writer, run);
  if (!zeros) writer.bytes(pageOf(block.bytes, firstPage, run.pageCount));
  pending.fill(0, firstPage, end);
  return run;
}

/** What one load knows across its passes. */
class RamLoader {
  private readonly blocks: Map<string, { block: RamBlock; bytes: Uint8Array; mayHoldData: Uint8Array }>;

  constructor(blocks: readonly RamBlock[]) {
    this.blocks = new Map();
    for (const block of blocks) {
      const mayHoldData = new Uint8Array(block.bytes.length / PAGE_BYTES).fill(block.isUntouched?.() ? 0 : 1);
      this.blocks.set(block.name, { block, bytes: block.bytes, mayHoldData });
    }
  }

  async readPass(reader: UnitReader): Promise<void> {
    const layout = await format.readLayout(reader);
    const targets = layout.map(({ name, size }) => {
      const target = this.blocks.get(name) ?? reader.fail(`This machine has no memory block ${quote(name)}`);
      if (target.bytes.length === size) return target;
      return reader.fail(
        `Memory block ${quote(name)} was saved with ${size} bytes and has ${target.bytes.length} here`,
      );
    });
    for (const name of this.blocks.keys()) {
      if (!layout.some((block) => block.name === name)) reader.fail(`Memory block ${quote(name)} was not saved`);
    }
    await format.readRuns(reader, layout, ({ zeros, blockIndex, firstPage, pageCount }) => {
      const { block, bytes, mayHoldData } = targets[blockIndex];
      if (!zeros) {
        reader.bytesInto(pageOf(bytes, firstPage, pageCount));
        block.onLoaded?.(firstPage * PAGE_BYTES, pageCount * PAGE_BYTES);
      }
      for (let page = firstPage; page < firstPage + pageCount; page++) {
        if (zeros && mayHoldData[page] === 1 && !isZero(pageOf(bytes, page))) {
          pageOf(bytes, page).fill(0);
          block.onLoaded?.(page * PAGE_BYTES, PAGE_BYTES);
        }
        mayHoldData[page] = zeros ? 0 : 1;
      }
    });
  }
}
