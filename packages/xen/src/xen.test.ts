import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { ARGUMENT, DATE_MS, RAM_BYTES, savedCopy, SELF, SHARED_INFO, testGuest } from "./test-support.js";

const [EPERM, ENOENT, EFAULT, EEXIST, EINVAL, ENOSPC, ENOSYS, ETIME] = [-1, -2, -14, -17, -22, -28, -38, -62];
const [BIND_VIRQ, CLOSE, SEND, STATUS, ALLOCATE, BIND_IPI, BIND_VCPU, UNMASK] = [1, 3, 4, 5, 6, 7, 8, 9];
const [SET_TIMER, STOP_TIMER, REGISTER_INFO] = [8, 9, 10];

describe("a guest finds Xen", () => {
  test("by CPUID, the platform device and the unplug protocol", () => {
    const { xen, ports, callerWith } = testGuest();
    const leaf = (number) => xen.hypervisor.cpuid(callerWith({}, { processorIndex: 1 }), 0x4000_0000 + number, 0);
    expect(Buffer.from(Uint32Array.from(leaf(0).slice(1)).buffer).toString()).toBe("XenVMMXenVMM");
    expect([leaf(4)[1], leaf(0x100)]).toEqual([1, [0, 0, 0, 0]]);
    expect([xen.pci.read(0, 4), ports.read(0x10, 2), ports.read(0x12, 1)]).toEqual([0x0001_5853, 0x49d2, 1]);
  });

  test("and gets a hypercall page, in RAM only", () => {
    const { xen, ram, callerWith } = testGuest();
    const write = (value, number = 0x4000_0000) => xen.hypervisor.writeMsr(callerWith({}), number, BigInt(value));
    expect([write(0x5000), write(0x5001), write(RAM_BYTES), write(0x5000, 0x4000_0001)]).toEqual([
      true,
      false,
      false,
      false,
    ]);
    expect(ram.toString("hex", 0x5000 + 32 * 17, 0x5000 + 32 * 17 + 9)).toBe("b8110000000f01c1c3");
  });
});

