import fc from "fast-check";
import { expect, test } from "vitest";
import { checkAgainstRandomGuest, probeLine, range, testBench } from "../../test-support.js";
import { addRam, restore, testPort } from "../test-support.js";
import { Piix3Ide } from "./device.js";

const BUS_MASTER = 0xc000;
const [READY, DATA, BUSY, FAILED] = [0x50, 0x58, 0xd0, 0x51];

function plugIn(bench) {
  const [disk, cd] = [testPort(2 ** 17), testPort(2 ** 16, true)];
  const drives = [
    { kind: "disk", port: disk, serial: "A" },
    { kind: "cdrom", port: cd, serial: "B" },
  ] as const;
  const slot = { memory: bench.memory, ports: bench.ports, interrupt: probeLine() };
  const ide = new Piix3Ide(slot, { log: bench.log, interrupts: [bench.interrupt, probeLine()], drives });
  ide.pci.write(0x20, 4, BUS_MASTER);
  ide.pci.write(4, 2, 5);
  return { ide, disk, cd };
}

function setUp() {
  const bench = testBench();
  const { inb, outb, ports } = bench;
  const parts = plugIn(bench);
  const command = (code, count, [low, mid, high, device]) =>
    [count, low, mid, high, device, code].forEach((value, index) => outb(0x1f2 + index, value));
  const readData = (length) => Buffer.from(Uint16Array.from({ length: length / 2 }, () => ports.read(0x1f0, 2)).buffer);
  const writeData = (bytes) =>
    range(0, bytes.length / 2, 2).forEach((at) => ports.write(0x1f0, 2, bytes.readUInt16LE(at)));
  function packet(bytes, limit = 0xfffe) {
    command(0xa0, 0, [0, limit & 0xff, limit >> 8, 0x10]);
    writeData(Buffer.concat([Buffer.from(bytes)], 12));
    const blocks = [];
    for (parts.cd.serve(); inb(0x1f7) === DATA;) blocks.push(readData((inb(0x1f4) + 256 * inb(0x1f5) + 1) & ~1));
    return blocks;
  }
  return { ...bench, ...parts, ram: addRam(bench), command, readData, writeData, packet };
}

test("a new disc gives one event and one unit attention, and unlocks the tray", () => {
  const { ide, packet } = setUp();
  const event = () => packet([0x4a, 1, 0, 0, 0x10, 0, 0, 0, 8])[0][4];
  packet([0x1e, 0, 0, 0, 1]);
  expect([event(), ide.isMediumLocked(1)]).toEqual([0, true]);
  ide.noteMediumChange(1);
  restore(ide);
  expect([event(), event(), ide.isMediumLocked(1)]).toEqual([2, 0, false]);
  expect(packet([0x25])).toEqual([]);
  const [sense] = packet([0x03, 0, 0, 0, 18]);
  expect([sense[2], sense[12], packet([0x25]).length]).toEqual([6, 0x28, 1]);
});

test("a PIO read by CHS interrupts before each sector, and not after the last", () => {
  const { command, inb, disk, readData, interrupt } = setUp();
  command(0x20, 2, [3, 0, 0, 0xa1]);
  expect(inb(0x1f7)).toBe(BUSY);
  disk.serve();
  for (const sector of [65, 66]) {
    expect([interrupt.high, inb(0x1f7)]).toEqual([true, DATA]);
    expect(readData(512)).toEqual(disk.bytes.subarray(512 * sector, 512 * sector + 512));
  }
  expect([interrupt.high, inb(0x1f7)]).toEqual([false, READY]);
});

test("with the write cache off, a write is flushed before its interrupt", () => {
  const { command, outb, inb, disk, writeData, interrupt } = setUp();
  outb(0x1f1, 0x82);
  command(0xef, 0, [0, 0, 0, 0xe0]);
  disk.serve();
  command(0xc5, 2, [9, 0, 0, 0xe0]);
  writeData(Buffer.alloc(1024, 7));
  expect(interrupt.high).toBe(false);
  disk.serve();
  expect([disk.served, interrupt.high, inb(0x1f7)]).toEqual([["flush", "write", "flush"], true, READY]);
  expect(disk.bytes.subarray(9 * 512, 11 * 512)).toEqual(Buffer.alloc(1024, 7));
});

