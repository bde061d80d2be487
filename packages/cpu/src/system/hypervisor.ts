import { GENERAL_REGISTERS, type GeneralRegister, type HypervisorCaller } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { VECTOR } from "../state/architecture.js";
import { Fault } from "./fault.js";

/** The most that `LinearMemory` moves at once. */
const PIECE_BYTES = 512;

/** The running processor, as a hypervisor sees it. */
export class Caller implements HypervisorCaller {
  readonly processorIndex: number;
  readonly privilegeLevel: number;
  readonly is64Bit: boolean;
  private readonly core: Core;

  constructor(core: Core) {
    this.core = core;
    this.processorIndex = core.signals.apicId;
    this.privilegeLevel = core.state.cpl;
    this.is64Bit = core.state.is64Bit;
  }

  getRegister(name: GeneralRegister): bigint {
    return this.core.state.registers[GENERAL_REGISTERS.indexOf(name)];
  }

  setRegister(name: GeneralRegister, value: bigint): void {
    this.core.state.registers[GENERAL_REGISTERS.indexOf(name)] = value;
  }

  read(address: bigint, target: Uint8Array): boolean {
    return transfer(address, target, (at, piece) => this.core.linear.read(at, piece));
  }

  write(address: bigint, source: Uint8Array): boolean {
    return transfer(address, source, (at, piece) => this.core.linear.write(at, piece));
  }
}

function transfer(address: bigint, bytes: Uint8Array, move: (address: bigint, piece: Uint8Array) => void): boolean {
  try {
    for (let done = 0; done < bytes.length; done += PIECE_BYTES)
      move(address + BigInt(done), bytes.subarray(done, done + PIECE_BYTES));
    return true;
  } catch (thrown) {
    if (thrown instanceof Fault) return false;
    throw thrown;
  }
}

export function callHypervisor(core: Core): void {
  if (!core.hypervisor) throw new Fault(VECTOR.UD);
  core.hypervisor.hypercall(new Caller(core));
}
