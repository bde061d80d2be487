import type {
  DebugTarget,
  Engine,
  EngineHost,
  Hypervisor,
  InterruptController,
  Processor,
  ProcessorState,
  RunExit,
} from "@vm/pdm";
import { SoftwareDebugTarget } from "../debugger/debug-target.js";
import { RUN, STATE, STATE_BYTES } from "../state/layout.js";
import { TUNING, type Tuning } from "../translator/policy.js";
import { Translator } from "../translator/translator.js";
import { Core } from "./core.js";
import { RunLoop } from "./run-loop.js";
import { Signals } from "./signals.js";
import { exportState, importState, noticeNewState, reset } from "./state-transfer.js";

/** Runs guest code in WebAssembly. Its processors take turns on the calling thread. */
export class SoftwareEngine implements Engine {
  readonly name: string;
  readonly dispose: () => void;
  readonly debug: DebugTarget;
  readonly core: Core;
  private readonly loop: RunLoop;
  private isRunning = false;
  private readonly translator: Translator;
  /** The state in linear memory of each processor, while it is another's turn. */
  private readonly parked = new Map<Signals, Uint8Array>();

  constructor(host: EngineHost, changes: Partial<Tuning> = {}) {
    const tuning = { ...TUNING, ...changes };
    const { hotThreshold } = tuning;
    const core = (this.core = new Core(host));
    this.name = hotThreshold === Infinity ? "interpreter" : "jit";
    this.translator = new Translator(core, hotThreshold);
    this.loop = new RunLoop(core, this.translator, tuning);
    this.debug = new SoftwareDebugTarget(core, (index) => {
      const signals = [...this.parked.keys()][index];
      if (!signals) throw new RangeError(`There is no processor ${index}.`);
      this.activate(signals);
    });
    const remap = (): void => {
      core.pages.forgetMap();
      core.tlb.flushAll();
      core.endBlocks();
    };
    this.dispose = host.memory.observe({
      mapChanged: remap,
      a20Changed: remap,
      written: (storage, length): void => {
        if (core.code.noticeWrite(storage, length)) core.endBlocks();
      },
      flushDirtyLog: (): void => core.tlb.restartDirtyLog(),
    });
  }

  addProcessor(interrupts: InterruptController): Processor {
    const signals = new Signals(this.parked.size, interrupts);
    this.parked.set(signals, new Uint8Array(STATE_BYTES));
    this.core.state.set32(RUN.hasPeers, this.parked.size - 1);
    const processor = new SoftwareProcessor(this, signals);
    processor.reset("power-on");
    return processor;
  }

  attachHypervisor(hypervisor: Hypervisor): void {
    this.core.hypervisor = hypervisor;
    for (const { apicId, tscOffset } of this.parked.keys()) hypervisor.setTimeStampOffset(apicId, tscOffset);
  }

  statistics(): Record<string, number> {
    const { core, loop, translator } = this;
    return {
      decodedInstructions: core.fetcher.decodedInstructions,
      interpretedInstructions: Number(core.state.get64(RUN.interpreted)),
      translationCalls: core.jumps.uses,
      modules: translator.modules,
      rareHandlers: core.interpreter.rareHandlers,
      retreats: Number(core.state.get64(RUN.retreats)),
      translations: translator.translations,
      translatedInstructions: translator.translatedInstructions,
      compiledInstructions: core.code.compiledInstructions,
      invalidations: core.code.invalidations,
      tlbMisses: core.mmu.walks,
      tlbFlushes: core.tlb.flushes,
      budgetExits: loop.exits.budget,
      missExits: loop.exits.miss,
      hotExits: loop.exits.hot,
      busyExits: loop.exits.busy,
      interrupts: loop.exits.interrupt,
      faults: loop.exits.fault,
      singleSteps: loop.exits.singleStep,
    };
  }

  /** Runs a processor, which no other can displace meanwhile. */
  turn(signals: Signals, action: (loop: RunLoop) => RunExit): RunExit {
    if (this.isRunning) throw new Error("A processor cannot be run from inside a run.");
    this.activate(signals);
    this.isRunning = true;
    try {
      return action(this.loop);
    } finally {
      this.isRunning = false;
    }
  }

  /** Puts a processor's state in the core. */
  activate(signals: Signals): Core {
    const { core } = this;
    if (core.signals !== signals) {
      if (this.isRunning) throw new Error("A processor cannot be reached while another one runs.");
      this.parked.get(core.signals)?.set(core.state.bytes.subarray(0, STATE_BYTES));
      core.state.bytes.set(this.parked.get(signals)!);
      core.signals = signals;
      noticeNewState(core);
    }
    return core;
  }
}

class SoftwareProcessor implements Processor {
  private readonly engine: SoftwareEngine;
  private readonly signals: Signals;

  constructor(engine: SoftwareEngine, signals: Signals) {
    this.engine = engine;
    this.signals = signals;
  }

  get instructionCount(): number {
    return this.signals.retired + (this.isActive ? this.engine.core.spent : 0);
  }

  run(instructionLimit: number): RunExit {
    return this.engine.turn(this.signals, (loop) => loop.run(instructionLimit));
  }

  step(): RunExit {
    return this.engine.turn(this.signals, (loop) => loop.step());
  }

  interruptRun(): void {
    if (this.isActive) this.engine.core.interruptRun();
  }

  setInterruptLine(high: boolean): void {
    const { core } = this.engine;
    this.signals.interruptLine = high;
    if (!this.isActive) return;
    core.state.set32(STATE.interruptLine, Number(high));
    if (high) core.endBlocks();
  }

  raiseNmi(): void {
    this.signals.nmiPending = true;
    if (this.isActive) this.engine.core.endBlocks();
  }

  reset(kind: "power-on" | "init"): void {
    reset(this.engine.activate(this.signals), kind);
  }

  getState(): ProcessorState {
    return exportState(this.engine.activate(this.signals));
  }

  setState(state: ProcessorState): void {
    importState(this.engine.activate(this.signals), state);
  }

  private get isActive(): boolean {
    return this.engine.core.signals === this.signals;
  }
}
