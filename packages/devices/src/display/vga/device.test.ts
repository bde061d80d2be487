import { GuestMemory } from "@vm/pdm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { checkAgainstRandomGuest, range, readMemory, testBench, writeMemory } from "../../test-support.js";
import { Vga } from "./device.js";

const FRAME_BUFFER = 0xe000_0000;

function create(bench, vramBytes = 2 ** 20) {
  const vram = bench.memory.allocate("vram", vramBytes);
  return new Vga(bench, { clock: bench.clock, vram, isPrimary: true });
}

function card(vramBytes = 2 ** 20) {
  const bench = { ...testBench(), memory: new GuestMemory(vramBytes) };
  const vga = create(bench, vramBytes);
  vga.pci.write(0x10, 4, FRAME_BUFFER);
  vga.pci.write(0x04, 2, 3);
  const indexed = (port) => (values) =>
    Object.entries(values).forEach(([index, value]) => bench.ports.write(port, 2, (value << 8) | index));
  const vbe = (values) =>
    Object.entries(values).forEach(([index, value]) => {
      bench.ports.write(0x1ce, 2, Number(index));
      bench.ports.write(0x1cf, 2, value);
    });
  bench.outb(0x3c2, 1);
  const planes = (offset) => [...bench.memory.blocks[0].bytes.subarray(4 * offset, 4 * offset + 4)];
  return { ...bench, vga, vbe, planes, sequencer: indexed(0x3c4), graphics: indexed(0x3ce), crtc: indexed(0x3d4) };
}

const pixel = ({ width, bytes }, x, y) => Buffer.from(bytes.buffer).readUInt32LE(4 * (y * width + x));

describe("planar memory", () => {
  test.each([
    ["mode 0, rotated", { 3: 4 }, 0x12, [0x21, 0x21, 0x21, 0x21]],
    ["mode 0, set and reset", { 0: 0b0001, 1: 0b0011 }, 0x12, [0xff, 0x00, 0x12, 0x12]],
    ["mode 0, AND", { 3: 0x08 }, 0x0f, [0x01, 0x02, 0x04, 0x08]],
    ["mode 0, OR", { 3: 0x10 }, 0x0f, [0x1f, 0x2f, 0x4f, 0x8f]],
    ["mode 0, XOR under a mask", { 3: 0x18, 8: 0xf0 }, 0xff, [0xe1, 0xd2, 0xb4, 0x78]],
    ["mode 1", { 5: 1 }, 0, [0x11, 0x22, 0x44, 0x88]],
    ["mode 2", { 5: 2, 8: 0x0f }, 0b0101, [0x1f, 0x20, 0x4f, 0x80]],
    ["mode 3", { 5: 3, 0: 0b1100, 8: 0x3f }, 0xf0, [0x01, 0x02, 0x74, 0xb8]],
  ])("writes in %s", (_, registers, value, expected) => {
    const { memory, sequencer, graphics, planes } = card();
    sequencer({ 2: 15, 4: 6 });
    graphics({ 6: 5, 8: 0xff, ...registers });
    writeMemory(memory, FRAME_BUFFER, 0x8844_2211);
    readMemory(memory, 0xa_0000, 1);
    writeMemory(memory, 0xa_0009, value, 1);
    expect(planes(9)).toEqual(expected);
  });

  test("reads a plane, or compares colours", () => {
    const { memory, sequencer, graphics } = card();
    sequencer({ 4: 6 });
    writeMemory(memory, FRAME_BUFFER, 0xff_f0_cc_aa);
    graphics({ 6: 5, 4: 2 });
    expect(readMemory(memory, 0xa_0000, 1)).toBe(0xf0);
    graphics({ 5: 8, 2: 0b0101, 7: 0b0111 });
    expect(readMemory(memory, 0xa_0000, 1)).toBe(0x20);
  });
});

