import { SCHEDOP, SHUTDOWN, VCPU_SSHOTTMR, VCPUOP } from "../abi/constants.js";
import {
  sched_shutdown,
  vcpu_register_runstate_memory_area,
  vcpu_register_vcpu_info,
  vcpu_runstate_info,
  vcpu_set_singleshot_timer,
} from "../abi/structures.js";
import type { Domain } from "../domain/domain.js";
import { Refusal } from "../domain/refusal.js";
import { checkVcpu, type Hypercall, type Operations } from "./hypercall.js";

/** The second argument of `vcpu_op` names the processor, and the third points to the structure. */
const targetOf = (call: Hypercall, domain: Domain): number => checkVcpu(domain, call.integer(1));

export const vcpuOperations: Operations = {
  [VCPUOP.register_vcpu_info](call, domain) {
    const { mfn, offset } = call.read(vcpu_register_vcpu_info, call.pointer(2));
    domain.sharedInfo.placeVcpuInfo(targetOf(call, domain), mfn, offset);
  },
  // No other domain takes time away, so the area says for good that the processor has run from the start: all zeros.
  [VCPUOP.register_runstate_memory_area](call, domain) {
    targetOf(call, domain);
    const address = BigInt.asUintN(call.width, call.read(vcpu_register_runstate_memory_area, call.pointer(2)).addr);
    if (address !== 0n) call.writeBytes(address, vcpu_runstate_info[call.width].encode({}));
  },
  [VCPUOP.set_singleshot_timer](call, domain) {
    const { timeout_abs_ns, flags } = call.read(vcpu_set_singleshot_timer, call.pointer(2));
    const deadlineNs = Math.min(Number(timeout_abs_ns), Number.MAX_SAFE_INTEGER);
    if (flags & VCPU_SSHOTTMR.future && deadlineNs < domain.wiring.clock.now()) throw new Refusal("ETIME");
    domain.timers.set(targetOf(call, domain), deadlineNs);
  },
  [VCPUOP.stop_singleshot_timer]: (call, domain) => domain.timers.set(targetOf(call, domain), undefined),
  // It is never started.
  [VCPUOP.stop_periodic_timer]: (call, domain) => void targetOf(call, domain),
};

function shutDown(call: Hypercall, { wiring, softReset }: Domain): void {
  const { reason } = call.read(sched_shutdown);
  if (reason === SHUTDOWN.crash) wiring.log.once("xen.crash", "Xen: the guest says that it has crashed.");
  if (reason === SHUTDOWN.poweroff) wiring.powerOff();
  else if (reason === SHUTDOWN.reboot || reason === SHUTDOWN.crash) wiring.requestReset();
  else if (reason === SHUTDOWN.soft_reset) softReset();
  else {
    wiring.log.once("xen.shutdown", `Xen: a shutdown for reason ${reason} is not supported.`);
    throw new Refusal("EINVAL");
  }
}

export const schedulerOperations: Operations = {
  [SCHEDOP.yield]: (call, { wiring }) => wiring.yieldTurn(call.vcpu),
  // Spinlocks wait so. A poll may return early, and the holder of the lock needs the host's one thread.
  [SCHEDOP.poll]: (call, { wiring }) => wiring.yieldTurn(call.vcpu),
  [SCHEDOP.shutdown]: shutDown,
};
