import type { GeneralRegister } from "./processor-state.js";

/** What CPUID leaves in EAX, EBX, ECX and EDX. */
export type CpuidLeaf = readonly [eax: number, ebx: number, ecx: number, edx: number];

/** The processor that has turned to the hypervisor. It is valid only until the hypervisor returns. */
export interface HypervisorCaller {
  /** The number of processors that were added before it. */
  readonly processorIndex: number;
  readonly privilegeLevel: number;
  /** It runs 64-bit code. */
  readonly is64Bit: boolean;
  getRegister(name: GeneralRegister): bigint;
  setRegister(name: GeneralRegister, value: bigint): void;
  /** Reads at a linear address, with the caller's rights. @returns False where that would fault. Nothing is raised. */
  read(address: bigint, target: Uint8Array): boolean;
  /** The same for a write. One that fails may have written its first part. */
  write(address: bigint, source: Uint8Array): boolean;
}

/** What answers a guest that looks for a hypervisor. */
export interface Hypervisor {
  /** One of CPUID's leaves from 0x40000000 to 0x4FFFFFFF. */
  cpuid(caller: HypervisorCaller, leaf: number, subleaf: number): CpuidLeaf;
  /** A model-specific register that the processor does not have. `undefined` raises #GP. */
  readMsr(caller: HypervisorCaller, number: number): bigint | undefined;
  /** The same for a write. `false` raises #GP. */
  writeMsr(caller: HypervisorCaller, number: number, value: bigint): boolean;
  /** VMCALL or VMMCALL, at any privilege level. The caller goes on with its next instruction. */
  hypercall(caller: HypervisorCaller): void;
  /**
   * How far a processor's time-stamp counter is ahead of the clock. It is told when it is attached, and whenever the
   * counter is set: by the guest, a reset or a new state.
   */
  setTimeStampOffset(processorIndex: number, offset: bigint): void;
}