describe.each([64, 32])("a %i-bit guest", (width) => {
  const start = () => testGuest({ is64Bit: width === 64 }).start();
  const [mask, wallClock] = width === 64 ? [2560, 3072] : [2176, 2304];

  test("is refused by number what Xen lacks, and all from user mode", () => {
    const guest = start();
    expect([guest.hypercall(17, [0]), guest.hypercall(17, [0], { privilegeLevel: 3 })]).toEqual([0x4_0011, EPERM]);
    expect([guest.hypercall(99, []), guest.hypercall(12, [1]), guest.channel(11)]).toEqual([ENOSYS, ENOSYS, ENOSYS]);
    expect(guest.reports).toEqual([
      expect.stringMatching(/hypercall 99/),
      expect.stringMatching(/operation 1 .* memory_op/),
    ]);
    expect(guest.hypercall(32, [SEND, RAM_BYTES - 2])).toBe(EFAULT);
    expect([guest.place(0, 0, RAM_BYTES), guest.place(1, 32, 0x8000), guest.place(2, 0, 0x8000)]).toEqual([
      EINVAL,
      EINVAL,
      EINVAL,
    ]);
  });

  test("reads the time and the date from the shared info page, wherever its counter stands", () => {
    const guest = testGuest({ is64Bit: width === 64 });
    guest.clock.advance(7e9);
    guest.start();
    for (const offset of [0n, -5_000_000_000n, 1n << 40n]) {
      guest.xen.hypervisor.setTimeStampOffset(1, offset);
      const time = guest.ram.subarray(SHARED_INFO + 64 + 32);
      const ticks = BigInt(guest.clock.now()) + offset - time.readBigUInt64LE(8);
      const nowNs = time.readBigUInt64LE(16) + (((ticks << BigInt(time[28])) * BigInt(time.readUInt32LE(24))) >> 32n);
      expect([nowNs, time[0] % 2]).toEqual([7_000_000_000n, 0]);
    }
    const [seconds, nanoseconds] = [4, 8].map((at) => guest.ram.readUInt32LE(SHARED_INFO + wallClock + at));
    expect(seconds * 1000 + nanoseconds / 1e6).toBe(DATE_MS);
  });

  test("gets an event once, on its processor, and a masked one when it unmasks it", () => {
    const guest = start();
    const ports = Array.from({ length: 70 }, () => guest.openPort());
    const port = ports.at(-1);
    const channel = guest.xen.link.bindChannel(port, () => undefined);
    expect(guest.channel(BIND_VCPU, port, 1)).toBe(0);
    channel.notify();
    channel.notify();
    expect(guest.events.splice(0)).toEqual(["vector 243 on 1"]);
    const info = guest.ram.subarray(SHARED_INFO + 64);
    expect([info[0], info[width / 8]]).toEqual([1, 1 << Math.floor(port / width)]);
    expect(guest.takePending()).toEqual([port]);

    guest.ram[SHARED_INFO + mask + (port >> 3)] = 0xff;
    channel.notify();
    expect(guest.events).toEqual([]);
    expect([guest.channel(UNMASK, port), guest.events]).toEqual([0, ["vector 243 on 1"]]);
  });

  test("has a timer for each processor, which a restored state keeps", async () => {
    const guest = start();
    expect([guest.channel(BIND_VIRQ, 0, 1), guest.result(2), guest.channel(BIND_VIRQ, 0, 1)]).toEqual([0, 2, EEXIST]);
    expect([guest.onVcpu(REGISTER_INFO, 1, 9, 0, 128, 0), guest.onVcpu(REGISTER_INFO, 1, 9, 0, 0, 0)]).toEqual([
      0,
      EINVAL,
    ]);
    guest.onVcpu(SET_TIMER, 1, 5000, 0, 0);
    const saved = await savedCopy(guest.xen);
    guest.onVcpu(STOP_TIMER, 1);
    expect(guest.clock.nextDeadlineNs).toBe(Infinity);
    guest.xen.state = saved;
    guest.xen.resynchronize();
    guest.clock.advance(4999);
    expect(guest.events).toEqual([]);
    guest.clock.advance(1);
    expect([guest.events, guest.ram[9 * 4096 + 128], guest.takePending()]).toEqual([["vector 243 on 1"], 1, [2]]);
    expect([guest.onVcpu(SET_TIMER, 1, 10, 0, 1), guest.onVcpu(SET_TIMER, 2, 10, 0, 0)]).toEqual([ETIME, ENOENT]);
  });
});

describe("event channels", () => {
  test("carry signals both ways until either end closes", () => {
    const guest = testGuest().start();
    const [port, onEvent] = [guest.openPort(), vi.fn()];
    const statusOf = () => (guest.channel(STATUS, SELF, port), guest.result(2));
    expect([guest.channel(SEND, port), statusOf()]).toEqual([0, 1]);
    const channel = guest.xen.link.bindChannel(port, onEvent);
    expect([guest.channel(SEND, port), statusOf(), onEvent.mock.calls.length]).toEqual([0, 2, 1]);
    expect([guest.channel(CLOSE, port), statusOf(), guest.channel(SEND, port)]).toEqual([0, 0, EINVAL]);
    expect(guest.openPort()).toBe(port);
    channel.notify();
    expect(guest.takePending()).toEqual([]);
  });

  test("cannot be bound by the host unless they were opened for it, and are free", () => {
    const guest = testGuest().start();
    const ipi = (guest.channel(BIND_IPI, 1), guest.result(1));
    const [storePort, forAnother] = [1, guest.openPort(7)];
    for (const port of [0, storePort, ipi, forAnother, 500, -1, 0.5, 2 ** 32 - 1])
      expect(guest.xen.link.bindChannel(port, () => undefined)).toBeUndefined();
    expect([guest.channel(SEND, ipi), guest.events]).toEqual([0, ["vector 243 on 1"]]);
  });

  test("run out", () => {
    const guest = testGuest().start();
    for (let port = 2; port < 1024; port++) guest.openPort();
    expect([guest.result(1), guest.channel(ALLOCATE, SELF)]).toEqual([1023, ENOSPC]);
  });

  test("raise the platform device's pin for a guest without a vector, until it takes them", () => {
    const guest = testGuest();
    guest.place(0, 0, SHARED_INFO);
    const setCallback = (low, high) => guest.operate(34, 0, SELF, 0, low, high);
    expect([setCallback(243, 2 << 24), setCallback(11, 0)]).toEqual([EINVAL, 0]);
    guest.xen.link.bindChannel(guest.openPort(), () => undefined).notify();
    guest.clock.advance(1e6);
    expect(guest.pin.high).toBe(true);
    guest.takePending();
    guest.clock.advance(1e6);
    expect([guest.pin.high, guest.clock.nextDeadlineNs]).toEqual([false, Infinity]);
  });
});

