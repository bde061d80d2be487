import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BootError, planBoot } from "../index.js";

const MIB = 2 ** 20;
const file = (name, bytes) => ({ name, bytes });
const plan = (bytes, more = {}) => planBoot({ kernel: file("k", bytes), ramBytes: 64 * MIB, ...more });

function withWords(size, words) {
  const bytes = Buffer.alloc(size);
  for (const [offset, value] of Object.entries(words)) bytes.writeUInt32LE(value >>> 0, Number(offset));
  return bytes;
}

const bzImage = (changes = {}) =>
  withWords(1024 + 4096, {
    0x1f0: 0x100,
    0x1f4: 256,
    0x1fe: 0x6aeb_aa55,
    0x202: 0x5372_6448,
    0x206: 0x20f,
    0x210: 0x100,
    0x214: MIB,
    0x22c: 0x7fff_ffff,
    0x230: 2 * MIB,
    0x234: 1,
    0x238: 2047,
    0x258: 16 * MIB,
    0x260: 20 * MIB,
    ...changes,
  });
const header = (offset, flags) => ({ [offset]: 0x1badb002, [offset + 4]: flags, [offset + 8]: -(0x1badb002 + flags) });
const flatKernel = (address = MIB) =>
  withWords(256, {
    ...header(16, 0x10000),
    28: address + 8,
    32: address,
    36: address + 100,
    40: address + 300,
    44: address + 64,
  });
const elf32 = (flags = 3) =>
  withWords(256, {
    0: 0x464c457f,
    4: 0x101,
    16: 0x3_0002,
    24: 0xc010_0010,
    28: 52,
    42: 0x1_0020,
    52: 1,
    56: 128,
    60: 0xc010_0000,
    64: MIB,
    68: 128,
    72: 4096,
    ...header(128, flags),
  });
const elf64 = () =>
  withWords(256, {
    0: 0x464c457f,
    4: 0x102,
    16: 0x3e_0002,
    24: 0x8010_0010,
    28: -1,
    32: 64,
    54: 0x1_0038,
    64: 1,
    72: 128,
    80: 0x8010_0000,
    84: -1,
    88: MIB,
    96: 128,
    104: 4096,
    ...header(128, 3),
  });

/** The RAM after the plan was carried out. */
function load({ segments }) {
  const ram = Buffer.alloc(64 * MIB);
  for (const { address, bytes } of segments) ram.set(bytes, address);
  const word = (address) => ram.readUInt32LE(address);
  const text = (address) => ram.toString("utf8", address, ram.indexOf(0, address));
  return { ram, word, text };
}

describe("Linux", () => {
  test("the zero page leads to the command line, the initrd, the seed and the memory map", () => {
    const result = plan(bzImage(), { initrd: file("i", Buffer.from("initrd")), commandLine: "quiet é" });
    const { ram, word, text } = load(result);
    const zeroPage = result.registers.rsi;
    expect(result.registers.rip).toBe(16 * MIB);
    expect([text(word(zeroPage + 0x228)), text(word(zeroPage + 0x218)), word(zeroPage + 0x21c)]).toEqual([
      "quiet é",
      "initrd",
      6,
    ]);
    expect([word(word(zeroPage + 0x250) + 8), result.randomSeed.address]).toEqual([9, word(zeroPage + 0x250) + 16]);
    expect([ram[zeroPage + 0x1e8], word(zeroPage + 0x2d0 + 60), word(zeroPage + 0x2d0 + 76)]).toEqual([5, MIB, 1]);
  });

  test("a kernel that cannot move loads at 1 MiB, and the initrd keeps below the kernel's limit", () => {
    const result = plan(bzImage({ 0x234: 0, 0x22c: 48 * MIB - 1 }), { initrd: file("i", new Uint8Array(MIB)) });
    expect([result.registers.rip, result.segments.at(-1).address]).toEqual([MIB, 47 * MIB]);
  });
});

