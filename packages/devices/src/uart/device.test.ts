import fc from "fast-check";
import { expect, test } from "vitest";
import { checkAgainstRandomGuest, range, testBench } from "../test-support.js";
import { SerialCable } from "./cable.js";
import { Uart } from "./device.js";

const [DATA, IER, IIR, LCR, MCR, LSR, MSR] = range(0x3f8, 7);
const create = ({ ports, clock, interrupt }, cable = new SerialCable()) =>
  new Uart({ ports, clock, interrupt, cable, firstPort: DATA });

function setUp() {
  const bench = testBench();
  const cable = new SerialCable();
  const uart = create(bench, cable);
  const drain = () => {
    const bytes = [];
    while (bench.inb(LSR) & 1) bytes.push(bench.inb(DATA));
    return bytes;
  };
  return { ...bench, cable, uart, drain };
}

test("batches output, and interrupts once for each emptied transmitter", () => {
  const { outb, inb, cable, interrupt } = setUp();
  const batches = [];
  cable.onOutput = (bytes) => batches.push([...bytes]);
  outb(IER, 0x02);
  expect([interrupt.high, inb(IIR), inb(IIR), interrupt.high]).toEqual([true, 0x02, 0x01, false]);
  outb(DATA, 1, 2, 3);
  cable.flush();
  expect([batches, interrupt.edges]).toEqual([[[1, 2, 3]], 4]);
});

test("the divisor latch hides the data and interrupt registers", () => {
  const { outb, ports } = setUp();
  outb(LCR, 0x80);
  ports.write(DATA, 2, 0x0180);
  expect(ports.read(DATA, 2)).toBe(0x0180);
  outb(LCR, 0x03);
  expect(ports.read(DATA, 2)).toBe(0);
});

test("loopback returns data and modem lines, and overruns a full FIFO", () => {
  const { outb, inb, drain } = setUp();
  outb(IIR, 0x01);
  outb(MCR, 0x1a);
  expect(inb(MSR)).toBe(0x92);
  outb(DATA, ...range(0, 17));
  expect([inb(LSR), drain()]).toEqual([0x63, range(0, 16)]);
});

test("input survives a driver's set-up and a reset, and arrives in order", () => {
  fc.assert(
    fc.property(
      fc.array(fc.uint8Array({ maxLength: 40 })),
      fc.constantFrom(0x00, 0x01, 0xc1),
      (chunks, fifoControl) => {
        const { outb, inb, clock, cable, interrupt, uart, drain } = setUp();
        for (const chunk of chunks) void cable.send(chunk);
        for (const end of [() => uart.reset(), () => (outb(IER, 0), outb(IIR, 0x07))]) {
          outb(IER, 0x0f);
          clock.advance(1e6);
          end();
          clock.advance(1e6);
          inb(DATA);
        }
        outb(IIR, fifoControl);
        outb(IER, 0x01);
        const received = [];
        for (clock.advance(1e6); interrupt.high; clock.advance(1e6)) received.push(...drain());
        expect(received).toEqual(chunks.flatMap((chunk) => [...chunk]));
      },
    ),
    { seed: 1, numRuns: 25 },
  );
});

test("a guest that polls gets input, and one that only writes does not", () => {
  const { outb, inb, clock, cable, drain } = setUp();
  void cable.send(Uint8Array.of(7));
  for (const byte of range(0, 50)) if (inb(LSR) & 0x20) outb(DATA, byte);
  clock.advance(1e6);
  expect(drain()).toEqual([]);
  range(0, 10).forEach(() => inb(LSR));
  clock.advance(1e6);
  expect(drain()).toEqual([7]);
});

test("dropping RTS stops the flow, and the sender waits", async () => {
  const { outb, clock, cable, drain } = setUp();
  let taken = false;
  const sent = cable.send(Uint8Array.of(7)).then(() => (taken = true));
  outb(MCR, 0x09);
  outb(IER, 0x01);
  clock.advance(1e6);
  await Promise.resolve();
  expect([drain(), taken]).toEqual([[], false]);
  outb(MCR, 0x0b);
  clock.advance(1e6);
  await sent;
  expect(drain()).toEqual([7]);
});

test("survives a random guest, and follows from its state", () => {
  return checkAgainstRandomGuest(create, range(DATA, 8));
});
