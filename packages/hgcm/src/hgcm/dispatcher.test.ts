import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { ClipboardService, GuestPropertyService, HgcmError, HgcmStatus as Status } from "../index.js";
import { LINEAR, PORT, RAM_BYTES, Rig, u32s } from "../testing/rig.js";

function start(call, more = {}) {
  const service = { name: "Test", connect: () => ({ call, ...more }) };
  const rig = new Rig([service]);
  return { rig, service, client: rig.connect("Test") };
}

function mirror(call) {
  call.expect("u32", "u64", "buffer");
  call.setU32(0, call.getU32(0) + call.function);
  call.setU64(1, call.getU64(1) * 2n);
  call.setBytes(2, call.getBytes(2).reverse());
}

const data = Buffer.from(Array.from({ length: 9000 }, (_, index) => index % 251));
const mirrored = [12, 2n ** 63n + 2n, Buffer.from(data).reverse()];

describe.each([32, 64])("a %i-bit call", (bits) => {
  test.each(["pages", "linear", "physical"])("carries values and a buffer given by %s", (via) => {
    const { rig, client } = start(mirror);
    const call = rig.call(client, 5, [7, 2n ** 62n + 1n, data], { bits, via });
    expect([call.deviceStatus, call.status, rig.isInterrupting]).toEqual([0, 0, false]);
    expect(call.values).toEqual(mirrored);
  });

  test("that waits ends from a timer, with an interrupt", () => {
    let waiting;
    const { rig, client } = start((call) => ((waiting = call), "wait"));
    const call = rig.call(client, 5, [7, 2n ** 62n + 1n, data], { bits });
    expect(call.deviceStatus).toBe(Status.VINF_HGCM_ASYNC_EXECUTE);
    mirror(waiting);
    waiting.complete(3);
    expect([call.status, call.values[2]]).toEqual([undefined, data]);
    rig.pass();
    expect([call.status, call.values, rig.isInterrupting]).toEqual([3, mirrored, true]);
    expect([rig.acknowledge(), rig.isInterrupting]).toEqual([2, false]);
  });
});

test("a promise counts as the host's work until it settles", async () => {
  const { rig, client } = start(async (call) => {
    await null;
    if (call.function === 2) throw new HgcmError(Status.VERR_DISK_FULL);
  });
  const calls = [rig.call(client, 1), rig.call(client, 2)];
  expect(rig.hostWork).toBe(2);
  await rig.device.quiesce();
  rig.pass();
  expect(calls.map(({ status }) => status)).toEqual([0, Status.VERR_DISK_FULL]);
  await vi.waitFor(() => expect(rig.hostWork).toBe(0));
});

test("a buffer that the guest only sends is not written", () => {
  const { rig, client } = start((call) => call.setBytes(0, Uint8Array.of(1)));
  const lastPage = RAM_BYTES - 4096;
  rig.ram[lastPage] = 0;
  rig.call(client, 1, [{ raw: u32s(5, 1, LINEAR) }]);
  expect(rig.ram[lastPage]).toBe(0);
  rig.call(client, 1, [{ raw: u32s(6, 1, LINEAR) }]);
  expect(rig.ram[lastPage]).toBe(1);
});

test.each(["older", "newer"])("a call that is cancelled the %s way is never answered", (way) => {
  let waiting;
  const cancel = vi.fn();
  const { rig, client } = start((call) => ((waiting = call), "wait"), { cancel });
  const call = rig.call(client, 1, [1]);
  if (way === "newer") {
    expect(rig.request(65, u32s(call.address)).status).toBe(0);
  } else {
    rig.ram.writeUInt32LE(64, call.address + 8);
    rig.ports.write(PORT, 4, call.address);
    expect(rig.ram.readUInt32LE(call.address + 24)).toBe(2);
  }
  expect(cancel.mock.calls).toEqual([[waiting]]);
  waiting.complete(0);
  rig.pass();
  expect([call.status, rig.isInterrupting]).toEqual([undefined, false]);
  expect(rig.request(65, u32s(call.address)).status).toBe(Status.VERR_NOT_FOUND);
});

test("a disconnection interrupts the client's calls, and a reset drops them", () => {
  const disconnect = vi.fn();
  const { rig, client } = start(() => "wait", { disconnect });
  const other = rig.connect("Test");
  const calls = [rig.call(client, 1), rig.call(other, 1)];
  expect(rig.disconnect(client)).toBe(0);
  rig.pass();
  rig.reset();
  rig.pass();
  expect(calls.map(({ status }) => status)).toEqual([Status.VERR_INTERRUPTED, undefined]);
  expect(disconnect).toHaveBeenCalledTimes(2);
  expect(rig.call(other, 1).status).toBe(Status.VERR_HGCM_INVALID_CLIENT_ID);
});

