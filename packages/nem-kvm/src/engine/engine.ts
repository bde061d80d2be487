import { PROCESSOR_CLOCK_HZ } from "@vm/pdm";
import type { Engine, EngineHost, InterruptController, Processor, RunExit } from "@vm/pdm";
import type { KvmDevice } from "../kernel/device.js";
import { MSR, readMsrs, writeMsrs } from "../kernel/msrs.js";
import type { Vcpu } from "../kernel/vcpu.js";
import type { VirtualMachine } from "../kernel/virtual-machine.js";
import type { CreateTranslator } from "../kvm.js";
import { cpuidOf, withTscRate } from "./cpuid.js";
import { debugRegistersWork } from "./debug-registers.js";
import { KvmDebugTarget } from "./debug-target.js";
import { MemorySlots } from "./memory-slots.js";
import { KvmProcessor, type EngineParts } from "./processor.js";
import { RunTimer } from "./run-timer.js";
import { TimeStampCounter } from "./time-stamp-counter.js";

/**
 * The bits of IA32_ARCH_CAPABILITIES that say "not affected". The translator can claim them all, and real hardware
 * only its own. The other bits announce registers that guests do not have here.
 */
const IMMUNITIES = 0x4000_0000_0d10_e179n;

/** Runs guest code on the host's processor. Its processors take turns on the calling thread. */
export class KvmEngine implements Engine {
  readonly name = "kvm";
  readonly debug: KvmDebugTarget;
  private readonly createTranslator: CreateTranslator;
  private readonly translator: Engine;
  private readonly machine: VirtualMachine;
  private readonly parts: EngineParts;
  private readonly processors: KvmProcessor[] = [];
  private phase: "idle" | "running" | "disposed" = "idle";
  private tscKhz = 0;

  constructor(host: EngineHost, device: KvmDevice, createTranslator: CreateTranslator) {
    if (host.deterministic) throw new RangeError("KVM cannot count instructions, so it cannot run deterministically.");
    const counter = new TimeStampCounter();
    this.createTranslator = createTranslator;
    this.translator = createTranslator({ ...host, clock: counter });
    const target = this.translator.debug;
    if (!target) throw new RangeError(`The translator "${this.translator.name}" has no debug target.`);
    this.debug = new KvmDebugTarget({
      target,
      updateTwin: (index) => this.processors[index]?.updateTwin(),
      debugRegistersWork: () => debugRegistersWork(device),
    });
    this.machine = device.createMachine();
    this.parts = {
      host,
      usesAmdV: device.usesAmdV(),
      counter,
      debug: this.debug,
      timer: new RunTimer(device.system),
      slots: new MemorySlots(host.memory, this.machine),
      counts: { entries: 0, portExits: 0, mmioExits: 0, interrupts: 0, declinedInstructions: 0, translatorRuns: 0 },
      turn: (action) => this.turn(action),
    };
    if (host.clock.observe) host.clock.observe((isRunning) => counter.setClockRunning(isRunning));
    else counter.setClockRunning(true);
  }

  addProcessor(interrupts: InterruptController): Processor {
    this.demandIdle();
    const vcpu = this.machine.addVcpu();
    this.configure(vcpu);
    if (vcpu.index === 0) this.parts.counter.setSource(vcpu);
    const processor = new KvmProcessor(vcpu, this.translator.addProcessor(interrupts), interrupts, this.parts);
    this.processors.push(processor);
    return processor;
  }

  statistics(): Record<string, number> {
    return { ...this.parts.counts, slotChanges: this.parts.slots.changes, tscKhz: this.tscKhz };
  }

  /** The processors' states and the dirty logs can still be read afterwards. */
  dispose(): void {
    if (this.phase === "disposed") return;
    this.demandIdle();
    this.phase = "disposed";
    const { counter, slots, timer } = this.parts;
    try {
      counter.setSource(undefined);
      slots.announceWrites();
      for (const processor of this.processors) processor.leaveHardware();
    } finally {
      for (const part of [slots, timer, this.translator]) part.dispose();
      this.machine.close();
    }
  }

  private configure(vcpu: Vcpu): void {
    const { descriptor } = vcpu;
    vcpu.setSignalMask(this.parts.timer.signalMask);
    if (this.machine.scalesTsc) descriptor.call("KVM_SET_TSC_KHZ", PROCESSOR_CLOCK_HZ / 1000);
    this.tscKhz = descriptor.call("KVM_GET_TSC_KHZ");
    vcpu.setCpuid(withTscRate(cpuidOf(this.createTranslator, vcpu.index), this.tscKhz));
    const [capabilities] = readMsrs(descriptor, [MSR.ARCH_CAPABILITIES]);
    writeMsrs(descriptor, [MSR.ARCH_CAPABILITIES], [capabilities & IMMUNITIES]);
  }

  private turn(action: () => RunExit): RunExit {
    this.demandIdle();
    this.phase = "running";
    try {
      return action();
    } finally {
      this.phase = "idle";
    }
  }

  private demandIdle(): void {
    if (this.phase !== "idle") throw new Error(`This cannot be done with an engine that is ${this.phase}.`);
  }
}
