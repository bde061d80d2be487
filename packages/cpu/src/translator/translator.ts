import type { Block } from "../code/block.js";
import type { Translation } from "../code/translation.js";
import type { Core } from "../engine/core.js";
import { Layout } from "./layout.js";
import { RegionBuilder } from "./region-builder.js";
import { RegionFinder } from "./region-finder.js";

/** Compiles hot code. */
export class Translator {
  translations = 0;
  translatedInstructions = 0;
  private readonly core: Core;
  /** A block joins a region if it has run so often. */
  private readonly minimumHeat: number;

  constructor(core: Core, hotThreshold: number) {
    this.core = core;
    this.minimumHeat = Math.max(1, Math.floor(hotThreshold / Number(globalThis.process?.env.WARM ?? 200)));
  }

  /** Translates the region around the block at RIP. */
  translate(seed: Block): void {
    const { core } = this;
    const region = new RegionFinder(core, this.minimumHeat).find(seed);
    const layout = new Layout(region);
    const builder = new RegionBuilder(`guest 0x${core.fetcher.address.toString(16)}`, region, layout);
    const translation: Translation = {
      tableEntry: core.linker.install(builder),
      entries: new Set(),
      pages: new Set(region.pages.map(({ storage }) => storage >>> 12)),
      instructionCount: region.nodes.reduce((sum, { block }) => sum + block.instructionCount, 0),
    };
    core.code.addTranslation(translation);
    for (const node of region.nodes) {
      if (!node.isInlined) node.block.copies++;
      if (node.isEntry) core.code.setEntry(node.block, translation, layout.of(node).selector, node.offset);
    }
    this.translations++;
    this.translatedInstructions += translation.instructionCount;
  }
}
