import type { EngineHost, InterruptController, ProcessorState, RunExit } from "@vm/pdm";
import { EXIT, KVM, STRUCT } from "../kernel/abi.js";
import { taskRegisterFor } from "../kernel/segments.js";
import type { Struct } from "../kernel/struct.js";
import { readVcpuState, writeVcpuState } from "../kernel/vcpu-state.js";
import type { Vcpu } from "../kernel/vcpu.js";
import { accessMemory, accessPorts } from "./device-access.js";
import { failureOf } from "./failures.js";
import type { MemorySlots } from "./memory-slots.js";
import type { RunTimer } from "./run-timer.js";

/** `declined`: the instruction at RIP is for the translator to run. */
export type NativeExit = RunExit | "declined";

/** What the processors of one engine share. */
export interface Surroundings {
  readonly host: EngineHost;
  readonly usesAmdV: boolean;
  readonly slots: MemorySlots;
  readonly timer: RunTimer;
  readonly counts: Record<"entries" | "portExits" | "mmioExits" | "interrupts", number>;
}

const { kvm_run: RUN, kvm_vcpu_events: EVENTS } = STRUCT;
const DEBUG_VECTOR = 1;
/** A single step and a task switch, in DR6. */
const GUEST_TRAPS = 0xc000n;
/** The first extra time for the delivery of an event, and the last for a trap: a guest can make those endless. */
const [FIRST_GRACE_NS, LAST_TRAP_GRACE_NS] = [25_000, 1_000_000];
/** What the kernel's emulator gives up on: an instruction that it lacks, code in a device, or an odd delivery. */
const BEYOND_THE_KERNEL: readonly number[] = [
  KVM.INTERNAL_ERROR_EMULATION,
  KVM.INTERNAL_ERROR_SIMUL_EX,
  KVM.INTERNAL_ERROR_DELIVERY_EV,
];

/** Runs a processor on the hardware, and serves its exits. */
export class NativeProcessor {
  interruptLine = false;
  /** Set from a device's callback, it ends the run after the current instruction. */
  isInterrupted = false;
  private readonly vcpu: Vcpu;
  private readonly interrupts: InterruptController;
  private readonly surroundings: Surroundings;
  private readonly onBreakpoint: (address: bigint) => void;
  private activity: ProcessorState["activity"] = "running";
  /** The last exit came in the middle of an instruction. */
  private isMidway = false;
  private mayHaveNmi = false;

  constructor(
    vcpu: Vcpu,
    interrupts: InterruptController,
    surroundings: Surroundings,
    onBreakpoint: (address: bigint) => void,
  ) {
    this.onBreakpoint = onBreakpoint;
    this.vcpu = vcpu;
    this.interrupts = interrupts;
    this.surroundings = surroundings;
  }

  /** Why a run would do nothing, if it would. */
  get idleExit(): RunExit | undefined {
    if (this.activity === "shutdown") return "triple-fault";
    return this.activity === "halted" && !this.hasEvent() ? "halted" : undefined;
  }

  raiseNmi(): void {
    this.vcpu.descriptor.call("KVM_NMI");
    this.mayHaveNmi = true;
  }

  getState(): ProcessorState {
    return { ...readVcpuState(this.vcpu.descriptor), activity: this.activity };
  }

  setState(state: ProcessorState): void {
    const segments = { ...state.segments, tr: taskRegisterFor(this.surroundings.usesAmdV, state.segments.tr) };
    writeVcpuState(this.vcpu.descriptor, { ...state, segments }, this.interrupts.baseRegister);
    this.vcpu.finishInstruction();
    this.activity = state.activity;
    this.mayHaveNmi = state.nmiPending;
  }

  /** It ends between two instructions, in a state that {@link NativeProcessor.getState} holds whole. */
  run(durationNs: number): NativeExit {
    const { timer } = this.surroundings;
    timer.start(durationNs);
    let exit: NativeExit | undefined;
    while (!exit && !this.isInterrupted && !timer.isOver) {
      this.offerInterrupt();
      exit = this.enter();
      // The kernel's word that an interrupt can be taken holds only between instructions.
      if (!exit && this.interruptLine && this.isReadyForInterrupt) exit = this.finishInstruction();
    }
    exit ??= this.finishInstruction();
    for (let graceNs = FIRST_GRACE_NS; !exit && this.isDelivering(graceNs); graceNs *= 2) {
      timer.start(graceNs);
      exit = this.enter() ?? this.finishInstruction();
    }
    if (exit === "declined" || exit === "triple-fault") return exit;
    return this.isInterrupted ? "interrupted" : (exit ?? "limit");
  }