describe("Multiboot", () => {
  test.each([
    ["ELF32", elf32()],
    ["ELF64", elf64()],
  ])("a higher-half %s is entered at its physical address", (_, bytes) => {
    const { registers, segments } = plan(bytes);
    expect(registers).toMatchObject({ rip: MIB + 16, rax: 0x2badb002 });
    expect(segments[0]).toEqual({ address: MIB, bytes: bytes.subarray(128), zeroCount: 4096 - 128 });
  });

  test("the header's addresses place a flat file", () => {
    expect(plan(flatKernel()).segments[0]).toEqual({
      address: MIB,
      bytes: flatKernel().subarray(8, 108),
      zeroCount: 200,
    });
  });

  test.each([MIB, 0x9000])("the information describes a kernel at %i without overwriting it", (address) => {
    const more = {
      initrd: file("one", Buffer.from("1")),
      modules: [file("two", Buffer.from("22"))],
      commandLine: "a b",
    };
    const result = plan(flatKernel(address), more);
    const { word, text } = load(result);
    const info = result.registers.rbx;
    const second = word(info + 24) + 16;
    expect([word(address + 8), word(info + 4), text(word(info + 16)), word(info + 20)]).toEqual([
      0x1badb002,
      639,
      "k a b",
      2,
    ]);
    expect([word(second) % 4096, text(word(second)), word(second + 4) - word(second), text(word(second + 8))]).toEqual([
      0,
      "22",
      2,
      "two",
    ]);
    expect([word(info + 44), word(word(info + 48)), word(word(info + 48) + 12)]).toEqual([120, 20, 0x9fc00]);
  });
});

test.each([
  [/is empty/, Buffer.alloc(0)],
  [/not in a known format/, Buffer.from("hello")],
  [/gzip/, Buffer.of(0x1f, 0x8b, 8)],
  [/64-bit ARM/, withWords(64, { 0: 0x5a4d, 0x38: 0x644d5241 })],
  [/another kind of processor/, withWords(64, { 0: 0x464c457f, 4: 0x102, 16: 0xb7_0002 })],
  [/without a Multiboot/, elf32().subarray(0, 128)],
  [/truncated: it has 2000 bytes, and its header calls for 5120/, bzImage().subarray(0, 2000)],
  [/truncated/, elf32().subarray(0, 200)],
  [/zImage/, bzImage({ 0x210: 0 })],
  [/unknown Multiboot features 0x8/, elf32(8)],
  [/no free RAM/, flatKernel(0xb8000)],
  [/once unpacked, does not fit in 32 MiB.*at least 37 MiB/, bzImage(), { ramBytes: 32 * MIB }],
  [/initrd "i" \(30.0 MiB\).*at least 67 MiB/, bzImage(), { initrd: file("i", new Uint8Array(30 * MIB)) }],
  [/2048 bytes, and the kernel takes up to 2047/, bzImage(), { commandLine: "x".repeat(2048) }],
  [/takes no modules/, bzImage(), { modules: [file("m", Buffer.of(1))] }],
])("refuses with %s", (message, bytes, more = {}) => {
  expect(() => plan(bytes, more)).toThrow(message);
});

test.each([
  ["bzImage", bzImage(), 0x1f0],
  ["ELF32", elf32(), 0],
  ["ELF64", elf64(), 0],
  ["flat", flatKernel(), 0],
])("a damaged %s is refused in one line, or stays inside the RAM", (_, original, headerStart) => {
  const damage = fc.array(fc.tuple(fc.nat(127), fc.nat(255)), { maxLength: 4 });
  fc.assert(
    fc.property(damage, fc.option(fc.nat(original.length), { freq: 2, nil: undefined }), (changes, length) => {
      const bytes = Buffer.from(original);
      for (const [offset, value] of changes) bytes[headerStart + offset] = value;
      let result;
      try {
        result = plan(bytes.subarray(0, length), { initrd: file("i", new Uint8Array(5000)) });
      } catch (error) {
        return error instanceof BootError && !error.message.includes("\n");
      }
      return result.segments.every(
        ({ address, bytes, zeroCount = 0 }) => address >= 0 && address + bytes.length + zeroCount <= 64 * MIB,
      );
    }),
    { seed: 1, numRuns: 500 },
  );
});
