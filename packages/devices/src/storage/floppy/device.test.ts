import { expect, test } from "vitest";
import { IsaDma } from "../../isa-dma/device.js";
import { checkAgainstRandomGuest, testBench } from "../../test-support.js";
import { addRam, restore, testPort } from "../test-support.js";
import { FloppyController } from "./device.js";

function setUp(size, { readOnly = false, bench = testBench() } = {}) {
  const { inb, outb } = bench;
  const disk = testPort(size, readOnly);
  const ram = addRam(bench);
  const floppy = new FloppyController({ ...bench, dma: new IsaDma(bench).channel(2), drives: [disk] });
  outb(0x3f7, 0);
  function armDma(mode, length) {
    outb(0x0b, mode);
    outb(0x04, 0, 0x10);
    outb(0x05, (length - 1) & 0xff, (length - 1) >> 8);
    outb(0x0a, 2);
  }
  function result() {
    const bytes = [];
    for (disk.serve(); inb(0x3f4) === 0xd0;) bytes.push(inb(0x3f5));
    return bytes;
  }
  return { ...bench, floppy, disk, ram, armDma, result };
}

test.each([
  [0xe6, 0x46],
  [0xc5, 0x4a],
])("command %i waits for DMA, crosses to the other side and survives a restore", (code, mode) => {
  const { outb, armDma, result, disk, ram, floppy, interrupt } = setUp(1440 * 1024);
  ram.fill("floppy");
  outb(0x3f5, code, 0, 2, 0, 18, 2, 18, 0x1b, 0xff);
  expect(result()).toEqual([]);
  armDma(mode, 1024);
  restore(floppy);
  disk.serve();
  expect([interrupt.high, result()]).toEqual([true, [0, 0, 0, 2, 1, 2, 2]]);
  expect(ram.subarray(0x1000, 0x1400)).toEqual(disk.bytes.subarray(89 * 512, 91 * 512));
});

test("a lone boot sector is a 1.44 MB disk, whose rest reads as zeros", () => {
  const { outb, armDma, result, disk, ram } = setUp(512);
  ram.fill(1);
  armDma(0x46, 1024);
  outb(0x3f5, 0xe6, 0, 0, 0, 1, 2, 18, 0x1b, 0xff);
  expect(result()[0]).toBe(0);
  expect(ram.subarray(0x1000, 0x1400)).toEqual(Buffer.concat([disk.bytes], 1024));
});

test("the wrong data rate and write protection have their errors", () => {
  const { outb, result } = setUp(720 * 1024, { readOnly: true });
  outb(0x3f5, 0x4a, 0);
  expect(result().slice(0, 2)).toEqual([0x40, 0x01]);
  outb(0x3f7, 2);
  outb(0x3f5, 0xc5, 0, 0, 0, 1, 2, 9, 0x1b, 0xff);
  expect(result().slice(0, 2)).toEqual([0x40, 0x02]);
});

test("survives a random guest", () => {
  const create = (bench) => setUp(512, { bench }).floppy;
  return checkAgainstRandomGuest(create, [0x3f2, 0x3f4, 0x3f7, ...Array(12).fill(0x3f5)]);
});
