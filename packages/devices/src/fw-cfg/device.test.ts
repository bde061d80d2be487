import { expect, test } from "vitest";
import { checkAgainstRandomGuest, range, testBench } from "../test-support.js";
import { FwCfg } from "./device.js";

function setUp() {
  const bench = testBench();
  const ram = bench.memory.allocate("ram", 8192);
  bench.memory.map(0, ram);
  const fwCfg = new FwCfg(bench);
  fwCfg.setFile("opt/b", Buffer.from("second"));
  fwCfg.setFile("opt/a", Buffer.from("first"));
  const bytes = Buffer.from(ram.bytes.buffer, ram.bytes.byteOffset, 8192);
  const read = (key, length) => (
    bench.ports.write(0x510, 2, key),
    Buffer.from(range(0, length).map(() => bench.inb(0x511)))
  );
  const dma = (control, length) => {
    [control, length, 0, 0x1000].forEach((word, index) => bytes.writeUInt32BE(word, 0x100 + 4 * index));
    bench.ports.write(0x518, 4, 0x0001_0000);
    return bytes.readUInt32BE(0x100);
  };
  return { bytes, read, dma };
}

test("lists its files by name, and reads zeros past an end", () => {
  const { read } = setUp();
  expect(read(0, 5).toString()).toBe("QEMU\0");
  const directory = read(0x19, 4 + 128);
  expect([directory.readUInt32BE(0), directory.readUInt32BE(68), directory.toString("latin1", 76, 82)]).toEqual([
    2,
    6,
    "opt/b\0",
  ]);
  expect(read(directory.readUInt16BE(72), 6).toString()).toBe("second");
});

test("DMA selects, skips and reads, and refuses writes and endless reads", () => {
  const { bytes, dma } = setUp();
  bytes.fill(0xff, 0x1000);
  expect([dma(0x20_000c, 2), dma(0x02, 4)]).toEqual([0, 0]);
  expect(bytes.toString("latin1", 0x1000, 0x1005)).toBe("rst\0\xff");
  expect([dma(0x20_0018, 1), dma(0x02, 0xffffffff)]).toEqual([1, 1]);
});

test("survives a random guest, and follows from its state", () => {
  return checkAgainstRandomGuest((bench) => new FwCfg(bench), [0x510, 0x511, 0x514, 0x518]);
});
