import { BLOCK, SUCCESSOR_MARK, SUCCESSOR_SLOTS, type Block } from "../code/block.js";
import type { Instruction } from "../decoder/instruction.js";
import type { Core } from "../engine/core.js";
import { ACCESS } from "../mmu/access.js";
import { highHalf, lowHalf } from "../mmu/halves.js";
import { NO_STORAGE } from "../mmu/physical-pages.js";
import { isSegmented } from "../state/mode.js";
import type { Policy } from "./policy.js";
import { MAX_REGION_PAGES, type Node, type Region, type RegionPage } from "./region.js";

const MAX_OFFSET = 2 ** 31 - 2 ** 16;

/** The region's own code, or one inlined call. */
interface Frame {
  readonly nodes: Map<number, Node>;
  readonly depth: number;
  readonly caller?: { readonly frame: Frame; readonly returnOffset: number };
}

/** A block as it is mapped now. */
interface Found {
  readonly block: Block;
  readonly instructions: readonly Instruction[];
  readonly flow: Instruction["form"]["row"]["flow"];
  /** The offsets that it may transfer to, the next block included where it can fall through. */
  readonly targets: readonly number[];
}

/** Grows a region from the block at RIP, along the paths that the interpreter has seen. */
export class RegionFinder {
  private readonly core: Core;
  private readonly policy: Policy;
  private readonly minimumHeat: number;
  private readonly base: bigint;
  private readonly offsetInPage: number;
  private readonly found = new Map<number, Found | undefined>();
  private readonly mappedPages = new Map<number, number>();
  private readonly pages = new Map<number, RegionPage>();
  private readonly inlinedSizes = new Map<number, number>();
  private readonly queue: [Node, Frame][] = [];
  private size = 0;

  constructor(core: Core, policy: Policy, minimumHeat: number) {
    this.policy = policy;
    this.core = core;
    this.minimumHeat = minimumHeat;
    this.base = core.fetcher.address;
    this.offsetInPage = Number(this.base & 0xfffn);
  }

  find(seed: Block): Region {
    this.found.set(0, this.describe(seed, 0));
    this.include({ nodes: new Map(), depth: 0 }, 0)!.isEntry = true;
    // The queue grows while it is read, so the nearest blocks get the room.
    for (const [node, frame] of this.queue) this.follow(node, frame);
    return { mode: seed.mode, nodes: this.queue.map(([node]) => node), pages: [...this.pages.values()] };
  }

  private follow(node: Node, frame: Frame): void {
    const { flow, targets } = this.found.get(node.offset)!;
    const next = node.offset + node.block.length;
    const link = (to: Frame, offset: number): boolean => {
      const successor = this.include(to, offset);
      if (successor) node.successors.push(successor);
      return successor !== undefined;
    };
    if (flow === "return") {
      if (frame.caller) link(frame.caller.frame, frame.caller.returnOffset);
    } else if (flow === "call" && targets.length === 1 && targets[0] === next) {
      // 32-bit code finds its own address like this, and never returns.
      link(frame, next);
    } else if (flow === "call" || flow === "system") {
      const callee: Frame = { nodes: new Map(), depth: frame.depth + 1, caller: { frame, returnOffset: next } };
      if (flow === "call" && this.isInlinable(targets, frame.depth) && link(callee, targets[0])) return;
      node.awaitsReturn = flow === "call" && !isSegmented(node.block.mode) && link(frame, next);
      // The code also goes on here after the dispatcher has run something else.
      const resumed = frame.caller ? undefined : this.include(frame, next);
      if (resumed) resumed.isEntry = true;
    } else {
      for (const target of targets) link(frame, target);
    }
  }

  private isInlinable(targets: readonly number[], depth: number): boolean {
    return (
      targets.length === 1 &&
      this.inlinedSize(targets[0], depth) <= Math.min(this.policy.maxInlined, this.policy.maxInstructions - this.size)
    );
  }

  /** `Infinity` for a function that is too long, or that would leave the region before it returns. */
  private inlinedSize(start: number, depth: number): number {
    const key = 8 * start + depth;
    if (!this.inlinedSizes.has(key)) this.inlinedSizes.set(key, this.measure(start, depth));
    return this.inlinedSizes.get(key)!;
  }

