import { PAGE_SIZE } from "@vm/pdm";
import { HVM_PARAM, HVMOP, XEN_VERSION, XENFEAT, XENVER } from "../abi/constants.js";
import { xen_feature_info, xen_hvm_evtchn_upcall_vector, xen_hvm_param } from "../abi/structures.js";
import type { Domain } from "../domain/domain.js";
import { Refusal } from "../domain/refusal.js";
import { STORE_PORT } from "../state.js";
import { STORE_ADDRESS } from "../store/ring.js";
import { checkOwnDomain, checkVcpu, decline, type Operations } from "./hypercall.js";

/** Without `hvm_pirqs`, the machine's devices keep their interrupt controllers. */
const FEATURES = (1 << XENFEAT.auto_translated_physmap) | (1 << XENFEAT.hvm_safe_pvclock);
const EXTRA_VERSION = new TextEncoder().encode(".0".padEnd(16, "\0"));

export const versionOperations: Operations = {
  [XENVER.version]: () => XEN_VERSION,
  [XENVER.pagesize]: () => PAGE_SIZE,
  [XENVER.extraversion]: (call) => call.writeBytes(call.pointer(1), EXTRA_VERSION),
  [XENVER.get_features](call) {
    if (call.read(xen_feature_info).submap_idx !== 0) throw new Refusal("EINVAL");
    call.update(xen_feature_info, { submap: FEATURES });
  },
};

function refuseParameter({ wiring }: Domain, verb: string, index: number): never {
  wiring.log.once(`xen.parameter.${verb}`, `Xen: HVM parameter ${index} cannot be ${verb}.`);
  throw new Refusal("EINVAL");
}

export const hvmOperations: Operations = {
  [HVMOP.get_param](call, domain) {
    const { domid, index } = call.read(xen_hvm_param);
    checkOwnDomain(domid);
    const parameters: Record<number, bigint | undefined> = {
      [HVM_PARAM.CALLBACK_IRQ]: domain.state().callback,
      [HVM_PARAM.STORE_PFN]: BigInt(STORE_ADDRESS / PAGE_SIZE),
      [HVM_PARAM.STORE_EVTCHN]: BigInt(STORE_PORT),
      // There is no paravirtual console, so the guest keeps to its serial port and its screen.
      [HVM_PARAM.CONSOLE_PFN]: 0n,
      [HVM_PARAM.CONSOLE_EVTCHN]: 0n,
    };
    call.update(xen_hvm_param, { value: parameters[index] ?? refuseParameter(domain, "read", index) });
  },
  [HVMOP.set_param](call, domain) {
    const { domid, index, value } = call.read(xen_hvm_param);
    checkOwnDomain(domid);
    if (index !== HVM_PARAM.CALLBACK_IRQ) refuseParameter(domain, "set", index);
    domain.callback.setParameter(value);
  },
  [HVMOP.set_evtchn_upcall_vector](call, domain) {
    const { vcpu, vector } = call.read(xen_hvm_evtchn_upcall_vector);
    domain.callback.setVector(checkVcpu(domain, vcpu), vector);
  },
  // A hint for shadow page tables.
  [HVMOP.pagetable_dying]: decline,
};
