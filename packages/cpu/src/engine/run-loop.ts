import type { RunExit } from "@vm/pdm";
import { BLOCK, type Block } from "../code/block.js";
import { interpretBlock } from "../interpreter/interpretation.js";
import { HANDLER_ID, RECORD, RECORD_BYTES } from "../interpreter/record.js";
import { ACCESS } from "../mmu/access.js";
import { RFLAGS, VECTOR } from "../state/architecture.js";
import { RUN, STATE } from "../state/layout.js";
import { DR6 } from "../system/debug-registers.js";
import { deliverFault, deliverInterrupt } from "../system/events.js";
import { Fault, HALT, RUN_ALONE } from "../system/fault.js";
import type { Tuning } from "../translator/policy.js";
import { MAX_REGION_INSTRUCTIONS } from "../translator/region.js";
import type { Translator } from "../translator/translator.js";
import type { Core } from "./core.js";
import { dispatch, STOP } from "./dispatcher.js";

/** The budget is an i32. V8 also switches to a function's optimised code only when it is entered anew. */
const MAX_BUDGET = 1 << 20;
/** Code that has not run for so long has mostly left the host's caches and branch predictors. */
const INSTRUCTIONS_PER_AGE = 1 << 18;
const PARTIAL_RECORDS = RUN.partialBlock + BLOCK.records;
const WHOLE_PAGE = 0x1000;
const STOP_NAMES = ["budget", "miss", "hot", "busy"] as const;

/** Everything between instructions: events, faults, single steps, and what the dispatcher cannot do itself. */
export class RunLoop {
  /** Why guest code was left, for the statistics. */
  readonly exits = { budget: 0, miss: 0, hot: 0, busy: 0, fault: 0, interrupt: 0, singleStep: 0 };
  private readonly core: Core;
  private readonly translator: Translator;
  private readonly tuning: Tuning;
  private readonly dispatch: (threshold: number) => number;
  private readonly interpretBlock: (address: number) => void;

  private mustRunAlone = false;
  private nextCooling: number;

  constructor(core: Core, translator: Translator, tuning: Tuning) {
    this.core = core;
    this.translator = translator;
    this.tuning = tuning;
    this.nextCooling = tuning.halfLife;
    this.dispatch = core.linker.resolve(dispatch) as RunLoop["dispatch"];
    this.interpretBlock = core.linker.resolve(interpretBlock) as RunLoop["interpretBlock"];
  }

  run(limit: number): RunExit {
    const { core } = this;
    const { signals } = core;
    const end = signals.retired + Math.floor(limit);
    core.isInterrupted = false;
    while (signals.activity !== "shutdown" && !core.isInterrupted && signals.retired < end) {
      const isShielded = this.takeEvent();
      if (signals.activity !== "running" || core.isInterrupted) break;
      this.advance(isShielded || this.needsSingleStep() ? 0 : end - signals.retired);
    }
    if (signals.activity === "shutdown") return "triple-fault";
    if (core.isInterrupted) return "interrupted";
    return signals.activity === "halted" && !this.hasEvent() ? "halted" : "limit";
  }

  step(): RunExit {
    const { core } = this;
    const { signals } = core;
    core.isInterrupted = false;
    if (signals.activity === "running") this.advance(0);
    if (signals.activity !== "running") return signals.activity === "halted" ? "halted" : "triple-fault";
    return core.isInterrupted && core.reporter ? "interrupted" : "limit";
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
    if (signals.activity === "running" && (this.isMidway() || state.interruptShadow)) return true;
    signals.activity = "running";
    core.markSite();
    this.exits.interrupt++;
    const isNmi = signals.nmiPending && !signals.nmiBlocked;
    if (isNmi) [signals.nmiPending, signals.nmiBlocked] = [false, true];
    deliverInterrupt(core, isNmi ? VECTOR.NMI : signals.interrupts.acknowledge());
    if (core.reporter?.finish()) core.interruptRun();
    // A trap gate leaves interrupts on. The handler's first instruction runs before the next is taken.
    return this.hasEvent();
  }

  private isMidway(): boolean {
    return this.mustRunAlone || this.core.reporter?.isMidway === true;
  }

  private needsSingleStep(): boolean {
    const { state, signals } = this.core;
    return this.isMidway() || signals.stackShadow || (state.systemFlags & (RFLAGS.TF | RFLAGS.RF)) !== 0;
  }

  /** Runs blocks for up to so many instructions, or with 0 one instruction alone. Then delivers what they raised. */
  private advance(instructions: number): void {
    const { core } = this;
    const stop = this.attempt(instructions);
    if (stop === HALT) return core.interruptRun();
    if (stop === RUN_ALONE) core.reporter?.noticeRestart();
    if (typeof stop === "symbol") {
      this.mustRunAlone = true;
      return;
    }
    this.deliver(stop);
    if (core.reporter?.finish()) core.interruptRun();
  }

  /** Returns what stopped an instruction, if anything did. RIP is then on it. */
  private attempt(instructions: number): Fault | symbol | undefined {
    const { core } = this;
    try {
      if (instructions > 0) this.runBlocks(instructions);
      else this.runAlone();
      core.state.set32(RUN.siteCount, 0);
      return undefined;
    } catch (thrown) {
      core.returnToSite();
      if (thrown instanceof Fault || typeof thrown === "symbol") return thrown;
      throw thrown;
    } finally {
      core.isAlone = false;
      core.settle();
    }
  }

