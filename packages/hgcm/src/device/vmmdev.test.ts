import { describe, expect, test } from "vitest";
import { HgcmStatus as Status } from "../index.js";
import { MMIO, RAM_BYTES, Rig, u32s } from "../testing/rig.js";

const zeros = (count) => Buffer.alloc(4 * count);

test("an event interrupts, and shows in the device's memory, only once the filter lets it through", () => {
  const rig = new Rig();
  rig.device.pci.write(0x14, 4, MMIO);
  rig.device.pci.write(0x04, 2, 3);
  const shared = () => {
    const words = new Uint32Array(3);
    rig.memory.read(MMIO, new Uint8Array(words.buffer));
    return [...words, rig.isInterrupting];
  };
  rig.request(42, u32s(0, 1 << 2));
  rig.device.setDisplayHint({ width: 1, height: 1 });
  expect([rig.acknowledge(), shared()]).toEqual([0, [4096, 1, 0, false]]);
  rig.request(42, u32s(1 << 2, 0));
  expect(shared()).toEqual([4096, 1, 1, true]);
  expect([rig.acknowledge(), shared()]).toEqual([1 << 2, [4096, 1, 0, false]]);
  rig.device.reset();
});

test("the host's time can be hidden", () => {
  expect(new Rig().request(10, zeros(2)).body.readBigUInt64LE()).toBe(1_700_000_000_123n);
  expect(new Rig([], { hidesHostTime: true }).request(10, zeros(2)).status).toBe(Status.VERR_NOT_SUPPORTED);
});

test("the status follows what the guest reports", () => {
  const rig = new Rig();
  rig.request(58, Buffer.concat([u32s(7 | (1 << 16), 4, 999)], 144));
  rig.request(50, u32s(0x10004, 0));
  rig.request(59, u32s(100, 50, 0));
  rig.request(110, Buffer.concat([u32s(0, 1 << 8, 0, 0, 0, 0, 0, 0, 0, 4096, 0, 768)], 76));
  expect(rig.device.status).toMatchObject({ runLevel: 2, version: "7.1.4", revision: 999, freeMemoryMib: 3 });
  rig.reset();
  expect(rig.events.map(({ runLevel }) => runLevel)).toEqual([1, 2, 0]);
});

describe("the heartbeat", () => {
  const states = (rig) => rig.events.map(({ state }) => state);

  test("flatlines after twice its interval, and recovers", () => {
    const rig = new Rig([], { heartbeatIntervalNs: 1000 });
    expect(rig.request(220, u32s(0, 0, 1)).words[0]).toBe(1000);
    rig.pass(1999);
    rig.request(219);
    rig.pass(1999);
    expect(states(rig)).toEqual(["alive"]);
    rig.pass(1);
    rig.pass(1e9);
    rig.request(219);
    rig.request(220, u32s(0, 0, 0));
    rig.pass(1e9);
    expect(states(rig)).toEqual(["alive", "flatlined", "alive", "off"]);
  });

  test("gets one more interval when the host has stalled", () => {
    const rig = new Rig();
    rig.request(220, u32s(0, 0, 1));
    rig.pass(60e9);
    expect(states(rig)).toEqual(["alive"]);
    rig.pass(60e9);
    expect(states(rig)).toEqual(["alive", "flatlined"]);
  });

  test("keeps its deadline in a saved state", async () => {
    const rig = new Rig();
    rig.request(220, u32s(0, 0, 1));
    rig.pass(3e9);
    const resumed = await rig.resume([]);
    resumed.pass(1e9);
    expect(states(resumed)).toEqual(["flatlined"]);
  });
});

