import { GuestMemory, PAGE_SIZE } from "@vm/pdm";
import { EXIT } from "../kernel/abi.js";
import type { KvmDevice } from "../kernel/device.js";

const RESET_VECTOR = 0xffff_fff0;
const [NOP, HLT] = [0x90, 0xf4];

const verdicts = new WeakMap<KvmDevice, boolean>();

/** Whether a breakpoint stops a guest. Under another hypervisor, KVM may take one that then never fires. */
export function debugRegistersWork(device: KvmDevice): boolean {
  const verdict = verdicts.get(device) ?? tryBreakpoint(device);
  verdicts.set(device, verdict);
  return verdict;
}

function tryBreakpoint(device: KvmDevice): boolean {
  const page = new GuestMemory(PAGE_SIZE).allocate("code", PAGE_SIZE).bytes;
  page.set([NOP, NOP, HLT], RESET_VECTOR % PAGE_SIZE);
  const machine = device.createMachine();
  try {
    machine.addSlot(0, 2 ** 32 - PAGE_SIZE, page, true);
    const vcpu = machine.addVcpu();
    vcpu.breakpoints = [BigInt(RESET_VECTOR + 1)];
    let exit;
    do exit = vcpu.enter();
    while (exit === EXIT.INTR);
    return exit === EXIT.DEBUG;
  } finally {
    machine.close();
    page.fill(0); // Until here the page must not be collected.
  }
}