  /** Delivers a fault, or else the debug trap that the last instruction may have earned. */
  private deliver(fault: Fault | undefined): void {
    const { core } = this;
    const { signals } = core;
    const traps = signals.debugTraps | (signals.singleStepPending ? DR6.BS : 0);
    if (!fault && (traps === 0 || signals.stackShadow)) return;
    if (fault) {
      // It counts as an instruction, so that a guest that only faults still reaches its limit.
      signals.retired++;
      this.exits.fault++;
    }
    signals.activity = "running";
    signals.debugTraps = 0;
    signals.singleStepPending = signals.stackShadow = false;
    core.markSite();
    const exception = fault ?? core.debug.exception(traps);
    if (!core.interceptFault) return deliverFault(core, exception);
    core.interceptFault(exception);
    core.interruptRun();
  }

  private runBlocks(instructions: number): void {
    const { core } = this;
    const { state } = core;
    // A translation looks at the budget only when it loops. An exact run interprets its last stretch.
    const budget = core.host.deterministic ? instructions - MAX_REGION_INSTRUCTIONS : instructions;
    state.set32(RUN.repeatLimit, WHOLE_PAGE);
    if (budget <= 0) return this.interpretExactly(instructions);
    core.grant(Math.min(budget, MAX_BUDGET));
    this.age();
    for (;;) {
      const stop = this.dispatch(Math.min(this.tuning.hotThreshold, 0xffff_ffff));
      state.set32(RUN.siteCount, 0);
      if (stop < 0) this.translator.noticeRetreats(-stop);
      else this.exits[STOP_NAMES[stop]]++;
      if (stop === STOP.BUDGET) return;
      const block = this.fetchBlock();
      if (!block) return;
      if (stop === STOP.HOT) this.translator.noticeHot(block);
      else if (stop === STOP.BUSY) this.translator.noticeBusy(block);
    }
  }

  private age(): void {
    const { state, code, instructions } = this.core;
    state.set32(RUN.age, instructions / INSTRUCTIONS_PER_AGE);
    if (instructions < this.nextCooling) return;
    this.nextCooling = instructions + this.tuning.halfLife;
    code.cool();
  }

  private interpretExactly(instructions: number): void {
    const { core } = this;
    core.grant(instructions);
    for (let budget = instructions; budget > 0; budget = core.state.get32(RUN.budget)) {
      const block = this.fetchBlock();
      if (!block) return;
      this.interpretUpTo(block, budget);
      core.state.set32(RUN.siteCount, 0);
    }
  }

  private interpretUpTo({ address, instructionCount }: Block, count: number): void {
    if (count >= instructionCount) return this.interpretBlock(address);
    const { state } = this.core;
    const first = address + BLOCK.records;
    const size = count * RECORD_BYTES;
    state.bytes.copyWithin(PARTIAL_RECORDS, first, first + size);
    state.view.setUint16(PARTIAL_RECORDS + size + RECORD.handler, HANDLER_ID.end, true);
    this.interpretPart(state.get32(address + BLOCK.interpreter), count, state.bytes[first + size + RECORD.offset]);
  }

  /** Runs the records in `RUN.partialBlock`. */
  private interpretPart(interpreter: number, count: number, length: number): void {
    const { state } = this.core;
    state.set32(RUN.partialBlock + BLOCK.interpreter, interpreter);
    state.set32(RUN.partialBlock + BLOCK.instructionCount, count);
    state.set32(RUN.partialBlock + BLOCK.length, length);
    this.interpretBlock(RUN.partialBlock);
  }

  private fetchBlock(): Block | undefined {
    this.prepareToFetch();
    const block = this.core.fetcher.block();
    this.mustRunAlone = !block;
    return block;
  }

  private prepareToFetch(): void {
    const { core } = this;
    if (core.interpreter.isFull) {
      core.code.clear();
      core.interpreter.clear();
    }
    if (core.reporter?.probes.isFull) core.reporter.probes.clear();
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
    this.exits.singleStep++;
    core.isAlone = true;
    this.prepareToFetch();
    if (debug.isActive && !(systemFlags & RFLAGS.RF) && !stackShadow) {
      const hits = debug.hits(fetcher.address, 1, ACCESS.FETCH);
      if (hits) throw debug.exception(hits);
    }

    // The fetch comes first, so a breakpoint on a page that is not yet present is hit once.
    const instruction = fetcher.instruction(() => core.reporter?.begin());
    const interpreter = core.interpreter.writeRecords(PARTIAL_RECORDS, [instruction], state.mode);
    signals.singleStepPending = (systemFlags & RFLAGS.TF) !== 0;
    state.systemFlags = systemFlags & ~RFLAGS.RF;
    if (interruptShadow) state.interruptShadow = false;
    state.set32(RUN.repeatLimit, signals.singleStepPending || debug.isActive ? 1 : WHOLE_PAGE);
    core.grant(1);
    this.interpretPart(interpreter, 1, instruction.length);
    if (stackShadow) signals.stackShadow = false;
  }
}
