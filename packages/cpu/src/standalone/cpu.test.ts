import { describe, expect, test } from "vitest";
import { Cpu } from "../index.js";

const HLT = 0xf4;

describe.each(["jit", "interpreter"])("a bare processor on the %s", (tier) => {
  function load(code, options = {}) {
    const cpu = new Cpu({ tier, ...options });
    cpu.map(0x1000, 0x1000);
    cpu.write(0x1000, code);
    cpu.registers.rip = 0x1000n;
    return cpu;
  }

  test("stops after exactly the instructions asked for, and goes on from there", () => {
    const cpu = load([0x48, 0x01, 0xc8, 0xe2, 0xfb, HLT]); // again: add rax, rcx; loop again
    cpu.registers.rcx = 100_000n;
    expect(cpu.run(100_001)).toEqual({ reason: "limit" });
    expect(cpu.registers).toMatchObject({ rcx: 50_000n, rip: 0x1003n });
    expect(cpu.run()).toEqual({ reason: "halted" });
    expect(cpu.registers).toMatchObject({ rax: 5_000_050_000n, rip: 0x1006n });
  });

  test("reports a page fault, and retries once the page is there", () => {
    const cpu = load([0x48, 0x89, 0x03, HLT]); // mov [rbx], rax
    const address = 0xffff_8000_0000_0ffcn;
    Object.assign(cpu.registers, { rax: -2n, rbx: address });
    cpu.map(address, 4);
    expect(cpu.run()).toEqual({ reason: "exception", name: "#PF", vector: 14, errorCode: 2, address: address + 4n });
    expect([cpu.registers.rip, ...cpu.read(address, 4)]).toEqual([0x1000n, 0, 0, 0, 0]);
    cpu.map(address, 8, { writable: false });
    expect(cpu.run()).toMatchObject({ name: "#PF", errorCode: 3, address });
    cpu.map(address, 8);
    expect(cpu.run()).toEqual({ reason: "halted" });
    expect([...cpu.read(address, 8)]).toEqual([0xfe, 255, 255, 255, 255, 255, 255, 255]);
  });

  test.each([
    [16, 0x2211n],
    [32, 0xf4f4_2211n],
  ])("runs %d-bit code", (bits, rax) => {
    const cpu = load([0xb8, 0x11, 0x22, HLT, HLT, HLT], { bits }); // mov ax or eax, immediate
    expect([cpu.run().reason, cpu.registers.rax]).toEqual(["halted", rax]);
  });

  test("runs code that was rewritten, with a ready x87", () => {
    const cpu = load([0x0f, 0x0b]);
    expect(cpu.run()).toMatchObject({ name: "#UD" });
    cpu.write(0x1000, [0xd9, 0xeb, 0xdd, 0x1b, HLT]); // fldpi; fstp qword [rbx]
    cpu.registers.rbx = 0x1800n;
    cpu.run();
    expect(new Float64Array(cpu.read(0x1800, 8).buffer)[0]).toBe(Math.PI);
  });
});

test("mistakes are named", () => {
  const cpu = new Cpu({ memoryBytes: 2 ** 16 });
  expect(() => cpu.write(0x5000, [1])).toThrow("Nothing is mapped at 0x5000");
  expect(() => cpu.map(2n ** 47n - 1n, 2)).toThrow("not a range of canonical addresses");
  expect(() => cpu.map(0, 2 ** 20)).toThrow("Raise memoryBytes");
  expect(() => (cpu.registers.eax = 1n)).toThrow(TypeError);
  expect(() => new Cpu({ tier: "kvm" })).toThrow('There is no tier "kvm"');
  expect(() => new Cpu({ bits: 8 })).toThrow("16, 32 or 64 bits");
});