describe("the balloon", () => {
  const chunk = (inflates, start) =>
    u32s(256, inflates, ...Array.from({ length: 256 }, (_, page) => [start + 4096 * page, 0]).flat());

  test("zeroes what the guest gives up, and tells when it has its size", () => {
    const rig = new Rig();
    rig.device.setBalloon(1);
    expect(rig.request(111, u32s(0, 0, 1 << 6)).words.slice(0, 2)).toEqual([1, 16]);
    rig.ram.fill(1, 0xa0_0000, 0xb0_0001);
    rig.request(113, chunk(1, 0xa0_0000));
    expect(rig.ram.indexOf(1, 0xa0_0000)).toBe(0xb0_0000);
    expect(rig.events).toEqual([{ kind: "balloon", balloonMib: 1 }]);
    rig.reset();
    expect([rig.acknowledge(), rig.device.status]).toMatchObject([1 << 6, { balloonMib: 0, balloonTargetMib: 1 }]);
  });

  test("refuses what cannot be", () => {
    const rig = new Rig();
    expect(rig.request(113, chunk(0, 0)).status).toBe(Status.VERR_INVALID_PARAMETER);
    expect(rig.request(113, chunk(1, RAM_BYTES - 4096)).status).toBe(Status.VERR_INVALID_POINTER);
    expect(() => rig.device.setBalloon(13)).toThrow("from 0 to 12, not 13");
  });
});

describe("display hints", () => {
  function hinted() {
    const rig = new Rig();
    rig.device.setDisplayHint({ width: 800, height: 600, bitsPerPixel: 32 });
    rig.device.setDisplayHint({ monitor: 1, width: 640, height: 0, isEnabled: false, origin: { x: 800, y: -1 } });
    return rig;
  }

  test("come one to an event", () => {
    const rig = hinted();
    const fetch = () => [rig.acknowledge(), ...rig.request(80, u32s(0, 0, 0, 4, 0, 0, 0, 0)).words];
    expect(fetch()).toEqual([4, 800, 600, 32, 4, 0, 0, 0, 1]);
    expect(fetch()).toEqual([4, 640, 0, 0, 4, 1, 800, 2 ** 32 - 1, 0x100]);
    expect(rig.acknowledge()).toBe(0);
    expect(rig.request(54, u32s(0, 0, 0, 0, 1)).words).toEqual([640, 0, 0, 0, 1]);
    expect(rig.request(51, zeros(4)).words).toEqual([800, 600, 32, 0]);
  });

  test("or all at once", () => {
    const rig = hinted();
    const { words } = rig.request(81, Buffer.concat([u32s(4, 3), zeros(21)]));
    expect(words.slice(1, 16)).toEqual([2, 0x39, 0, 0, 0, 800, 600, 32, 0x0e, 1, 800, 2 ** 32 - 1, 640, 0, 0]);
    expect(rig.request(81, u32s(4, 1)).status).toBe(Status.VERR_INVALID_PARAMETER);
    expect(() => rig.device.setDisplayHint({ monitor: 2, width: 1, height: 1 })).toThrow("from 0 to 1, not 2");
  });
});

describe("credentials", () => {
  const query = (rig, flags) => {
    const { words, body } = rig.request(100, Buffer.concat([u32s(flags), zeros(96)]));
    return [words[0], body.toString("utf8", 4).split(/\0+/).filter(Boolean)];
  };

  test("are read once, and never saved", async () => {
    const rig = new Rig();
    rig.device.setCredentials({ user: "zoë", password: "secret", domain: "HOME", allowLocalLogon: false });
    expect(query(await rig.resume([]), 1)).toEqual([1, []]);
    expect(query(rig, 1)).toEqual([0x101, []]);
    expect(query(rig, 6)).toEqual([0x206, ["zoë", "secret", "HOME"]]);
    expect(query(rig, 1)).toEqual([1, []]);
    expect(() => rig.device.setCredentials({ user: "u", password: "é".repeat(64) })).toThrow(
      /^The password must[^é]*$/,
    );
  });

  test.each([false, true])("outlast a reset only if they are to be kept: %s", (keepsCredentials) => {
    const rig = new Rig([], { keepsCredentials });
    rig.device.setCredentials({ user: "u", password: "p" });
    rig.reset();
    expect(query(rig, 6)[1]).toEqual(keepsCredentials ? ["u", "p"] : []);
  });
});