test("the host reaches a page only as it is granted", () => {
  const guest = testGuest().start();
  const { link } = guest.xen;
  const mmio = { read: vi.fn(() => 0), write: vi.fn() };
  guest.memory.mapMmio(RAM_BYTES, 4096, mmio);
  const rights = (reference, offset = 0) => [
    link.readGrant(reference, offset, new Uint8Array(4)),
    link.writeGrant(reference, offset, Uint8Array.of(1, 2, 3, 4)),
  ];
  guest.grant(8, 0x8000);
  guest.grant(9, 0x9000, 1 | 4);
  guest.grant(10, 0xa000, 1, 5);
  guest.grant(11, 0xb000, 2);
  guest.grant(12, RAM_BYTES);
  expect([rights(8, 4092), rights(9)]).toEqual([
    [true, true],
    [true, false],
  ]);
  const refused = [[8, 4093], [8, -1], [10], [11], [12], [13], [512], [2 ** 32 - 1], [-1], [8.5]];
  expect(refused.flatMap((attempt) => rights(...attempt))).not.toContain(true);
  expect([...guest.ram.subarray(0x4000).filter(Boolean)]).toEqual([1, 2, 3, 4]);
  expect([mmio.read.mock.calls, mmio.write.mock.calls]).toEqual([[], []]);
  guest.grant(8, 0x8000, 0);
  expect(rights(8)).toEqual([false, false]);
  expect([guest.operate(20, 6, SELF), guest.result(2), guest.operate(20, 8, 2), guest.result(0)]).toEqual([
    0,
    32,
    ENOSYS,
    1,
  ]);
});

test("a guest shuts down, reboots, yields, and hands over to another kernel", () => {
  const guest = testGuest().start();
  expect([0, 1, 2, 3].map((reason) => guest.operate(29, 2, reason))).toEqual([0, 0, EINVAL, 0]);
  guest.hypercall(29, [3, ARGUMENT], { processorIndex: 1 });
  expect(guest.events).toEqual(["power off", "reset", "reset", "yield 1"]);

  const { store } = guest.xen.link;
  store.write("/kept", "yes");
  const port = guest.openPort();
  expect([guest.operate(29, 2, 5), guest.channel(SEND, port), store.read("/kept")]).toEqual([0, EINVAL, "yes"]);
  guest.xen.reset();
  expect(store.read("/kept")).toBeUndefined();
});

test("a state for other processors is refused", async () => {
  const { xen } = testGuest();
  await expect(savedCopy({ unit: xen.unit, state: { ...xen.state, vcpus: [] } })).rejects.toThrow(/for 0 processors/);
});

test("random hypercalls never throw, and every state that they reach can be saved", async () => {
  const word = fc.oneof(fc.nat(3), fc.nat(300), fc.constantFrom(SELF, 2 ** 32 - 1), fc.nat(2 ** 31));
  const call = fc.tuple(
    fc.constantFrom(12, 17, 20, 21, 24, 29, 32, 32, 34),
    fc.nat(24),
    fc.array(word, { minLength: 6, maxLength: 6 }),
  );
  const property = fc.asyncProperty(
    fc.boolean(),
    fc.array(call, { minLength: 150, maxLength: 200 }),
    async (is64Bit, calls) => {
      const guest = testGuest({ is64Bit }).start();
      for (const [number, operation, [first, ...rest]] of calls) {
        if (number === 24) guest.onVcpu(operation % 11, first % 3, ...rest);
        else guest.operate(number, operation % (number === 34 ? 24 : 12), first, ...rest);
        guest.clock.advance(100);
      }
      expect(await savedCopy(guest.xen)).toEqual(guest.xen.state);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 12 });
});
