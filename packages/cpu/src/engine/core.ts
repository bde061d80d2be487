import type { EngineHost, Hypervisor } from "@vm/pdm";
import { CodeCache } from "../code/code-cache.js";
import { Fetcher } from "../code/fetcher.js";
import { JumpCache } from "../code/jump-cache.js";
import type { Reporter } from "../debugger/reporter.js";
import { Decoder } from "../decoder/decoder.js";
import { INSTRUCTION_TABLE } from "../instructions/table.js";
import { Interpreter } from "../interpreter/interpreter.js";
import { ACCESS } from "../mmu/access.js";
import { LinearMemory } from "../mmu/linear-memory.js";
import { Mmu } from "../mmu/mmu.js";
import { PhysicalPages } from "../mmu/physical-pages.js";
import { SlowAccess } from "../mmu/slow-access.js";
import { Tlb } from "../mmu/tlb.js";
import { readStoredFlags } from "../semantics/flag-word.js";
import { RFLAGS } from "../state/architecture.js";
import { CpuState } from "../state/cpu-state.js";
import { RUN, STATE } from "../state/layout.js";
import { MODE } from "../state/mode.js";
import { DebugRegisters } from "../system/debug-registers.js";
import type { Fault } from "../system/fault.js";
import { Linker } from "../wasm/linker.js";
import type { Signals } from "./signals.js";

/** The parts that run guest code, as helpers see them. Processors take turns in it. */
export class Core {
  readonly host: EngineHost;
  readonly linker: Linker;
  readonly state: CpuState;
  readonly jumps: JumpCache;
  readonly tlb: Tlb;
  readonly code: CodeCache;
  readonly pages: PhysicalPages;
  readonly mmu: Mmu;
  readonly interpreter: Interpreter;
  readonly decoder = new Decoder(INSTRUCTION_TABLE);
  readonly fetcher = new Fetcher(this);
  readonly linear = new LinearMemory(this);
  readonly slowAccess = new SlowAccess(this);
  readonly debug = new DebugRegisters(this);
  /** Those of the processor whose turn it is. */
  signals!: Signals;
  /** One instruction is running, outside any block. */
  isAlone = false;
  /** The run is to end. */
  isInterrupted = false;
  /** Present while a debugger listens. */
  reporter: Reporter | undefined = undefined;
  hypervisor: Hypervisor | undefined = undefined;
  /** Gets the exceptions in place of the guest, and each ends the run. */
  interceptFault: ((fault: Fault) => void) | undefined;
  watched = { ports: false, mmio: false };
  /** The instructions that all processors have run. */
  instructions = 0;
  /** What `RUN.budget` started at. */
  private granted = 0;

  constructor(host: EngineHost) {
    const { memory } = host;
    this.host = host;
    this.linker = new Linker(memory.storage as WebAssembly.Memory, this);
    this.state = new CpuState(memory.storage.buffer, this.linker.resolve(readStoredFlags) as () => number);
    // An earlier engine may have used this memory.
    if (this.state.get32(RUN.repeatLimit) !== 0) this.state.bytes.fill(0, 0, memory.engineAreaBytes);
    this.state.set32(RUN.repeatLimit, 1);
    this.jumps = new JumpCache(this.state.words);
    this.tlb = new Tlb(this.state.words, this.jumps);
    this.code = new CodeCache(this.state, this.tlb, this.jumps, this.linker, memory.engineAreaBytes);
    this.pages = new PhysicalPages(memory, this.code);
    this.mmu = new Mmu(this);
    this.interpreter = new Interpreter(this.state.view, this.decoder, this.linker);
  }

  /** `ACCESS.USER` at privilege level 3. */
  get privilege(): number {
    return this.state.mode & MODE.USER ? ACCESS.USER : 0;
  }

  /** The instructions that ran since the budget was granted, up to the one that called out. */
  get spent(): number {
    return this.granted - this.state.get32(RUN.budget) + this.state.get32(RUN.siteCount);
  }

  grant(budget: number): void {
    this.state.set32(RUN.budget, (this.granted = budget));
  }

  /** Adds what was spent to the processor's count. */
  settle(): void {
    const { spent } = this;
    this.signals.retired += spent;
    this.instructions += spent;
    this.state.set32(RUN.siteCount, 0);
    this.grant(0);
  }

  /** Makes the dispatcher return when it next looks at the budget. */
  endBlocks(): void {
    this.granted -= this.state.get32(RUN.budget);
    this.state.set32(RUN.budget, 0);
  }

  interruptRun(): void {
    this.isInterrupted = true;
    this.endBlocks();
  }

  /** Makes RIP the instruction that a fault from now on belongs to. */
  markSite(): void {
    const { state } = this;
    state.set32(STATE.codeBase, state.get32(STATE.rip));
    state.set32(STATE.codeBase + 4, state.get32(STATE.rip + 4));
    state.set32(RUN.siteOffset, 0);
  }

  /** Puts RIP back on the instruction that faulted. */
  returnToSite(): void {
    const { state } = this;
    state.rip = BigInt.asUintN(
      state.is64Bit ? 64 : 32,
      state.get64(STATE.codeBase) + BigInt(state.get32(RUN.siteOffset)),
    );
  }

  halt(): void {
    this.signals.activity = "halted";
    this.endBlocks();
  }

  /** Follows a change of IF, TF or AC. */
  noticeFlags(): void {
    this.state.updateMode();
    this.endBlocks();
  }

  /** Follows IRET, SYSRET and a task switch. */
  noticeReturn(): void {
    const { state, signals } = this;
    // RF matters only to an instruction breakpoint. Without one, the next instruction need not run alone to clear it.
    if (!this.debug.isActive) state.systemFlags &= ~RFLAGS.RF;
    const { systemFlags } = state;
    if (systemFlags & (RFLAGS.TF | RFLAGS.RF) || (signals.interruptLine && systemFlags & RFLAGS.IF)) this.endBlocks();
  }

  unblockNmi(): void {
    this.signals.nmiBlocked = false;
    if (this.signals.nmiPending) this.endBlocks();
  }

  /** Follows a load of SS. Of several in a row only the first shields. */
  shieldNextInstruction(): void {
    if (this.signals.stackShadow) return;
    this.state.interruptShadow = true;
    if (this.isAlone || this.debug.isActive) {
      this.signals.stackShadow = true;
      this.endBlocks();
    }
  }
}
