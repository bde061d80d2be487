import { BLOCK, CAUTION, type Block } from "../code/block.js";
import type { Translation } from "../code/translation.js";
import type { Core } from "../engine/core.js";
import { MODE } from "../state/mode.js";
import type { Callable } from "../wasm/callable.js";
import { Layout } from "./layout.js";
import { GENEROUS, THRIFTY, type Policy } from "./policy.js";
import { RegionBuilder } from "./region-builder.js";
import { RegionFinder } from "./region-finder.js";
import type { Region } from "./region.js";

/** A module costs as much as a small region does, and each has pages of its own, so regions share one. */
const MAX_BATCH = 24;
/** A block joins a region if it has this share of the heat that starts one. */
const WARM_SHARE = 0.01;
/** Code is translated anew, generously, at most so often. */
const MAX_REVISIONS = 2;

/** A region that waits for its module. */
interface Waiting {
  readonly name: string;
  readonly region: Region;
  readonly layout: Layout;
  readonly translation: Translation;
}

/** Compiles hot code. */
export class Translator {
  translations = 0;
  translatedInstructions = 0;
  modules = 0;
  private readonly core: Core;
  private readonly hotThreshold: number;
  private batch: Waiting[] = [];

  private readonly waitingBlocks = new Set<Block>();

  constructor(core: Core, hotThreshold: number) {
    this.core = core;
    this.hotThreshold = hotThreshold;
  }

  /** The block at RIP has reached the threshold. Its region is compiled when it gets there again, if not sooner. */
  noticeHot(block: Block): void {
    if (this.waitingBlocks.has(block)) return this.compileBatch();
    const { state } = this.core;
    const cooled = Math.floor(this.hotThreshold / 2);
    for (const { block: member, isInlined } of this.plan(block, THRIFTY).nodes) {
      if (isInlined) continue;
      this.waitingBlocks.add(member);
      state.set32(member.address + BLOCK.heat, Math.min(cooled, state.get32(member.address + BLOCK.heat)));
    }
    if (this.batch.length === MAX_BATCH) this.compileBatch();
  }

  /** The dispatcher keeps entering a translation at the block at RIP. */
  noticeBusy(block: Block): void {
    if (block.revisions >= MAX_REVISIONS) return;
    for (const node of this.plan(block, GENEROUS).nodes) if (node.isEntry) node.block.revisions++;
    this.compileBatch();
  }

  /** The translation at this table entry keeps retreating. The next one of its blocks is more cautious. */
  noticeRetreats(tableEntry: number): void {
    const { code } = this.core;
    const translation = code.translationAt(tableEntry);
    for (const block of new Set(translation.blocks)) block.caution++;
    code.dropTranslation(translation);
  }

  private plan(seed: Block, policy: Policy): Region {
    const { core } = this;
    const minimumHeat = Math.max(1, Math.floor(this.hotThreshold * WARM_SHARE));
    const region = new RegionFinder(core, policy, minimumHeat).find(seed);
    const layout = new Layout(region);
    const blocks = region.nodes.map(({ block }) => block);
    const translation: Translation = {
      tableEntry: core.linker.reserve(),
      entries: new Set(),
      blocks,
      pages: new Set(region.pages.map(({ storage }) => storage >>> 12)),
      instructionCount: blocks.reduce((sum, block) => sum + block.instructionCount, 0),
      module: undefined,
    };
    core.code.addTranslation(translation);
    for (const { block, isInlined, isEntry } of region.nodes) {
      if (!isInlined) block.copies++;
      block.hasEntry ||= isEntry;
      // Code that has never run has none of its pages in the TLB.
      if (this.hotThreshold === 0) block.caution = CAUTION.CALLS_SLOW_PATH;
    }
    this.batch.push({ name: `guest 0x${core.fetcher.address.toString(16)}`, region, layout, translation });
    this.translations++;
    this.translatedInstructions += translation.instructionCount;
    return region;
  }

  /** Regions are emitted together, while the emitter is in the host's caches. */
  private compileBatch(): void {
    // Its code may have changed while a region waited.
    const batch = this.batch.filter(({ translation }) => this.core.code.hasTranslation(translation));
    this.batch = [];
    this.waitingBlocks.clear();
    // V8 frees a module only as a whole, and a kernel's code outlives that of programs.
    this.compileModule(batch.filter(({ region }) => region.mode & MODE.USER));
    this.compileModule(batch.filter(({ region }) => !(region.mode & MODE.USER)));
  }

  private compileModule(batch: readonly Waiting[]): void {
    if (batch.length === 0) return;
    const { code, linker } = this.core;
    this.modules++;
    code.addModule(batch.map(({ translation }) => translation));
    const imports: Callable[] = [];
    const builders = batch.map(
      ({ name, region, layout, translation }) =>
        new RegionBuilder(name, region, layout, translation.tableEntry, imports),
    );
    linker.compile(builders).forEach((compiled, index) => {
      const { region, layout, translation } = batch[index];
      linker.install(translation.tableEntry, compiled);
      const entries = region.nodes.filter(({ isEntry }) => isEntry);
      code.enter(
        translation,
        entries.map((node) => ({ block: node.block, offset: node.offset, entryPoint: layout.of(node).selector })),
      );
    });
  }
}
