import { KvmError } from "../errors.js";
import { ERRNO, IOCTL } from "./abi.js";
import type { HostSystem } from "./host-system.js";
import { Struct } from "./struct.js";

export type Request = keyof typeof IOCTL;

const HINTS: Readonly<Record<number, string>> = {
  [ERRNO.ENOMEM]: " The host is out of memory.",
  [ERRNO.EFAULT]: " The host may be out of memory.",
  [ERRNO.EMFILE]: " The process has too many open files.",
  [ERRNO.EBUSY]: " Another hypervisor, such as VirtualBox or VMware, may hold the processor.",
};

/** @param result - A negative `errno`. */
export function callFailed(call: string, result: number): KvmError {
  const name = Object.entries(ERRNO).find(([, errno]) => errno === -result)?.[0] ?? `error ${-result}`;
  return new KvmError("KVM_CALL_FAILED", `The kernel answers ${call} with ${name}.${HINTS[-result] ?? ""}`);
}

/** An open file of KVM: the device, a virtual machine or a virtual processor. */
export class Descriptor {
  readonly system: HostSystem;
  readonly number: number;

  constructor(system: HostSystem, number: number) {
    this.system = system;
    this.number = number;
  }

  /** @returns The result, or a negative `errno`. */
  attempt(request: Request, argument: number | Struct = 0): number {
    return this.system.ioctl(this.number, IOCTL[request], typeof argument === "number" ? argument : argument.bytes);
  }

  call(request: Request, argument: number | Struct = 0): number {
    let result;
    do result = this.attempt(request, argument);
    while (result === -ERRNO.EINTR);
    if (result < 0) throw callFailed(request, result);
    return result;
  }

  /** Has the kernel fill a new structure. */
  read(request: Request, layout: { readonly sizeof: number }): Struct {
    const struct = new Struct(layout.sizeof);
    this.call(request, struct);
    return struct;
  }

  /** Makes a call that gives a new descriptor. */
  create(request: Request, argument: number = 0): Descriptor {
    return new Descriptor(this.system, this.call(request, argument));
  }

  close(): void {
    this.system.close(this.number);
  }
}
