import type { HypervisorCaller } from "@vm/pdm";
import { ERRNO, HYPERCALL } from "../abi/constants.js";
import type { Domain } from "../domain/domain.js";
import { Refusal } from "../domain/refusal.js";
import { eventChannelOperations } from "./events.js";
import { decline, Hypercall, type Operations } from "./hypercall.js";
import { grantTableOperations, memoryOperations } from "./memory.js";
import { hvmOperations, versionOperations } from "./platform.js";
import { schedulerOperations, vcpuOperations } from "./processors.js";

const OPERATIONS: Record<keyof typeof HYPERCALL, Operations> = {
  memory_op: memoryOperations,
  xen_version: versionOperations,
  grant_table_op: grantTableOperations,
  // Its first operation turns an assist on.
  vm_assist: [decline],
  vcpu_op: vcpuOperations,
  sched_op: schedulerOperations,
  event_channel_op: eventChannelOperations,
  hvm_op: hvmOperations,
};

const NAMES = new Map(
  Object.entries(HYPERCALL).map(([name, number]) => [Number(number), name as keyof typeof HYPERCALL]),
);

/** The number comes in EAX, and the result or a negative error number goes back there. */
export function serveHypercall(caller: HypervisorCaller, domain: Domain): void {
  const call = new Hypercall(caller);
  const number = Number(BigInt.asUintN(call.width, caller.getRegister("rax")));
  const result = caller.privilegeLevel === 0 ? carryOut(number, call, domain) : -ERRNO.EPERM;
  caller.setRegister("rax", BigInt.asUintN(call.width, BigInt(result)));
}

function carryOut(number: number, call: Hypercall, domain: Domain): number {
  const name = NAMES.get(number);
  const operation = name && OPERATIONS[name][call.integer(0)];
  if (!operation) {
    const what = name ? `operation ${call.integer(0)} of the hypercall ${name}` : `hypercall ${number}`;
    domain.wiring.log.once(`xen.hypercall.${name ?? "unknown"}`, `Xen: ${what} is not supported.`);
    return -ERRNO.ENOSYS;
  }
  try {
    return operation(call, domain) ?? 0;
  } catch (error) {
    if (error instanceof Refusal) return -error.errno;
    throw error;
  }
}
