// The local APIC's register page: SDM vol. 3A, table 11-1.
import type { AccessSize, RegisterHandler } from "@vm/pdm";
import type { ApicBus } from "./bus.js";

export const REGISTER = {
  id: 0x020,
  version: 0x030,
  taskPriority: 0x080,
  processorPriority: 0x0a0,
  endOfInterrupt: 0x0b0,
  logicalDestination: 0x0d0,
  destinationFormat: 0x0e0,
  spuriousVector: 0x0f0,
  inService: 0x100,
  levelTriggered: 0x180,
  requested: 0x200,
  errorStatus: 0x280,
  commandLow: 0x300,
  commandHigh: 0x310,
  localVectors: 0x320,
  timerInitialCount: 0x380,
  timerCurrentCount: 0x390,
  timerDivide: 0x3e0,
} as const;

/** An integrated APIC with six local vectors. */
export const VERSION = 0x0005_0014;
/** The bits that exist in each entry of the local vector table. */
export const LVT_WRITABLE = [0x3_00ff, 0x1_07ff, 0x1_07ff, 0x1_a7ff, 0x1_a7ff, 0x1_00ff];

/** The entry that an offset names in a row of registers, which are 16 bytes apart, or -1. */
export function indexIn(first: number, count: number, offset: number): number {
  return offset >= first && offset < first + 16 * count ? (offset - first) >> 4 : -1;
}

/** The page as the running processor sees it. Only whole, aligned writes count. */
export function registerPage(bus: ApicBus): RegisterHandler {
  return {
    read(offset: number, size: AccessSize): number {
      if (offset & 0xc) return 0;
      const value = bus.members[bus.activeProcessor].readRegister(offset & ~3) >>> (8 * (offset & 3));
      return size === 4 ? value : value & ((1 << (8 * size)) - 1);
    },
    write(offset: number, size: AccessSize, value: number): void {
      if (size === 4 && (offset & 0xf) === 0) bus.members[bus.activeProcessor].writeRegister(offset, value);
    },
  };
}
