import { expect, test, vi } from "vitest";
import { checkAgainstRandomGuest, range, readMemory, testBench, writeMemory } from "../../test-support.js";
import { E1000 } from "./device.js";

const BAR = 0xe000_0000;
const MAC = [2, 4, 6, 8, 10, 12];
const [CTRL, EECD, EERD, MDIC, ICR, IMS, RCTL, TCTL] = [0, 0x10, 0x14, 0x20, 0xc0, 0xd0, 0x100, 0x400];
const [RDH, RDT, TDH, TDT] = [0x2810, 0x2818, 0x3810, 0x3818];
const [RECEIVE_RING, TRANSMIT_RING, BUFFERS] = [0x1000, 0x2000, 0x10000];
const [ENABLE, BROADCAST, STRIP_FCS] = [2, 1 << 15, 1 << 26];
const frameTo = (address, length = 60) => Buffer.concat([Buffer.from(address), Buffer.alloc(length - 6, 0x55)]);

/** A card with rings of eight descriptors, and seven receive buffers. */
function card(bench = testBench()) {
  const { memory } = bench;
  const ram = memory.allocate("ram", 2 ** 20);
  memory.map(0, ram);
  const sent = [];
  const port = {
    send: (frame) => sent.push(Buffer.from(frame)),
    attach: (receive) => (port.receive = receive),
    resume: vi.fn(),
  };
  const device = new E1000(bench, { ...bench, port, macAddress: Uint8Array.from(MAC) });
  const read = (offset) => readMemory(memory, BAR + offset);
  const write = (offset, value) => writeMemory(memory, BAR + offset, value);
  const bytes = Buffer.from(ram.bytes.buffer, ram.bytes.byteOffset, ram.bytes.length);
  device.pci.write(0x10, 4, BAR);
  device.pci.write(0x14, 4, 0xc000);
  device.pci.write(0x04, 2, 7);
  for (const index of range(0, 8)) bytes.writeUInt32LE(BUFFERS + 0x1000 * index, RECEIVE_RING + 16 * index);
  const setup = [0x2800, RECEIVE_RING, 0x2808, 128, RDT, 7, 0x3800, TRANSMIT_RING, 0x3808, 128, TCTL, ENABLE];
  for (const at of range(0, setup.length / 2, 2)) write(setup[at], setup[at + 1]);
  write(RCTL, ENABLE | STRIP_FCS);

  /** `fields` is the descriptor's second half, after the length. */
  function transmit(data, fields, address = 0x80000) {
    const at = TRANSMIT_RING + 16 * read(TDT);
    if (address < BAR) bytes.set(data, address);
    bytes.writeUInt32LE(address, at);
    bytes.set([data.length, data.length >> 8, ...fields], at + 8);
    write(TDT, (read(TDT) + 1) % 8);
    return bytes[at + 12];
  }
  const received = (index) => [8, 12, 14].map((field) => bytes.readUInt16LE(RECEIVE_RING + 16 * index + field));
  return { bench, device, port, sent, bytes, read, write, transmit, received };
}

test("the EEPROM gives the address and its checksum, through EERD and bit by bit", () => {
  const { read, write } = card();
  const words = range(0, 64).map((address) => (write(EERD, (address << 8) | 1), read(EERD) >>> 16));
  expect([...words.slice(0, 3), words.reduce((sum, word) => sum + word) & 0xffff]).toEqual([
    0x402, 0x806, 0xc0a, 0xbaba,
  ]);
  const clock = (bit) => (write(EECD, 2 | (bit << 2)), write(EECD, 3 | (bit << 2)), (read(EECD) >> 3) & 1);
  [..."110000001"].forEach((bit) => clock(Number(bit)));
  expect(
    Number.parseInt(
      range(0, 32)
        .map(() => clock(0))
        .join(""),
      2,
    ),
  ).toBe(0x0806_0c0a);
});

