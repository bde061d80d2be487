// Each failure names its cause. The kernel is the real one, with one answer changed where it cannot be made to fail.
import { GuestMemory, PortBus } from "@vm/pdm";
import { describe, expect, onTestFinished, test } from "vitest";
import { createEngine } from "../../../cpu/src/index.js";
import { TestInterruptController } from "../../../cpu/test/machine.js";
import { CAP, ERRNO, EXIT, IOCTL, STRUCT } from "../../src/kernel/abi.js";
import { Struct } from "../../src/kernel/struct.js";
import { probeKvm } from "../../src/kvm.js";
import { loadLinux } from "../../src/node/open-kvm.js";

const linux = await loadLinux();
const failure = (code: string, text: string) =>
  expect.objectContaining({ code, message: expect.stringContaining(text) });

/** @param answer - Gets each call after the kernel has, and may give another result. */
function probeWith(answer: (request: number, argument, run: Struct) => number | void) {
  let run: Struct;
  const system = {
    ...linux,
    map: (descriptor, size) => {
      const pages = linux.map(descriptor, size);
      run = new Struct(pages.bytes);
      return pages;
    },
    ioctl(descriptor, request, argument) {
      const result = linux.ioctl(descriptor, request, argument);
      return answer(request, argument, run) ?? result;
    },
  };
  return probeKvm(system, "/dev/kvm", createEngine);
}

function runWithExit(reason: number, detail: number) {
  const kvm = probeWith((request, _argument, run) => {
    if (request !== IOCTL.KVM_RUN || run.get(STRUCT.kvm_run.immediate_exit, 1)) return undefined;
    run.set(STRUCT.kvm_run.exit_reason, 4, reason).set(STRUCT.kvm_run["internal.suberror"], 4, detail);
    return 0;
  });
  const memory = new GuestMemory(0x1000);
  const rom = memory.allocate("rom", 0x1000);
  rom.bytes.set([0xeb, 0xfe], 0xff0);
  memory.map(0xffff_f000, rom, { readOnly: true });
  const engine = kvm.createEngine({ memory, ports: new PortBus(), clock: { now: () => 0 } });
  onTestFinished(() => engine.dispose());
  const processor = engine.addProcessor(new TestInterruptController());
  for (let turn = 0; turn < 100; turn++) processor.run(1e6);
}

describe("a message names", () => {
  test("a missing capability", () => {
    const probe = () =>
      probeWith((request, cap) => (request === IOCTL.KVM_CHECK_EXTENSION && cap === CAP.SREGS2 ? 0 : undefined));
    expect(probe).toThrow(failure("KVM_MISSING_CAPABILITY", "lacks KVM_CAP_SREGS2. Use Linux 5.16"));
  });

  test("an instruction that the host's processor lacks", () => {
    const probe = () =>
      probeWith((request, list) => {
        if (request !== IOCTL.KVM_GET_SUPPORTED_CPUID) return;
        const popcnt = STRUCT.kvm_cpuid2.sizeof + STRUCT.kvm_cpuid_entry2.sizeof + STRUCT.kvm_cpuid_entry2.ecx + 2;
        list[popcnt] &= 0x7f;
      });
    expect(probe).toThrow(failure("KVM_MISSING_CAPABILITY", "bit 23 of ECX in CPUID leaf 0x1."));
  });

  test("another hypervisor", () => {
    const probe = () => probeWith((request) => (request === IOCTL.KVM_CREATE_VM ? -ERRNO.EBUSY : undefined));
    expect(probe).toThrow(failure("KVM_CALL_FAILED", "KVM_CREATE_VM with EBUSY. Another hypervisor"));
  });

  test.each([
    [EXIT.FAIL_ENTRY, 0x8000_0021, "KVM_FAILED_ENTRY", "at RIP 0xfff0: VT-x finds the guest's state invalid"],
    [EXIT.FAIL_ENTRY, 0xffff_ffff, "KVM_FAILED_ENTRY", "at RIP 0xfff0: AMD-V finds the guest's state invalid"],
    [EXIT.INTERNAL_ERROR, 4, "KVM_CANNOT_CONTINUE", "at RIP 0xfff0 with internal error 4"],
  ])("exit %i with %i", (reason, detail, code, text) => {
    expect(() => runWithExit(reason, detail)).toThrow(failure(code, text));
  });

  test("a deterministic host", () => {
    const host = { memory: new GuestMemory(0), ports: new PortBus(), clock: { now: () => 0 }, deterministic: true };
    expect(() => probeWith(() => {}).createEngine(host)).toThrow("cannot run deterministically");
  });
});