  private measure(start: number, depth: number): number {
    if (depth === this.policy.maxInliningDepth || !this.lookUp(start)) return Infinity;
    let size = 0;
    const reached = new Set([start]);
    for (const offset of reached) {
      const found = this.lookUp(offset);
      if (!found) continue;
      const { block, flow, targets } = found;
      size += block.instructionCount;
      const calleeSize = flow === "call" && targets.length === 1 ? this.inlinedSize(targets[0], depth + 1) : Infinity;
      const leaves = flow === "system" || (flow === "call" && calleeSize === Infinity);
      if (flow === "call" && !leaves) size += calleeSize;
      if (size > this.policy.maxInlined || (leaves && !this.policy.inlinesPartly)) return Infinity;
      if (leaves) continue;
      if (flow === "call") reached.add(offset + block.length);
      else if (flow !== "return") for (const target of targets) reached.add(target);
    }
    return size;
  }

  private include(frame: Frame, offset: number): Node | undefined {
    const known = frame.nodes.get(offset);
    const found = this.lookUp(offset);
    if (known || !found) return known;
    const { block, instructions } = found;
    const isInlined = frame.caller !== undefined;
    if (!isInlined && offset !== 0 && block.hasEntry && block.copies >= this.policy.maxCopies) return undefined;
    if (this.size + block.instructionCount > this.policy.maxInstructions || this.pages.size + 2 > MAX_REGION_PAGES)
      return undefined;

    const pages =
      this.pageBit(offset, block.storage) |
      (block.secondPage ? this.pageBit(offset + block.length - 1, block.secondPage) : 0);
    const node: Node = {
      block,
      instructions,
      offset,
      pages,
      isInlined,
      successors: [],
      awaitsReturn: false,
      isEntry: false,
    };
    this.size += block.instructionCount;
    frame.nodes.set(offset, node);
    this.queue.push([node, frame]);
    return node;
  }

  private pageBit(offset: number, storage: number): number {
    const start = this.pageStart(offset);
    if (!this.pages.has(start))
      this.pages.set(start, {
        offset: start,
        storage: storage - (storage & 0xfff),
        variant: this.variantAt(start),
        bit: 1 << this.pages.size,
      });
    return this.pages.get(start)!.bit;
  }

  private pageStart(offset: number): number {
    return offset - ((offset + this.offsetInPage) & 0xfff);
  }

  /** The block at an offset, if it has run often enough. */
  private lookUp(offset: number): Found | undefined {
    if (!this.found.has(offset)) {
      const { state, code } = this.core;
      const storage = this.storageAt(offset);
      const block = storage === NO_STORAGE ? undefined : code.blocks.find(storage, state.mode, this.variantAt(offset));
      const isMapped =
        block && (!block.secondPage || block.secondPage === this.storageAt(this.pageStart(offset) + 0x1000));
      const isWarm =
        isMapped && (block.copies > 0 || state.get32(block.address + BLOCK.heat) >>> 0 >= this.minimumHeat);
      this.found.set(offset, isWarm ? this.describe(block, offset) : undefined);
    }
    return this.found.get(offset);
  }

  private storageAt(offset: number): number {
    const { state, mmu, privilege } = this.core;
    const start = this.pageStart(offset);
    if (Math.abs(offset) > MAX_OFFSET || (isSegmented(state.mode) && start !== -this.offsetInPage)) return NO_STORAGE;
    let page = this.mappedPages.get(start);
    if (page === undefined) {
      const linear = this.linearAt(start);
      this.mappedPages.set(start, (page = mmu.peek(lowHalf(linear), highHalf(linear), ACCESS.FETCH | privilege)));
    }
    return page === NO_STORAGE ? page : page + offset - start;
  }

  private linearAt(offset: number): bigint {
    return BigInt.asUintN(this.core.state.is64Bit ? 64 : 32, this.base + BigInt(offset));
  }

  private variantAt(offset: number): number {
    return this.core.reporter?.probes.pageOf(this.linearAt(offset))?.variant ?? 0;
  }

  private describe(block: Block, offset: number): Found {
    const { state, fetcher } = this.core;
    const instructions = fetcher.instructionsOf(block);
    const { form, operands } = instructions[instructions.length - 1];
    const { flow } = form.row;
    const next = offset + block.length;
    const targets = new Set(flow === undefined || flow === "branch" ? [next] : []);
    if (flow && flow !== "system" && flow !== "return" && operands[0]?.kind === "immediate")
      targets.add(next + Number(operands[0].value));
    for (let slot = 0; slot < SUCCESSOR_SLOTS; slot++) {
      const marked = state.get32(block.address + BLOCK.successors + 4 * slot);
      if (marked) targets.add(offset + (marked ^ SUCCESSOR_MARK));
    }
    return { block, instructions, flow, targets: [...targets] };
  }
}