  private get isReadyForInterrupt(): boolean {
    return this.vcpu.run.get(RUN.ready_for_interrupt_injection, 1) !== 0;
  }

  private hasEvent(): boolean {
    if (this.interruptLine && this.vcpu.run.get(RUN.if_flag, 1)) return true;
    if (!this.mayHaveNmi) return false;
    const events = this.readEvents();
    this.mayHaveNmi = events.get(EVENTS["nmi.pending"], 1) !== 0;
    return this.mayHaveNmi && !events.get(EVENTS["nmi.masked"], 1);
  }

  /** Whether the kernel holds an event that is in no state, and that would not come again. */
  private isDelivering(graceNs: number): boolean {
    if (this.isReadyForInterrupt) return false;
    const events = this.readEvents();
    if (events.get(EVENTS["interrupt.injected"], 1) || events.get(EVENTS["nmi.injected"], 1)) return true;
    const isTrap =
      events.get(EVENTS["exception.injected"], 1) && events.get(EVENTS["exception.nr"], 1) === DEBUG_VECTOR;
    return Boolean(isTrap) && graceNs <= LAST_TRAP_GRACE_NS;
  }

  private readEvents(): Struct {
    return this.vcpu.descriptor.read("KVM_GET_VCPU_EVENTS", EVENTS);
  }

  private offerInterrupt(): void {
    if (this.interruptLine && this.isReadyForInterrupt) {
      this.vcpu.injectInterrupt(this.interrupts.acknowledge());
      this.surroundings.counts.interrupts++;
    }
  }

  private enter(): NativeExit | undefined {
    const { vcpu, interrupts } = this;
    const { slots, timer, counts } = this.surroundings;
    const cr8 = interrupts.taskPriority >> 4;
    slots.beforeEntry();
    vcpu.run.set(RUN.cr8, 1, cr8).set(RUN.request_interrupt_window, 1, Number(this.interruptLine));
    this.activity = "running";
    counts.entries++;
    const exit = vcpu.enter();
    if (vcpu.run.get(RUN.cr8, 1) !== cr8) interrupts.taskPriority = vcpu.run.get(RUN.cr8, 1) << 4;
    if (exit === EXIT.INTR) timer.noticeSignal();
    return this.serve(exit);
  }

  private finishInstruction(): NativeExit | undefined {
    let exit: NativeExit | undefined;
    while (this.isMidway) {
      this.surroundings.slots.beforeEntry();
      exit = this.serve(this.vcpu.finishInstruction());
    }
    return exit;
  }

  /** @returns The reason to end the run, if the exit is one. */
  private serve(exit: number): NativeExit | undefined {
    const { run } = this.vcpu;
    const { host, counts } = this.surroundings;
    this.isMidway = exit === EXIT.IO || exit === EXIT.MMIO;
    switch (exit) {
      case EXIT.IO:
        counts.portExits++;
        return void accessPorts(run, host.ports);
      case EXIT.MMIO:
        counts.mmioExits++;
        return void accessMemory(run, host.memory);
      case EXIT.INTR:
      case EXIT.IRQ_WINDOW_OPEN:
      case EXIT.SET_TPR:
        return undefined;
      case EXIT.HLT:
        this.activity = "halted";
        return this.idleExit;
      case EXIT.SHUTDOWN:
        this.activity = "shutdown";
        return this.idleExit;
      case EXIT.X86_RDMSR:
      case EXIT.X86_WRMSR:
        // A refused access leaves RIP and the registers alone. Its fault is dropped when the state comes back.
        run.set(RUN["msr.error"], 1, 1);
        this.vcpu.finishInstruction();
        return "declined";
      case EXIT.DEBUG:
        return this.serveDebugException();
      default:
        if (exit === EXIT.INTERNAL_ERROR && BEYOND_THE_KERNEL.includes(run.get(RUN["internal.suberror"], 4))) {
          return "declined";
        }
        throw failureOf(this.vcpu, exit);
    }
  }

  private serveDebugException(): NativeExit | undefined {
    const { vcpu } = this;
    const traps = vcpu.run.get64(RUN["debug.arch.dr6"]) & GUEST_TRAPS;
    const address = vcpu.run.get64(RUN["debug.arch.pc"]);
    if (!traps && vcpu.breakpoints.includes(address)) {
      this.onBreakpoint(address);
      return "declined";
    }
    vcpu.reflectDebugException(traps);
    return undefined;
  }
}