describe("the frame buffer", () => {
  test.each([
    [15, 0x7c10, 0xff0084],
    [16, 0x07e1, 0x00ff08],
    [24, 0x123456, 0x123456],
    [32, 0xff123456, 0x123456],
    [8, 7, 0xff8200],
  ])("shows %i bits from an offset in a wider picture", (depth, value, colour) => {
    const { memory, vga, vbe, outb } = card();
    const size = (depth + 1) >> 3;
    outb(0x3c8, 7);
    outb(0x3c9, 63, 32, 0);
    vbe({ 1: 101, 2: 50, 3: depth, 4: 0x41, 6: 200, 8: 3, 9: 2 });
    writeMemory(memory, FRAME_BUFFER + size * (200 * 51 + 103), value, size);
    const frame = vga.monitor.screenshot();
    expect([frame.width, frame.height, pixel(frame, 100, 49), pixel(frame, 99, 49)]).toEqual([101, 50, colour, 0]);
  });

  test("reports what a write through a bank changed, and a new mode", () => {
    const { memory, vga, vbe } = card();
    vbe({ 1: 512, 2: 256, 3: 32, 4: 1, 5: 2 });
    const viewer = vga.monitor.watch();
    viewer.update();
    writeMemory(memory, 0xa_0000 + 4 * 40, 0xffffff);
    expect(viewer.update().changed).toEqual([{ x: 32, y: 64, width: 16, height: 16 }]);
    expect(viewer.update().changed).toEqual([]);
    vbe({ 4: 0 });
    expect(viewer.update()).toMatchObject({ resized: true, frame: { width: 640, height: 480 } });
  });

  test("holds 7680 by 4320 pixels", () => {
    const { memory, vga, vbe } = card(2 ** 27);
    vbe({ 1: 7680, 2: 4320, 3: 32, 4: 0xc1 });
    writeMemory(memory, FRAME_BUFFER + 4 * (7680 * 4320 - 1), 0xabcdef);
    expect(pixel(vga.monitor.screenshot(), 7679, 4319)).toBe(0xabcdef);
  });
});

test("splits the screen at the line compare register", () => {
  const { memory, vga, sequencer, graphics, crtc, outb } = card();
  sequencer({ 1: 1, 2: 15, 4: 0x0e });
  graphics({ 5: 0x40, 6: 5, 8: 0xff });
  crtc({ 1: 79, 0x12: 199, 0x13: 40, 0x14: 0x40, 0x17: 0xa3, 0x0d: 80, 0x18: 99 });
  outb(0x3c8, 1);
  outb(0x3c9, 63, 0, 0, 0, 63, 0);
  writeMemory(memory, 0xa_0000, 1, 1);
  writeMemory(memory, 0xa_0000 + 320, 2, 1);
  const frame = vga.monitor.screenshot();
  expect([0, 99, 100, 101].map((y) => pixel(frame, 1, y))).toEqual([0x00ff00, 0, 0xff0000, 0x00ff00]);
});

test("has a vertical retrace 70 times a second", () => {
  const { clock, inb } = card();
  const samples = range(0, 10_000).map(() => (clock.advance(100_000), inb(0x3da) & 8));
  expect(samples.filter((sample, index) => sample && !samples[index - 1])).toHaveLength(70);
});

test("survives a random guest, and follows from its state", () => {
  return checkAgainstRandomGuest(create, [...range(0x3c0, 16), 0x3b4, 0x3d4, 0x3d5, 0x3da, 0x1ce, 0x1cf]);
});

test("draws a frame and takes accesses whatever its registers hold", () => {
  const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length });
  const word = fc.oneof(fc.constantFrom(0, 1, 4, 15, 24, 32, 0xffff), fc.nat(900));
  const registers = fc.record({
    ...{ sequencer: bytes(5), graphics: bytes(9), crtc: bytes(25), attributes: bytes(21) },
    vbe: fc.array(word, { minLength: 10, maxLength: 10 }).map((words) => Uint16Array.from(words)),
  });
  const { vga, memory } = card();
  fc.assert(
    fc.property(registers, fc.nat(0x1_fffc), (values, offset) => {
      vga.state = { ...vga.state, ...values };
      vga.resynchronize();
      writeMemory(memory, 0xa_0000 + offset, readMemory(memory, 0xa_0000 + offset) + 1);
      const { width, height, bytes } = vga.monitor.screenshot();
      expect([width, bytes.length]).toEqual([vga.size.width, 4 * width * height]);
    }),
    { seed: 1, numRuns: 60 },
  );
});
