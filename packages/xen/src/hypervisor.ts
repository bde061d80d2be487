import { PAGE_SIZE, PROCESSOR_CLOCK_HZ, type CpuidLeaf, type Hypervisor } from "@vm/pdm";
import { GUEST_DOMAIN, XEN_CPUID, XEN_HVM_CPUID, XEN_VERSION } from "./abi/constants.js";
import type { Domain } from "./domain/domain.js";
import { serveHypercall } from "./hypercalls/dispatch.js";

const HYPERCALL_PAGE_MSR = 0x4000_0000;
const STUB_BYTES = 32;
/** The counter runs untouched, so a guest may use it as its clock. */
const TSC_MODE_NEVER_EMULATE = 2;
const HVM_FEATURES = XEN_HVM_CPUID.VCPU_ID_PRESENT | XEN_HVM_CPUID.DOMID_PRESENT | XEN_HVM_CPUID.UPCALL_VECTOR;
const NOTHING: CpuidLeaf = [0, 0, 0, 0];

/** The leaves of `arch-x86/cpuid.h`, counted from the first. */
function describe(leaf: number, subleaf: number, vcpu: number): CpuidLeaf {
  switch (leaf) {
    case 0:
      return [XEN_CPUID.FIRST_LEAF + 4, XEN_CPUID.SIGNATURE_EBX, XEN_CPUID.SIGNATURE_ECX, XEN_CPUID.SIGNATURE_EDX];
    case 1:
      return [XEN_VERSION, 0, 0, 0];
    case 2:
      return [1, HYPERCALL_PAGE_MSR, 0, 0];
    case 3:
      return subleaf === 0 ? [0, TSC_MODE_NEVER_EMULATE, PROCESSOR_CLOCK_HZ / 1000, 0] : NOTHING;
    case 4:
      return [HVM_FEATURES, vcpu, GUEST_DOMAIN, 0];
    default:
      return NOTHING;
  }
}

/** For each hypercall `mov eax, number; vmcall; ret`, with `int3` in between. */
function hypercallPage(): Uint8Array {
  const page = new Uint8Array(PAGE_SIZE).fill(0xcc);
  for (let number = 0; number < PAGE_SIZE / STUB_BYTES; number++)
    page.set([0xb8, number, 0, 0, 0, 0x0f, 0x01, 0xc1, 0xc3], number * STUB_BYTES);
  return page;
}

/** The side of Xen that the processors see. */
export function createHypervisor(domain: Domain): Hypervisor {
  return {
    cpuid: (caller, leaf, subleaf) => describe(leaf - XEN_CPUID.FIRST_LEAF, subleaf, caller.processorIndex),
    readMsr: (_, number) => (number === HYPERCALL_PAGE_MSR ? 0n : undefined),
    // The low bits choose one of several pages, and there is only one.
    writeMsr: (_, number, value) =>
      number === HYPERCALL_PAGE_MSR &&
      value % BigInt(PAGE_SIZE) === 0n &&
      domain.ram.write(Number(value), hypercallPage()),
    hypercall: (caller) => serveHypercall(caller, domain),
    setTimeStampOffset: (vcpu, offset) => domain.sharedInfo.setTimeStampOffset(vcpu, offset),
  };
}
