import type { RunExit } from "@vm/pdm";
import { BLOCK, type Block } from "../code/block.js";
import { ACCESS } from "../mmu/access.js";
import { RFLAGS, VECTOR } from "../state/architecture.js";
import { RUN, STATE } from "../state/layout.js";
import { DR6 } from "../system/debug-registers.js";
import { deliverFault, deliverInterrupt } from "../system/events.js";
import { Fault, RUN_ALONE } from "../system/fault.js";
import { MAX_REGION_INSTRUCTIONS } from "../translator/region.js";
import type { Translator } from "../translator/translator.js";
import type { Core } from "./core.js";
import { dispatch, interpretRecords, STOP } from "./dispatcher.js";

/** The budget is an i32. V8 also switches to a function's optimised code only when it is entered anew. */
const MAX_BUDGET = 1 << 20;
const WHOLE_PAGE = 0x1000;

/** Everything between instructions: events, faults, single steps, and what the dispatcher cannot do itself. */
export class RunLoop {
  faults = 0;
  singleSteps = 0;
  private readonly core: Core;
  private readonly translator: Translator;
  private readonly hotThreshold: number;
  private readonly dispatch: (threshold: number) => number;
  private readonly interpretRecords: (first: number, count: number) => void;
  private isInterrupted = false;
  private mustRunAlone = false;

  constructor(core: Core, translator: Translator, hotThreshold: number) {
    this.core = core;
    this.translator = translator;
    this.hotThreshold = hotThreshold;
    this.dispatch = core.linker.resolve(dispatch) as RunLoop["dispatch"];
    this.interpretRecords = core.linker.resolve(interpretRecords) as RunLoop["interpretRecords"];
  }

  run(limit: number): RunExit {
    const { signals } = this.core;
    const end = signals.retired + Math.floor(limit);
    this.isInterrupted = false;
    while (signals.activity !== "shutdown" && !this.isInterrupted && signals.retired < end) {
      const isShielded = this.takeEvent();
      if (signals.activity !== "running") break;
      this.advance(isShielded || this.needsSingleStep() ? 0 : end - signals.retired);
    }
    if (signals.activity === "shutdown") return "triple-fault";
    if (this.isInterrupted) return "interrupted";
    return signals.activity === "halted" && !this.hasEvent() ? "halted" : "limit";
  }

  step(): RunExit {
    const { signals } = this.core;
    if (signals.activity === "running") this.advance(0);
    return signals.activity === "running" ? "limit" : signals.activity === "halted" ? "halted" : "triple-fault";
  }

  interrupt(): void {
    this.isInterrupted = true;
    this.core.endBlocks();
  }

  private hasEvent(): boolean {
    const { state, signals } = this.core;
    return (
      (signals.nmiPending && !signals.nmiBlocked) || (signals.interruptLine && (state.systemFlags & RFLAGS.IF) !== 0)
    );
  }

  /** Takes an NMI or an interrupt. Returns whether one has to wait for the next instruction. */
  private takeEvent(): boolean {
    const { core } = this;
    const { state, signals } = core;
    if (!this.hasEvent()) return false;
    // An instruction that was begun is finished first, or the tiers would differ in where they take the event.
    if (this.mustRunAlone || (state.interruptShadow && signals.activity === "running")) return true;
    signals.activity = "running";
    core.markSite();
    const isNmi = signals.nmiPending && !signals.nmiBlocked;
    if (isNmi) [signals.nmiPending, signals.nmiBlocked] = [false, true];
    deliverInterrupt(core, isNmi ? VECTOR.NMI : signals.interrupts.acknowledge());
    // A trap gate leaves interrupts on. The handler's first instruction runs before the next is taken.
    return this.hasEvent();
  }

  private needsSingleStep(): boolean {
    const { state, signals } = this.core;
    return this.mustRunAlone || signals.stackShadow || (state.systemFlags & (RFLAGS.TF | RFLAGS.RF)) !== 0;
  }

