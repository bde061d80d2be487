import { DOMID_SELF, EVTCHNOP, EVTCHNSTAT, GUEST_DOMAIN, NR_VIRQS } from "../abi/constants.js";
import {
  evtchn_alloc_unbound,
  evtchn_bind_ipi,
  evtchn_bind_vcpu,
  evtchn_bind_virq,
  evtchn_send,
  evtchn_status,
} from "../abi/structures.js";
import { Refusal } from "../domain/refusal.js";
import { newPort } from "../state.js";
import { checkOwnDomain, checkVcpu, decline, type Operations } from "./hypercall.js";

export const eventChannelOperations: Operations = {
  [EVTCHNOP.alloc_unbound](call, { events }) {
    const { dom, remote_dom } = call.read(evtchn_alloc_unbound);
    checkOwnDomain(dom);
    const remoteDomain = remote_dom === DOMID_SELF ? GUEST_DOMAIN : remote_dom;
    call.update(evtchn_alloc_unbound, { port: events.open(newPort("unbound", { remoteDomain })) });
  },
  [EVTCHNOP.bind_virq](call, domain) {
    const { virq, vcpu } = call.read(evtchn_bind_virq);
    if (virq >= NR_VIRQS) throw new Refusal("EINVAL");
    call.update(evtchn_bind_virq, {
      port: domain.events.open(newPort("virq", { virq, vcpu: checkVcpu(domain, vcpu) })),
    });
  },
  [EVTCHNOP.bind_ipi](call, domain) {
    const vcpu = checkVcpu(domain, call.read(evtchn_bind_ipi).vcpu);
    call.update(evtchn_bind_ipi, { port: domain.events.open(newPort("ipi", { vcpu })) });
  },
  [EVTCHNOP.bind_vcpu](call, domain) {
    const { port, vcpu } = call.read(evtchn_bind_vcpu);
    domain.events.moveTo(port, checkVcpu(domain, vcpu));
  },
  [EVTCHNOP.status](call, { events }) {
    const { dom, port } = call.read(evtchn_status);
    checkOwnDomain(dom);
    const { kind, vcpu, virq, remoteDomain } = events.describe(port);
    call.update(evtchn_status, { status: EVTCHNSTAT[kind], vcpu, u: BigInt(kind === "virq" ? virq : remoteDomain) });
  },
  [EVTCHNOP.send]: (call, { events }) => events.send(call.read(evtchn_send).port),
  [EVTCHNOP.unmask]: (call, { events }) => events.unmask(call.read(evtchn_send).port),
  [EVTCHNOP.close]: (call, { events }) => events.close(call.read(evtchn_send).port),
  // These belong to the FIFO ABI.
  [EVTCHNOP.init_control]: decline,
  [EVTCHNOP.set_priority]: decline,
};
