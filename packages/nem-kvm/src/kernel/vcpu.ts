import { ERRNO, EXIT, KVM, STRUCT } from "./abi.js";
import { encodeCpuidList, type CpuidEntry } from "./cpuid-list.js";
import { callFailed, type Descriptor } from "./descriptor.js";
import type { SharedPages } from "./host-system.js";
import { MSR, readMsrs } from "./msrs.js";
import { Struct } from "./struct.js";

const { kvm_run: RUN, kvm_guest_debug: GUEST_DEBUG, kvm_device_attr: ATTRIBUTE, kvm_debugregs: DEBUG } = STRUCT;
const SIGNAL_SET_BYTES = 8;
const DR7_ALWAYS_ONE = 0x400;

/** A processor in the kernel. */
export class Vcpu {
  /** The number of processors that were added before it. */
  readonly index: number;
  readonly descriptor: Descriptor;
  /** The `kvm_run` that is shared with the kernel. */
  readonly run: Struct;
  private readonly runArea: SharedPages;
  private tscOffset: bigint | undefined;
  private watched: readonly bigint[] = [];

  constructor(index: number, descriptor: Descriptor, runArea: SharedPages) {
    this.index = index;
    this.descriptor = descriptor;
    this.runArea = runArea;
    this.run = new Struct(runArea.bytes);
  }

  /** Runs the guest. @returns One of `EXIT`: `INTR` after a signal. */
  enter(): number {
    const result = this.descriptor.attempt("KVM_RUN");
    if (result === -ERRNO.EINTR || result === -ERRNO.EAGAIN) return EXIT.INTR;
    if (result < 0) throw callFailed("KVM_RUN", result);
    return this.run.get(RUN.exit_reason, 4);
  }

  /**
   * Lets the kernel go on with the instruction of the last exit, and run no other. Until this gives `INTR`, part of
   * that instruction's state is where no call can read it. It also brings the flags of `run` up to date.
   */
  finishInstruction(): number {
    this.run.set(RUN.immediate_exit, 1, 1);
    try {
      return this.enter();
    } finally {
      this.run.set(RUN.immediate_exit, 1, 0);
    }
  }

  /** The signals that are blocked while the guest runs. */
  setSignalMask(mask: bigint): void {
    const { sizeof, len, sigset } = STRUCT.kvm_signal_mask;
    const struct = new Struct(sizeof + SIGNAL_SET_BYTES).set(len, 4, SIGNAL_SET_BYTES).set64(sigset, mask);
    this.descriptor.call("KVM_SET_SIGNAL_MASK", struct);
  }

  setCpuid(entries: readonly CpuidEntry[]): void {
    this.descriptor.call("KVM_SET_CPUID2", encodeCpuidList(entries));
  }

  injectInterrupt(vector: number): void {
    const { sizeof, irq } = STRUCT.kvm_interrupt;
    this.descriptor.call("KVM_INTERRUPT", new Struct(sizeof).set(irq, 4, vector));
  }

  /** The host's time-stamp counter at the guest's rate. */
  readHostTsc(): bigint {
    if (this.tscOffset === undefined) this.setTscOffset(0n);
    return BigInt.asUintN(64, readMsrs(this.descriptor, [MSR.TSC])[0] - (this.tscOffset ?? 0n));
  }

  /** A write of the counter itself would not do: the kernel takes a change of under a second for none. */
  setTscOffset(offset: bigint): void {
    if (offset === this.tscOffset) return;
    const struct = new Struct(ATTRIBUTE.sizeof + 8).set64(ATTRIBUTE.sizeof, offset);
    struct.set(ATTRIBUTE.group, 4, KVM.VCPU_TSC_CTRL).set64(ATTRIBUTE.attr, KVM.VCPU_TSC_OFFSET);
    struct.set64(ATTRIBUTE.addr, this.descriptor.system.addressOf(struct.at(ATTRIBUTE.sizeof).bytes));
    this.descriptor.call("KVM_SET_DEVICE_ATTR", struct);
    this.tscOffset = offset;
  }

  /** Up to four linear addresses at which a run ends. While there are any, every debug exception ends it. */
  get breakpoints(): readonly bigint[] {
    return this.watched;
  }

  set breakpoints(addresses: readonly bigint[]) {
    if (addresses === this.watched) return;
    this.watched = addresses;
    this.setGuestDebug(0);
  }

  /** Hands the guest a debug exception of its own, with these bits of DR6. */
  reflectDebugException(status: bigint): void {
    const registers = this.descriptor.read("KVM_GET_DEBUGREGS", DEBUG);
    this.descriptor.call("KVM_SET_DEBUGREGS", registers.set64(DEBUG.dr6, registers.get64(DEBUG.dr6) | status));
    this.setGuestDebug(KVM.GUESTDBG_INJECT_DB);
    this.run.set(RUN.ready_for_interrupt_injection, 1, 0);
  }

  close(): void {
    this.runArea.unmap();
    this.descriptor.close();
  }

  private setGuestDebug(request: number): void {
    const struct = new Struct(GUEST_DEBUG.sizeof);
    const registers = struct.at(GUEST_DEBUG["arch.debugreg"]);
    let dr7 = DR7_ALWAYS_ONE;
    for (const [index, address] of this.watched.entries()) {
      registers.set64(8 * index, address);
      dr7 |= 2 << (2 * index);
    }
    registers.set64(8 * 7, dr7);
    const mode = this.watched.length > 0 ? KVM.GUESTDBG_ENABLE | KVM.GUESTDBG_USE_HW_BP : 0;
    this.descriptor.call("KVM_SET_GUEST_DEBUG", struct.set(GUEST_DEBUG.control, 4, mode | request));
  }
}
