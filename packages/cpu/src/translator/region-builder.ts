import { CAUTION } from "../code/block.js";
import { STORED_FLAGS, type KnownFlags } from "../semantics/flags.js";
import { tlbIndex } from "../semantics/guest-access.js";
import type { Target, Transfer } from "../semantics/operations.js";
import { CS } from "../state/architecture.js";
import { CODE_TLB_ENTRIES, RUN, SEGMENT, segmentField, STATE, TLB_ENTRY } from "../state/layout.js";
import { codeTlbOf, isSegmented } from "../state/mode.js";
import type { Callable } from "../wasm/callable.js";
import type { Label } from "../wasm/function-builder.js";
import { load, U32, U64 } from "../wasm/memory.js";
import { i32, type Int } from "../wasm/value.js";
import { runCallee } from "./cached-jumps.js";
import { confirmPage } from "./confirm-page.js";
import { InstructionBuilder, REGION, RETURNED } from "./instruction-builder.js";
import type { Layout } from "./layout.js";
import { isLoop, type Element, type Loop } from "./loop-nest.js";
import { commonOrigins, type KnownOrigins } from "./origins.js";
import type { Node, Region, RegionPage } from "./region.js";
import { commonLookUps, NO_LOOK_UPS, type KnownLookUps } from "./shared-look-ups.js";
import { SideExits } from "./side-exits.js";

/** What the code knows when it arrives at a node. */
interface Knowledge {
  readonly registers: number;
  readonly facts: number;
  /** The pages that are known to be mapped where the region expects them. */
  readonly pages: number;
  readonly flags: KnownFlags;
  readonly uncounted: number;
  readonly origins: KnownOrigins;
  readonly lookUps: KnownLookUps;
}

const NOTHING_KNOWN: Knowledge = {
  registers: 0,
  facts: 0,
  pages: 0,
  flags: STORED_FLAGS,
  uncounted: 0,
  origins: [],
  lookUps: NO_LOOK_UPS,
};

/** Emits a region as one function: its nodes in the order of the layout, and the edges between them. */
export class RegionBuilder extends InstructionBuilder {
  private readonly region: Region;
  private readonly layout: Layout;
  private readonly starts = new Map<Element, Label>();
  private readonly loops = new Map<Loop, Label>();
  private readonly arrivals = new Map<Node, Knowledge>();
  /** The node being emitted, and those of its successors that it has no edge to yet. */
  private node: Node;
  private unlinked: Node[] = [];
  private mappedPages = 0;
  private readonly sideExits = new SideExits(this);
  /** The path being emitted is seldom taken. */
  private isCold = false;

  constructor(name: string, region: Region, layout: Layout, tableEntry: number, callees: Callable[]) {
    super({ ...REGION, name }, region.mode, callees);
    this.region = region;
    this.layout = layout;
    this.node = region.nodes[0];
    this.registers.defersStores = true;
    this.emitElements(layout.elements, true);
    this.sideExits.finish((offset) => this.ipAt(offset), this.counted, tableEntry);
  }

  override retreatIf(condition: Int): void {
    this.registers.save();
    const flags = this.flags.handOver();
    this.escapeIf(condition, () => this.sideExits.take(this.offset, this.uncounted, true, flags));
  }

  /** Picks the target of the switches. It is zero on every other path, so a loop's own edges pass its switch by. */
  private get selector(): Int {
    return this.parameters[1] as Int;
  }

  /** Each element follows the end of a block of its own, so any code before it can branch to it. */
  private emitElements(elements: readonly Element[], isOutermost: boolean): void {
    for (const element of elements.toReversed()) this.starts.set(element, this.openBlock());
    const cases = elements.flatMap((element) =>
      this.layout.selectorsIn(element).map((selector) => ({ selector, element })),
    );
    if (cases.some(({ element }) => element !== elements[0])) {
      const labels = cases.map(({ element }) => this.starts.get(element)!);
      const select = (): void =>
        this.goToOneOf(this.selector.sub(cases[0].selector), labels, this.starts.get(elements[0])!);
      if (isOutermost) select();
      else this.if(this.selector, select);
    }
    for (const element of elements) {
      this.close();
      if (isLoop(element)) {
        this.loops.set(element, this.openLoop());
        this.emitElements(element.elements, false);
        this.close();
      } else {
        this.emitNode(element);
      }
    }
  }

  private emitNode(node: Node): void {
    const { selector, startsAfresh } = this.layout.of(node);
    const known = (startsAfresh ? undefined : this.arrivals.get(node)) ?? NOTHING_KNOWN;
    if (selector) this.set(this.selector, i32(0));
    this.node = node;
    this.unlinked = [...node.successors];
    this.registers.cached = known.registers;
    this.facts = known.facts;
    this.mappedPages = known.pages | node.pages;
    this.flags.known = known.flags;
    this.uncounted = known.uncounted;
    this.offset = node.offset;
    this.origins.restore(known.origins);
    this.lookUps.known = known.lookUps;
    this.lookUps.block++;

    let transfer: Transfer | undefined;
    for (const instruction of node.instructions) {
      const caution = instruction.probe === 0 ? node.block.caution : CAUTION.CALLS_SLOW_PATH;
      this.canRetreat = caution < CAUTION.CALLS_SLOW_PATH;
      this.sharesLookUps = caution === CAUTION.NONE;
      transfer = this.emitInstruction(instruction);
      this.offset += instruction.length;
      this.uncounted++;
    }
    this.registers.save();
    let next: Target = { ip: this.ipAt(this.offset), offset: this.offset };
    if (this.instruction.form.row.flow === "system") next = { ip: load(U64, STATE.rip), leaves: true };
    if (!transfer) this.emitTransfer(next);
    else if (node.awaitsReturn) this.emitCall(transfer.target.ip, next.ip);
    else if (!transfer.condition) this.emitTransfer(transfer.target);
    else this.emitBranch(transfer.condition, transfer.target, next);
  }

