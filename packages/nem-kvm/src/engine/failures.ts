import { KvmError } from "../errors.js";
import { EXIT, STRUCT } from "../kernel/abi.js";
import type { Vcpu } from "../kernel/vcpu.js";

const { kvm_run: RUN, kvm_regs: REGS } = STRUCT;
const REMEDY = "Use the engine jit.";

/** By the low half of the hardware's code: Intel SDM vol. 3D appendix C, and AMD APM vol. 2 appendix C. */
const ENTRY_FAILURES: Readonly<Record<number, string>> = {
  0x21: "VT-x finds the guest's state invalid",
  0x22: "VT-x cannot load a model-specific register",
  0x29: "the host had a machine check",
  0xffff: "AMD-V finds the guest's state invalid",
};

/** Explains an exit after which the guest cannot go on. */
export function failureOf({ run, descriptor }: Vcpu, exit: number): KvmError {
  const place = `at RIP 0x${descriptor.read("KVM_GET_REGS", REGS).get64(REGS.rip).toString(16)}`;
  if (exit === EXIT.FAIL_ENTRY) {
    const code = run.get(RUN["fail_entry.hardware_entry_failure_reason"], 4);
    const reason = `${ENTRY_FAILURES[code & 0xffff] ?? "the hardware refuses"} (code 0x${code.toString(16)})`;
    return new KvmError("KVM_FAILED_ENTRY", `KVM cannot enter the guest ${place}: ${reason}. ${REMEDY}`);
  }
  const reason =
    exit === EXIT.INTERNAL_ERROR
      ? `internal error ${run.get(RUN["internal.suberror"], 4)}`
      : `the unexpected exit reason ${exit}`;
  return new KvmError("KVM_CANNOT_CONTINUE", `KVM stops the guest ${place} with ${reason}. ${REMEDY}`);
}

/** The hardware lets a guest use more than CPUID offers. */
export function stateBeyondCpuid(cause: RangeError): KvmError {
  const problem = `The guest has used a feature of the host's processor that CPUID does not offer. ${cause.message}`;
  return new KvmError("KVM_CANNOT_CONTINUE", `${problem} ${REMEDY}`, { cause });
}
