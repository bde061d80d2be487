import type { Hypervisor } from "@vm/pdm";
import { describe, expect, test, vi } from "vitest";
import { createMachine, type Tier, TIERS } from "./machine.js";

const [UD_HANDLER, GP_HANDLER] = [0x2000n, 0x2100n];

describe.each(Object.keys(TIERS) as Tier[])("a hypervisor on the %s tier", (tier) => {
  /** Runs real-mode code up to a HLT. */
  function run(hex: string, registers: object, answers?: Partial<Hypervisor>) {
    const { engine, processor, bytes } = createMachine(tier);
    const hypervisor: Hypervisor = {
      cpuid: () => [0, 0, 0, 0],
      readMsr: () => undefined,
      writeMsr: () => false,
      hypercall: () => undefined,
      setTimeStampOffset: () => undefined,
      ...answers,
    };
    if (answers) engine.attachHypervisor(hypervisor);
    bytes.fill(0xf4, 0x1000, 0x3000).write(hex, 0x1000, "hex");
    bytes.writeUInt32LE(Number(UD_HANDLER) - 1, 4 * 6);
    bytes.writeUInt32LE(Number(GP_HANDLER) - 1, 4 * 13);
    const state = processor.getState();
    Object.assign(state.segments.cs, { selector: 0, base: 0n });
    Object.assign(state.registers, { rip: 0x1000n, rsp: 0x8000n }, registers);
    processor.setState(state);
    expect(processor.run(10_000)).toBe("halted");
    return { ...processor.getState().registers, bytes };
  }

  test.each(["0f01c1", "0f01d9"])("gets the hypercall %s, which is undefined without it", (hex) => {
    expect(run(hex, {}).rip).toBe(UD_HANDLER);
    const copy = new Uint8Array(1500);
    const hypercall: Hypervisor["hypercall"] = (caller) => {
      expect(caller).toMatchObject({ processorIndex: 0, privilegeLevel: 0, is64Bit: false });
      expect([caller.read(0x1000n, copy), caller.write(caller.getRegister("rdi"), copy)]).toEqual([true, true]);
      caller.setRegister("rax", caller.getRegister("rbx") + 1n);
    };
    // inc bx; the hypercall; inc ax
    const { rax, rip, bytes } = run(`43${hex}40`, { rbx: 5n, rdi: 0x4f00n }, { hypercall });
    expect([rax, rip]).toEqual([8n, 0x1006n]);
    expect(bytes.subarray(0x4f00, 0x4f00 + 1500)).toEqual(bytes.subarray(0x1000, 0x1000 + 1500));
  });

  test("answers its own leaves of CPUID and no others", () => {
    const cpuid: Hypervisor["cpuid"] = (_, leaf, subleaf) => [leaf, subleaf, 3, -1];
    const asked = { rax: 0x4000_0003n, rcx: 2n };
    expect(run("0fa2", asked, { cpuid })).toMatchObject({ rax: 0x4000_0003n, rbx: 2n, rcx: 3n, rdx: 0xffff_ffffn });
    expect(run("0fa2", asked)).toMatchObject({ rax: 0n, rbx: 0n, rcx: 0n, rdx: 0n });
    expect(run("0fa2", { rax: 0n }, { cpuid }).rax).toBe(0x16n);
  });

  test("has the model-specific registers that the processor lacks", () => {
    const writeMsr = vi.fn(() => true);
    const registers = { rcx: 0x4000_0000n, rdx: 1n, rax: 2n };
    expect(run("0f300f32", registers, { writeMsr, readMsr: () => 7n })).toMatchObject({ rax: 7n, rdx: 0n });
    // PAT refuses the memory type 2.
    expect(run("0f30", { ...registers, rcx: 0x277n }, { writeMsr }).rip).toBe(GP_HANDLER);
    expect(writeMsr.mock.calls).toEqual([[expect.anything(), 0x4000_0000, 0x1_0000_0002n]]);
    for (const hex of ["0f30", "0f32"]) expect(run(hex, registers, {}).rip).toBe(GP_HANDLER);
  });

  test("hears of a write to the time-stamp counter", () => {
    const setTimeStampOffset = vi.fn();
    run("0f30", { rcx: 0x10n, rdx: 0n, rax: 5000n }, { setTimeStampOffset });
    expect(setTimeStampOffset).toHaveBeenNthCalledWith(1, 0, 0n);
    expect(setTimeStampOffset).toHaveBeenLastCalledWith(0, 5000n);
  });
});
