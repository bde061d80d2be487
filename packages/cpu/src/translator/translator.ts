import { BLOCK, type Block } from "../code/block.js";
import type { Translation } from "../code/translation.js";
import type { Core } from "../engine/core.js";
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

/** A region that is built and waits for its module. */
interface Waiting {
  readonly region: Region;
  readonly layout: Layout;
  readonly builder: RegionBuilder;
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
  private imports: Callable[] = [];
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
    for (const { block: member, isInlined } of this.build(block, THRIFTY).nodes) {
      if (isInlined) continue;
      this.waitingBlocks.add(member);
      state.set32(member.address + BLOCK.heat, Math.min(cooled, state.get32(member.address + BLOCK.heat)));
    }
    if (this.batch.length === MAX_BATCH) this.compileBatch();
  }

  /** The dispatcher keeps entering a translation at the block at RIP. */
  noticeBusy(block: Block): void {
    if (block.revisions >= MAX_REVISIONS) return;
    for (const node of this.build(block, GENEROUS).nodes) if (node.isEntry) node.block.revisions++;
    this.compileBatch();
  }

  private build(seed: Block, policy: Policy): Region {
    const { core } = this;
    const minimumHeat = Math.max(1, Math.floor(this.hotThreshold * WARM_SHARE));
    const region = new RegionFinder(core, policy, minimumHeat).find(seed);
    const layout = new Layout(region);
    const builder = new RegionBuilder(`guest 0x${core.fetcher.address.toString(16)}`, region, layout, this.imports);
    const translation: Translation = {
      tableEntry: core.linker.reserve(),
      entries: new Set(),
      pages: new Set(region.pages.map(({ storage }) => storage >>> 12)),
      instructionCount: region.nodes.reduce((sum, { block }) => sum + block.instructionCount, 0),
    };
    core.code.addTranslation(translation);
    for (const node of region.nodes) if (!node.isInlined) node.block.copies++;
    for (const node of region.nodes) if (node.isEntry) node.block.hasEntry = true;
    this.batch.push({ region, layout, builder, translation });
    this.translations++;
    this.translatedInstructions += translation.instructionCount;
    return region;
  }

  private compileBatch(): void {
    const { code, linker } = this.core;
    // Its code may have changed while a region waited.
    const batch = this.batch.filter(({ translation }) => code.hasTranslation(translation));
    this.batch = [];
    this.imports = [];
    this.waitingBlocks.clear();
    if (batch.length === 0) return;
    this.modules++;
    linker.compile(batch.map(({ builder }) => builder)).forEach((compiled, index) => {
      const { region, layout, translation } = batch[index];
      linker.install(translation.tableEntry, compiled);
      const entries = region.nodes.filter(({ isEntry }) => isEntry);
      code.enter(
        translation,
        entries.map((node) => ({ ...node, entryPoint: layout.of(node).selector })),
      );
    });
  }
}
