import type { AccessSize, GuestMemory, PortBus } from "@vm/pdm";
import { KVM, STRUCT } from "../kernel/abi.js";
import type { Struct } from "../kernel/struct.js";
import { throughA20 } from "./memory-slots.js";

const { kvm_run: RUN } = STRUCT;

/** A string instruction may bring many elements at once. */
export function accessPorts(run: Struct, ports: PortBus): void {
  const port = run.get(RUN["io.port"], 2);
  const size = run.get(RUN["io.size"], 1) as AccessSize;
  const isWrite = run.get(RUN["io.direction"], 1) === KVM.EXIT_IO_OUT;
  const start = run.get(RUN["io.data_offset"], 4);
  for (let at = start, end = start + size * run.get(RUN["io.count"], 4); at < end; at += size) {
    if (isWrite) ports.write(port, size, run.get(at, size));
    else run.set(at, size, ports.read(port, size));
  }
}

/** Whatever has no slot: a device, a write to ROM, or nothing at all. */
export function accessMemory(run: Struct, memory: GuestMemory): void {
  const physical = run.get(RUN["mmio.phys_addr"], 4) + run.get(RUN["mmio.phys_addr"] + 4, 4) * 2 ** 32;
  const address = throughA20(memory, physical);
  const data = run.bytes.subarray(RUN["mmio.data"], RUN["mmio.data"] + run.get(RUN["mmio.len"], 4));
  if (run.get(RUN["mmio.is_write"], 1)) memory.write(address, data);
  else memory.read(address, data);
}
