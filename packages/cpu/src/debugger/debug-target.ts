import type { DebugListener, DebugTarget } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { highHalf, lowHalf } from "../mmu/halves.js";
import { Reporter } from "./reporter.js";

/** What a debugger holds of the engine. */
export class SoftwareDebugTarget implements DebugTarget {
  private readonly core: Core;
  private readonly activate: (processor: number) => void;

  constructor(core: Core, activate: (processor: number) => void) {
    this.core = core;
    this.activate = activate;
  }

  setListener(listener: DebugListener | undefined): void {
    const { core } = this;
    core.reporter?.probes.clear();
    core.reporter = listener && new Reporter(core, listener);
    core.tlb.flushAll();
    core.endBlocks();
  }

  pageChanged(address: bigint): void {
    const { core } = this;
    core.reporter?.probes.drop(address);
    core.tlb.flushEntry(lowHalf(address));
    core.endBlocks();
  }

  watchDevices({ ports, mmio }: { ports: boolean; mmio: boolean }): void {
    this.core.watched = { ports, mmio };
  }

  collectHits(): void {
    this.core.reporter?.probes.collectAll();
  }

  translate(processor: number, address: bigint): number | undefined {
    this.activate(processor);
    if (BigInt.asUintN(this.core.state.isLong ? 64 : 32, address) !== address) return undefined;
    return this.core.mmu.physicalAddress(lowHalf(address), highHalf(address));
  }
}
