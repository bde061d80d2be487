import type { DebugAccess, DebugAction, DebugListener } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { ACCESS } from "../mmu/access.js";
import { RCX } from "../state/architecture.js";
import { RUN } from "../state/layout.js";
import { HALT, RUN_ALONE } from "../system/fault.js";
import { Probes } from "./probes.js";

/** What the debugger has been told of one processor's current instruction. It outlasts a halt and a restart. */
export class Progress {
  /** The instruction's linear address, while it is begun and not done. */
  address: bigint | undefined;
  /** How many of its accesses were reported while RCX had this value. A repeated instruction moves on with RCX. */
  reportedAccesses = 0;
  rcx = 0n;
  isFollowed = false;
  followsAccess = false;
  haltsAfter = false;
}

/** Tells a debugger what the guest does. An instruction is reported while it runs alone, before it changes anything. */
export class Reporter {
  readonly probes: Probes;
  readonly listener: DebugListener;
  private readonly core: Core;
  /** The accesses that this attempt at the instruction has come to. */
  private accesses = 0;

  constructor(core: Core, listener: DebugListener) {
    this.core = core;
    this.listener = listener;
    this.probes = new Probes(core, listener);
  }

  /** The instruction at RIP is begun, so it comes before any interrupt. */
  get isMidway(): boolean {
    const { address } = this.core.signals.progress;
    return address !== undefined && address === this.core.fetcher.address;
  }

  /** The instruction at RIP has passed its breakpoint in generated code, and will now run again alone. */
  noticeRestart(): void {
    Object.assign(this.core.signals.progress, { address: this.core.fetcher.address, reportedAccesses: 0 });
  }

  /** Precedes an instruction that runs alone. */
  begin(): void {
    const { signals, fetcher } = this.core;
    this.accesses = 0;
    if (this.isMidway) return;
    const { address } = fetcher;
    signals.progress = Object.assign(new Progress(), { address });
    if (this.probes.hit(address)) this.obey(this.listener.beforeInstruction(signals.apicId, address));
  }

  /** Follows an instruction or the delivery of an event. Returns whether the run has to end. */
  finish(): boolean {
    const { signals } = this.core;
    const { address, isFollowed, haltsAfter } = signals.progress;
    if (address !== undefined || isFollowed) signals.progress = new Progress();
    return isFollowed && (this.listener.afterInstruction(signals.apicId) === "halt" || haltsAfter);
  }

  /** Reports an access that the instruction can still be taken back from. */
  beforeAccess(space: DebugAccess["space"], address: bigint, size: number, access: number): void {
    const { state, signals, isAlone } = this.core;
    if (!isAlone) throw RUN_ALONE;
    const { progress } = signals;
    if (progress.rcx !== state.registers[RCX]) this.accesses = progress.reportedAccesses = 0;
    progress.rcx = state.registers[RCX];
    if (this.accesses++ >= progress.reportedAccesses) {
      progress.reportedAccesses++;
      this.report(describe(space, address, size, access));
    }
    // The debugger wants to see the effect of this element, so a repeated instruction ends its part after it.
    if (progress.followsAccess) state.set32(RUN.busAccesses, 2 ** 30);
  }

  /** Reports a helper's access, which happens whatever the answer is. */
  noticeAccess(space: DebugAccess["space"], address: bigint, size: number, access: number): void {
    const { progress, apicId } = this.core.signals;
    const action = this.listener.beforeAccess(apicId, describe(space, address, size, access));
    if (action === "continue") return;
    progress.isFollowed = true;
    progress.haltsAfter ||= action === "halt";
    this.core.endBlocks();
  }

  /** Whether an access touches a page that the listener watches. */
  watches(address: bigint, size: number): boolean {
    const first = address & ~0xfffn;
    const last = BigInt.asUintN(64, address + BigInt(size - 1)) & ~0xfffn;
    return this.listener.watchesData(first) || (last !== first && this.listener.watchesData(last));
  }

  private report(access: DebugAccess): void {
    const { state, signals } = this.core;
    const next = state.rip;
    this.core.returnToSite();
    const action = this.listener.beforeAccess(signals.apicId, access);
    signals.progress.followsAccess ||= action !== "continue";
    this.obey(action);
    state.rip = next;
  }

  private obey(action: DebugAction): void {
    if (action !== "continue") this.core.signals.progress.isFollowed = true;
    if (action === "halt") throw HALT;
  }
}

function describe(space: DebugAccess["space"], address: bigint, size: number, access: number): DebugAccess {
  return { space, address, size, reads: (access & ACCESS.READ) !== 0, writes: (access & ACCESS.WRITE) !== 0 };
}