test.each([0xc8, 0xca])("DMA command %i scatters over its regions, across a restore", (code) => {
  const { command, outb, inb, ports, disk, ram, ide } = setUp();
  ram.fill("scattered", 0x1000);
  ram.set(new Uint8Array(Uint32Array.of(0x3000, 100, 0x1000, 0x8000_0000 + 924).buffer), 0x100);
  ports.write(BUS_MASTER + 4, 4, 0x100);
  command(code, 2, [4, 0, 0, 0xe0]);
  outb(BUS_MASTER, 1);
  restore(ide);
  disk.serve();
  expect([disk.served.length, inb(BUS_MASTER + 2), inb(0x1f7)]).toEqual([1, 4, READY]);
  const regions = [ram.subarray(0x3000, 0x3000 + 100), ram.subarray(0x1000, 0x1000 + 924)];
  expect(Buffer.concat(regions)).toEqual(disk.bytes.subarray(2048, 3072));
});

test("the end of the disk, a host's error and an unknown command each have their error", () => {
  const { command, inb, disk, reports } = setUp();
  disk.isBroken = true;
  for (const [code, sector, error] of [
    [0x20, 255, 0x10],
    [0x20, 0, 0x40],
    [0xb0, 0, 0x04],
  ]) {
    command(code, 2, [sector, 0, 0, 0xe0]);
    disk.serve();
    expect([inb(0x1f7), inb(0x1f1)]).toEqual([FAILED, error]);
  }
  expect(reports).toEqual([expect.stringContaining("0xb0")]);
});

test("a CD is read in blocks of the guest's limit, and is gone while the tray is open", () => {
  const { packet, cd } = setUp();
  const blocks = packet([0x28, 0, 0, 0, 0, 3, 0, 0, 2], 3000);
  expect(blocks.map((block) => block.length)).toEqual([3000, 1096]);
  expect(Buffer.concat(blocks)).toEqual(cd.bytes.subarray(3 * 2048, 5 * 2048));
  expect(packet([0x25])[0].toString("hex")).toBe("0000001f00000800");
  packet([0x1b, 0, 0, 0, 2]);
  expect(packet([0x25])).toEqual([]);
  const [sense] = packet([0x03, 0, 0, 0, 18]);
  expect([sense[2], sense[12]]).toEqual([2, 0x3a]);
});

test("any packet ends with a status", () => {
  const { packet, inb } = setUp();
  const opcode = fc.constantFrom(
    0,
    3,
    0x12,
    0x1e,
    0x25,
    0x28,
    0x42,
    0x43,
    0x46,
    0x4a,
    0x51,
    0x52,
    0x5a,
    0xa8,
    0xbe,
    0xff,
  );
  const rest = fc.array(fc.constantFrom(0, 0, 0, 1, 2, 0x10, 0x3f, 0xff), { minLength: 11, maxLength: 11 });
  const ends = (first, bytes) => (packet([first, ...bytes]), [READY, FAILED].includes(inb(0x1f7)));
  fc.assert(fc.property(opcode, rest, ends), { seed: 1, numRuns: 400 });
});

test("survives a random guest", () => {
  const commands = [0x20, 0x30, 0xc4, 0xc5, 0xc8, 0xca, 0xec, 0xa0, 0xa1, 0xe7, 0x90, 0x08];
  const pokes = new WeakMap();
  const create = (bench) => {
    const { ide, disk, cd } = plugIn(bench);
    pokes.set(ide, (value) => {
      [disk, cd].forEach((port) => port.serve());
      [1, value & 0x7f, 0, 0].forEach((byte, index) => bench.outb(0x1f2 + index, byte));
      bench.outb(0x1f6, 0xe0 | (value & 0x10));
      bench.outb(0x1f7, commands[value % commands.length]);
    });
    return ide;
  };
  const places = [...range(0x1f0, 8), 0x3f6, ...range(BUS_MASTER, 8)];
  return checkAgainstRandomGuest(create, places, (ide, value) => pokes.get(ide)(value));
});