test("the filter follows the exact addresses, the broadcast bit and the multicast table", () => {
  const { port, read, write } = card();
  const accepted = () =>
    [MAC, [2, 4, 6, 8, 10, 13], Array(6).fill(0xff), [1, 0, 0x5e, 0, 0x30, 0x12]].map((address) => {
      const head = read(RDH);
      port.receive(frameTo(address));
      return read(RDH) - head;
    });
  expect(accepted()).toEqual([1, 0, 0, 0]);
  write(RCTL, ENABLE | BROADCAST);
  write(0x5200 + 4 * (0x123 >> 5), 1 << (0x123 & 31));
  expect(accepted()).toEqual([1, 0, 1, 1]);
});

test("a frame is padded or spread over buffers, interrupts, and waits while the ring is full", () => {
  const { bench, port, read, write, received } = card();
  write(IMS, 0x80);
  write(RCTL, ENABLE | (3 << 16));
  expect([20, 600, 1000].map((length) => port.receive(frameTo(MAC, length)))).toEqual([true, true, false]);
  expect(range(0, 4).map(received)).toEqual([
    [64, 7, 0],
    [256, 1, 0],
    [256, 1, 0],
    [92, 7, 0],
  ]);
  expect([bench.interrupt.high, read(ICR) & 0x80, bench.interrupt.high]).toEqual([true, 0x80, false]);
  port.resume.mockClear();
  write(RDT, 0);
  expect([port.resume.mock.calls.length, port.receive(frameTo(MAC, 1000))]).toEqual([1, true]);
});

test("legacy descriptors are joined, summed and tagged, and the tag comes off again in loopback", () => {
  const { sent, write, transmit, received } = card();
  write(CTRL, 1 << 30);
  expect(transmit(frameTo(MAC, 12), [0, 0, 0, 0, 0, 0])).toBe(0);
  expect(transmit([8, 0, 0, 0, 0x12, 0x34], [14, 0x4d, 0, 14, 5, 0])).toBe(1);
  expect(sent.map((frame) => frame.toString("hex", 12))).toEqual(["810000050800edcb1234"]);
  write(MDIC, (1 << 26) | (1 << 21) | 0x4000);
  transmit(frameTo(MAC, 100), [0, 0x41, 0, 0, 5, 0]);
  expect([sent.length, received(0)]).toEqual([1, [100, 0x0f, 5]]);
});

test("an endless packet is dropped, over several turns", () => {
  const { bench, sent, bytes, read, write, transmit } = card();
  for (const index of range(0, 7)) bytes.set([0xff, 0xff, 0, index === 6 ? 1 : 0], TRANSMIT_RING + 16 * index + 8);
  write(TDT, 7);
  expect(read(TDH)).toBe(4);
  bench.clock.advance(1e6);
  transmit(frameTo(MAC), [0, 1, 0, 0, 0, 0]);
  expect([sent, bench.reports]).toEqual([[frameTo(MAC)], [expect.stringContaining("is longer than")]]);
});

test("a buffer on the card's own registers does not reach them, and without bus mastering nothing moves", () => {
  const { device, port, sent, bytes, read, transmit } = card();
  bytes.writeUInt32LE(BAR, RECEIVE_RING);
  port.receive(frameTo(MAC));
  expect([read(CTRL), read(RDH)]).toEqual([0x241, 1]);
  device.pci.write(0x04, 2, 3);
  port.receive(frameTo(MAC));
  transmit(frameTo(MAC), [0, 1, 0, 0, 0, 0]);
  expect([read(RDH), sent]).toEqual([1, []]);
});

test("it survives a random guest", () => {
  const ports = new Map();
  const offsets = [CTRL, EECD, EERD, MDIC, ICR, 0xc8, IMS, RCTL, TCTL, 0x2808, RDH, RDT, 0x3808, TDH, TDT, 0x1fffc];
  const create = (bench) => {
    const { device, port, bytes } = card(bench);
    for (const at of range(0, 128)) bytes[TRANSMIT_RING + at] = at % 16 < 8 ? 0 : Math.imul(at, 0x9e3779b1) >>> 24;
    bench.memory.map(0, bench.memory.blocks[0], { readOnly: true }); // The twin gets no copy of the memory.
    ports.set(device, port);
    return device;
  };
  const poke = (device, value) => ports.get(device).receive(frameTo(MAC, 6 + (value % 2000)));
  return checkAgainstRandomGuest(create, [0xc000, 0xc004, ...offsets.map((offset) => BAR + offset)], poke);
});