describe("a resumed machine", () => {
  const counter = (calls) => ({
    name: "Test",
    connect: (count = 0) => ({ call: (call) => (calls.push([call, ++count]), "wait"), save: () => count }),
  });

  test("makes waiting calls again, and delivers answers that were on their way", async () => {
    const [before, after] = [[], []];
    const rig = new Rig([counter(before)]);
    const client = rig.connect("Test");
    const calls = [5, 5].map((number) => rig.call(client, number, [7, 2n ** 62n + 1n, data], { via: "linear" }));
    mirror(before[0][0]);
    before[0][0].complete(1);
    const resumed = await rig.resume([counter(after)], { wiring: { translate: () => undefined } });
    expect(after.map(([, count]) => count)).toEqual([3]);
    mirror(after[0][0]);
    after[0][0].complete(2);
    resumed.pass();
    expect(calls.map(({ status, values }) => [status, values])).toEqual([1, 2].map((status) => [status, mirrored]));
    expect(resumed.connect("Test")).toBe(client + 1);
  });

  test("needs the services that the guest is connected to, and states that they accept", async () => {
    const rig = new Rig([counter([]), new GuestPropertyService(() => 0)]);
    rig.call(rig.connect("Test"), 1);
    await expect(rig.resume([])).rejects.toThrow(/connected to the HGCM service "Test"/);
    const resume = (tamper) => rig.resume([counter([]), new GuestPropertyService(() => 0)], { tamper });
    const services = [{ name: "VBoxGuestPropSvc", json: "[]" }];
    await expect(resume((state) => ({ ...state, services }))).rejects.toThrow(/"VBoxGuestPropSvc" refuses/);
    await expect(resume((state) => ({ ...state, clients: [] }))).rejects.toThrow(/a call has no client/);
  });
});

describe("a malformed request", () => {
  test.each([
    ["an unknown type of parameter", u32s(11, 0), "VERR_INVALID_PARAMETER"],
    ["a parameter of another kind", u32s(2, 0), "VERR_INVALID_PARAMETER"],
    ["an unmapped linear address", u32s(4, 1, 0x1000), "VERR_INVALID_POINTER"],
    ["a buffer that runs out of RAM", u32s(3, 8, RAM_BYTES - 4), "VERR_INVALID_POINTER"],
    ["a huge buffer", u32s(3, ~0, 0), "VERR_TOO_MUCH_DATA"],
    ["a page list outside the request", u32s(10, 1, ~0), "VERR_INVALID_PARAMETER"],
    ["a page list without pages", u32s(10, 1, 24), "VERR_INVALID_PARAMETER"],
  ])("with %s gets an error", (_, raw, status) => {
    const { rig, client } = start((call) => void call.getBytes(0));
    expect(rig.call(client, 1, [{ raw }]).status).toBe(Status[status]);
  });

  test("with a bad header gets an error", () => {
    const { rig, client } = start(() => 0);
    expect(rig.request(4, u32s(0, 0, 0, 0), { version: 1 }).status).toBe(Status.VERR_VERSION_MISMATCH);
    expect(rig.request(4, u32s(0)).status).toBe(Status.VERR_INVALID_PARAMETER);
    expect(rig.request(4, u32s(0), { size: 2 ** 21 }).status).toBe(Status.VERR_INVALID_PARAMETER);
    expect(rig.request(63, u32s(0, 0, client, 1, 2)).status).toBe(Status.VERR_INVALID_PARAMETER);
    expect(rig.request(999).status).toBe(Status.VERR_NOT_IMPLEMENTED);
    expect(rig.connect("Absent")).toBe(Status.VERR_HGCM_SERVICE_NOT_FOUND);
    expect(rig.reports).toEqual([expect.stringContaining("type 999")]);
  });

  test("never throws, faults a service or spoils the state", async () => {
    const rig = new Rig([new GuestPropertyService(() => 0), new ClipboardService()]);
    const clients = [rig.connect("VBoxGuestPropSvc"), rig.connect("VBoxSharedClipboard")];
    const word = fc.oneof(fc.nat(12), fc.nat(70), fc.nat(RAM_BYTES), fc.integer(), fc.constant(LINEAR));
    const types = fc.oneof(fc.nat(222), fc.constantFrom(54, 62, 63, 64, 65, 80, 81, 100, 110, 113, 220));
    fc.assert(
      fc.property(types, fc.array(word, { maxLength: 600, size: "max" }), word, (type, words, address) => {
        rig.request(type, u32s(...words));
        rig.request(62 + (type & 1), u32s(0, 0, clients[(type >> 1) & 1], ...words));
        rig.ports.write(PORT, 4, address);
        rig.pass(1e9);
      }),
      { seed: 1, numRuns: 600 },
    );
    expect(rig.reports.filter((report) => report.includes("failed"))).toEqual([]);
    const resumed = await rig.resume([new GuestPropertyService(() => 0), new ClipboardService()]);
    expect(resumed.device.state).toEqual(rig.device.state);
  });
});

test("an HgcmError of another copy of the package gives its status", async () => {
  vi.resetModules();
  const copy = await import("../status.js");
  const { rig, client } = start(() => copy.refuse("VERR_DISK_FULL"));
  expect([copy.HgcmError === HgcmError, rig.call(client, 1).status]).toEqual([false, Status.VERR_DISK_FULL]);
});

test("a fault in a service fails the call, and is logged once", () => {
  const { rig, client } = start(() => null.member);
  expect([rig.call(client, 1).status, rig.call(client, 1).status]).toEqual([-1, -1]);
  expect(rig.reports).toEqual([expect.stringContaining('The HGCM service "Test" failed')]);
});

test("clients and waiting calls are limited, and calls that end at once go on", () => {
  const { rig, client } = start((call) => (call.function === 1 ? "wait" : 0));
  const statuses = Array.from({ length: 257 }, () => rig.call(client, 1).status);
  expect(statuses.slice(-2)).toEqual([undefined, Status.VERR_OUT_OF_RESOURCES]);
  expect(rig.call(client, 2).status).toBe(0);
  expect(Array.from({ length: 256 }, () => rig.connect("Test")).slice(-2)).toEqual([256, Status.VERR_OUT_OF_RESOURCES]);
});
