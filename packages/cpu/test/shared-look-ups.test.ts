import fc from "fast-check";
import { expect, test } from "vitest";
import { Cpu } from "../src/index.js";

const [CODE, DATA] = [0x1000, 0x10_0000];
const [BX, SP, BP] = [3, 4, 5];
const INSTRUCTION_BYTES = 8;
/** The first are spent in the middle of a page, until the loop is translated. */
const [CALM_TURNS, WANDERING_TURNS] = [2100, 450];

const int32 = (value) => [...new Uint8Array(Int32Array.of(value).buffer)];
const operand = (base, offset) => [0x80 | base, ...(base === SP ? [0x24] : []), ...int32(offset)];
const padded = (bytes) => [...bytes, ...Array(INSTRUCTION_BYTES - bytes.length).fill(0x90)];

/** Each is padded to one length, so that one which faults can be skipped. In 32-bit code 0x48 is DEC EAX. */
const instruction = fc
  .tuple(fc.constantFrom(BX, SP, BP), fc.integer({ min: -70, max: 70 }))
  .chain(([base, offset]) =>
    fc.constantFrom(
      [0x48, 0x03, ...operand(base, offset)], // add rax, [base + offset]
      [0x32, ...operand(base, offset)], // xor al, [base + offset]
      [0x48, 0x89, ...operand(base, offset)], // mov [base + offset], rax
      [0x66, 0x11, ...operand(base, offset)], // adc [base + offset], ax
      [0x0f, 0x11, ...operand(base, offset)], // movups [base + offset], xmm0
      [0x0f, 0x10, ...operand(base, offset)], // movups xmm0, [base + offset]
      [0x48, 0x8d, 0x5d, offset & 0xff], // lea rbx, [rbp + offset]
      [0x50, 0x58], // push rax; pop rax
      [0xa8, 0x01, 0x74, INSTRUCTION_BYTES + 4], // test al, 1; jz over the next
    ),
  )
  .map(padded);

function play(bits, tier, body) {
  const cpu = new Cpu({ bits, tier, memoryBytes: 1 << 20 });
  const { registers } = cpu;
  const wide = bits === 64 ? [0x48] : [];
  const code = [
    ...[0x89, 0xf3, 0x89, 0xf4, 0x8d, 0x6e, 0x20, 0x90], // mov ebx, esi; mov esp, esi; lea ebp, [esi + 32]
    ...body.flat(),
    ...padded([]),
    ...[...wide, 0x01, 0xfe, 0xff, 0xc9, 0x0f, 0x85], // add rsi, rdi; dec ecx; jnz
  ];
  cpu.map(CODE, 0x1000);
  cpu.write(CODE, [...code, ...int32(-code.length - 4), 0xf4]);
  // Two pages that are not neighbours in storage, one that cannot be written, and then a hole.
  cpu.map(DATA + 0x1000, 0x1000);
  cpu.map(DATA, 0x1000);
  cpu.map(DATA + 0x2000, 0x1000, { writable: false });
  cpu.write(DATA, Array.from({ length: 0x3000 }, (_, index) => (index * index) >> 3)); // prettier-ignore

  const faults = [];
  for (const [turns, step] of [
    [CALM_TURNS, 0],
    [WANDERING_TURNS, 23],
  ]) {
    // prettier-ignore
    Object.assign(registers, { rip: CODE, rsi: DATA + 0x800, rdi: step, rcx: turns });
    for (let stop; (stop = cpu.run()).reason !== "halted";) {
      faults.push([stop.name, stop.errorCode, stop.address, registers.rip, registers.rax].join());
      registers.rip = (registers.rip | BigInt(INSTRUCTION_BYTES - 1)) + 1n;
    }
  }
  return { faults, registers: { ...registers }, data: Buffer.from(cpu.read(DATA, 0x3000)).toString("hex") };
}

test.each([64, 32])("neighbouring accesses in %i-bit code fault and straddle pages as they do one by one", (bits) => {
  let faults = 0;
  const property = fc.property(fc.array(instruction, { minLength: 4, maxLength: 16 }), (body) => {
    const expected = play(bits, "interpreter", body);
    faults += expected.faults.length;
    expect(play(bits, "jit", body)).toEqual(expected);
  });
  fc.assert(property, { seed: 10, numRuns: 25 });
  expect(faults).toBeGreaterThan(100);
});