  /** Runs blocks for up to so many instructions, or with 0 one instruction alone. Then delivers what they raised. */
  private advance(instructions: number): void {
    const { core } = this;
    const { signals } = core;
    let fault: Fault | undefined;
    try {
      if (instructions > 0) this.runBlocks(instructions);
      else this.runAlone();
      core.state.set32(RUN.siteCount, 0);
    } catch (thrown) {
      core.returnToSite();
      if (thrown === RUN_ALONE) this.mustRunAlone = true;
      else if (thrown instanceof Fault) fault = thrown;
      else throw thrown;
    } finally {
      core.isAlone = false;
      core.settle();
    }

    if (fault) {
      // It counts as an instruction, so that a guest that only faults still reaches its limit.
      signals.retired++;
      this.faults++;
    } else if (signals.singleStepPending || signals.debugTraps) {
      if (signals.stackShadow) return;
      fault = core.debug.exception(signals.debugTraps | (signals.singleStepPending ? DR6.BS : 0));
      signals.activity = "running";
    } else {
      return;
    }
    signals.debugTraps = 0;
    signals.singleStepPending = signals.stackShadow = false;
    core.markSite();
    deliverFault(core, fault);
  }

  private runBlocks(instructions: number): void {
    const { core } = this;
    const { state } = core;
    // A translation looks at the budget only when it loops. An exact run interprets its last stretch.
    const budget = core.host.deterministic ? instructions - MAX_REGION_INSTRUCTIONS : instructions;
    state.set32(RUN.repeatLimit, WHOLE_PAGE);
    if (budget <= 0) return this.interpretExactly(instructions);
    core.grant(Math.min(budget, MAX_BUDGET));
    for (;;) {
      const stop = this.dispatch(Math.min(this.hotThreshold, 0xffff_ffff));
      state.set32(RUN.siteCount, 0);
      if (stop === STOP.BUDGET) return;
      if (stop === STOP.HOT) this.translator.translate(core.code.blocks.at(state.get32(RUN.stoppedAt)));
      else if (!this.fetchBlock()) return;
    }
  }

  private interpretExactly(instructions: number): void {
    const { core } = this;
    core.grant(instructions);
    for (let budget = instructions; budget > 0; budget = core.state.get32(RUN.budget)) {
      const block = this.fetchBlock();
      if (!block) return;
      this.interpretRecords(block.address + BLOCK.records, Math.min(block.instructionCount, budget));
      core.state.set32(RUN.siteCount, 0);
    }
  }

  private fetchBlock(): Block | undefined {
    this.prepareToFetch();
    const block = this.core.fetcher.block();
    this.mustRunAlone = !block;
    return block;
  }

  private prepareToFetch(): void {
    const { core } = this;
    if (core.code.blocks.isFull || core.interpreter.isFull) {
      core.code.clear();
      core.interpreter.clear();
    }
    if (!core.state.is64Bit) core.state.set32(STATE.rip + 4, 0);
    core.markSite();
  }

  /** Runs one instruction without a block, with all that can happen before and after it. */
  private runAlone(): void {
    const { core } = this;
    const { state, signals, debug, fetcher } = core;
    const { systemFlags, interruptShadow } = state;
    const { stackShadow } = signals;
    this.mustRunAlone = false;
    this.singleSteps++;
    core.isAlone = true;
    this.prepareToFetch();
    if (debug.isActive && !(systemFlags & RFLAGS.RF) && !stackShadow) {
      const hits = debug.hits(fetcher.address, 1, ACCESS.FETCH);
      if (hits) throw debug.exception(hits);
    }

    core.interpreter.writeRecords(RUN.record, [fetcher.instruction()], state.mode);
    signals.singleStepPending = (systemFlags & RFLAGS.TF) !== 0;
    state.systemFlags = systemFlags & ~RFLAGS.RF;
    if (interruptShadow) state.interruptShadow = false;
    state.set32(RUN.repeatLimit, signals.singleStepPending || debug.isActive ? 1 : WHOLE_PAGE);
    core.grant(1);
    this.interpretRecords(RUN.record, 1);
    if (stackShadow) signals.stackShadow = false;
  }
}
