import type { HypervisorCaller } from "@vm/pdm";
import { DOMID_SELF, GUEST_DOMAIN } from "../abi/constants.js";
import type { Members, Structure, Values } from "../abi/structure.js";
import type { Domain } from "../domain/domain.js";
import { Refusal } from "../domain/refusal.js";

const ARGUMENT_REGISTERS = { 32: ["rbx", "rcx", "rdx"], 64: ["rdi", "rsi", "rdx"] } as const;

/** Carries out one operation of a hypercall. @returns Its result, by default 0. To fail, it throws a `Refusal`. */
export type Operation = (call: Hypercall, domain: Domain) => number | void;
/** By the hypercall's first argument. */
export type Operations = Readonly<Record<number, Operation | undefined>>;

/** A hypercall's registers, and the structure that one of them points to. */
export class Hypercall {
  readonly width: 32 | 64;
  readonly vcpu: number;
  private readonly caller: HypervisorCaller;

  constructor(caller: HypervisorCaller) {
    this.caller = caller;
    this.width = caller.is64Bit ? 64 : 32;
    this.vcpu = caller.processorIndex;
  }

  /** An argument that is declared as a pointer. */
  pointer(index: number): bigint {
    return BigInt.asUintN(this.width, this.caller.getRegister(ARGUMENT_REGISTERS[this.width][index]));
  }

  /** An argument that is declared as an `unsigned int`. */
  integer(index: number): number {
    return Number(this.pointer(index) & 0xffff_ffffn);
  }

  read<M extends Members>(structure: Structure<M>, address: bigint = this.pointer(1)): Values<M> {
    const layout = structure[this.width];
    return layout.decode(this.readBytes(address, layout.size));
  }

  /** Changes some members of the structure that the second argument points to. */
  update<M extends Members>(structure: Structure<M>, values: Partial<Values<M>>): void {
    const layout = structure[this.width];
    this.writeBytes(this.pointer(1), layout.encode(values, this.readBytes(this.pointer(1), layout.size)));
  }

  writeBytes(address: bigint, bytes: Uint8Array): void {
    if (!this.caller.write(address, bytes)) throw new Refusal("EFAULT");
  }

  private readBytes(address: bigint, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    if (!this.caller.read(address, bytes)) throw new Refusal("EFAULT");
    return bytes;
  }
}

export function isOwnDomain(domainId: number): boolean {
  return domainId === DOMID_SELF || domainId === GUEST_DOMAIN;
}

export function checkOwnDomain(domainId: number): void {
  if (!isOwnDomain(domainId)) throw new Refusal("EPERM");
}

export function checkVcpu({ wiring }: Domain, vcpu: number): number {
  if (vcpu >= wiring.processorCount) throw new Refusal("ENOENT");
  return vcpu;
}

/** For what Linux asks in order to learn whether it is there, and does without. Nobody needs to hear of that. */
export function decline(): never {
  throw new Refusal("ENOSYS");
}