  private emitCall(target: Int, returnAddress: Int): void {
    this.handBack();
    const ip = this.call(runCallee, target, returnAddress);
    this.escapeIf(ip.ne(RETURNED), () => this.return(ip));
    this.set(this.counted, i32(0));
    this.uncounted = 0;
    this.forgetState();
    this.emitEdge(this.node.successors[0]);
  }

  private emitBranch(condition: Int, taken: Target, next: Target): void {
    const stays = ({ offset, leaves }: Target): boolean =>
      !leaves && (offset === undefined || this.successorAt(offset) !== undefined);
    if (stays(taken) && !stays(next)) {
      this.aside(condition.isZero(), true, () => this.emitTransfer(next));
      this.emitTransfer(taken);
    } else {
      this.aside(condition, stays(next) && !stays(taken), () => this.emitTransfer(taken, next.offset));
      this.emitTransfer(next);
    }
  }

  /** A target that is not certain is compared with those that were seen, other than the one at `reserved`. */
  private emitTransfer({ ip, offset, leaves }: Target, reserved?: number): void {
    if (offset !== undefined) {
      const successor = this.successorAt(offset);
      if (successor) return this.emitEdge(successor);
    } else if (!leaves) {
      for (const successor of this.unlinked.filter((candidate) => candidate.offset !== reserved)) {
        this.aside(ip.eq(this.ipAt(successor.offset)), false, () => this.emitEdge(successor));
      }
    }
    this.emitExit(ip, offset);
  }

  private successorAt(offset: number): Node | undefined {
    return this.unlinked.find((successor) => successor.offset === offset);
  }

  private emitEdge(to: Node): void {
    const { selector, startsAfresh, predecessorCount } = this.layout.of(to);
    const route = this.layout.route(this.node, to);
    const leave = (): void => this.emitExit(this.ipAt(to.offset), to.offset);
    this.unlinked.splice(this.unlinked.indexOf(to), 1);
    if (startsAfresh || predecessorCount > 1) this.settle();
    if (route.kind === "back") this.aside(load(U32, RUN.budget).leS(this.counted), true, leave);
    if (isSegmented(this.mode)) {
      const last = this.ipAt(to.offset).add(to.block.length - 1);
      this.aside(last.gtU(load(U32, segmentField(CS, SEGMENT.limit)).toI64()), true, leave);
    }
    for (const page of this.region.pages) if (page.bit & to.pages & ~this.mappedPages) this.emitPageCheck(page, leave);
    this.arrive(to);
    if (route.kind === "back") return this.goTo(this.loops.get(route.loop)!);
    if (route.selects) this.set(this.selector, i32(selector));
    this.goTo(this.starts.get(route.element)!);
  }

  private emitPageCheck({ offset, storage, variant }: RegionPage, leave: () => void): void {
    const linear = this.let(this.ipAt(offset));
    const entry = this.let(tlbIndex(linear, CODE_TLB_ENTRIES));
    const table = codeTlbOf(this.mode);
    const otherPage = linear.or(0xfff).xor(load(U64, table + TLB_ENTRY.readTag, entry));
    const otherCode = load(U64, table + TLB_ENTRY.frame, entry).xor((BigInt(variant) << 32n) | BigInt(storage));
    this.ifUnlikely(otherPage.or(otherCode).ne(0), () => {
      const isConfirmed = this.call(confirmPage, linear.toI32(), linear.shrU(32).toI32(), i32(storage), i32(variant));
      this.aside(isConfirmed.isZero(), false, leave);
    });
  }

  /** Where paths meet, only what all of them know is kept. */
  private arrive(node: Node): void {
    const { registers, facts, mappedPages: pages, flags, uncounted } = this;
    const [origins, lookUps] = [this.origins.snapshot(), this.lookUps.known];
    const other = this.arrivals.get(node);
    this.arrivals.set(node, {
      registers: registers.cached & (other?.registers ?? -1),
      facts: facts & (other?.facts ?? -1),
      pages: pages & (other?.pages ?? -1),
      flags: this.layout.of(node).predecessorCount > 1 ? STORED_FLAGS : flags.known,
      uncounted,
      origins: other ? commonOrigins(origins, other.origins) : origins,
      lookUps: other ? commonLookUps(lookUps, other.lookUps) : lookUps,
    });
  }

  private emitExit(ip: Int, offset: number | undefined): void {
    if (this.isCold && offset !== undefined)
      return this.sideExits.take(offset, this.uncounted, false, this.flags.handOver());
    this.handBack();
    this.return(ip);
  }

  /** Brings the flags and the budget in memory up to date, for other code to run. */
  private handBack(): void {
    this.flags.commit();
    this.store(U32, RUN.budget, load(U32, RUN.budget).sub(this.siteCount()));
  }

  /** Makes the flags and the count the same as on other paths. */
  private settle(): void {
    this.flags.commit();
    if (this.uncounted > 0) this.set(this.counted, this.siteCount());
    this.uncounted = 0;
  }

  /** Emits a path that does not come back. */
  private aside(condition: Int, isUnlikely: boolean, path: () => void): void {
    const { uncounted, isCold } = this;
    this.isCold ||= isUnlikely;
    if (isUnlikely) this.ifUnlikely(condition, path);
    else this.if(condition, path);
    this.isCold = isCold;
    this.uncounted = uncounted;
  }
}
