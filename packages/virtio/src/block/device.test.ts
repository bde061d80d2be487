import fc from "fast-check";
import { expect, test } from "vitest";
import { testPort } from "../../../devices/src/storage/test-support.js";
import { testDriver } from "../test-support.js";
import { VirtioBlock } from "./device.js";

const FLUSH_FEATURE = 9;

function setUp(features = [FLUSH_FEATURE], readOnly = false) {
  const port = testPort(2 ** 16, readOnly);
  return {
    port,
    driver: testDriver((link) => new VirtioBlock(link, { port, serial: "VM-1", readOnly })).start(features),
  };
}

const header = (type, sector = 0n) => new Uint8Array(BigUint64Array.of(BigInt(type), BigInt(sector)).buffer);

test("requests that were in flight complete once after a restore", async () => {
  const { port, driver } = setUp();
  const write = driver.send(0, [header(1, 127n), Buffer.alloc(512, 5)], [1]);
  const read = driver.send(0, [header(0, 127n)], [100, 413]);
  await driver.saveAndRestore();
  port.serve();
  expect(port.served).toEqual(["write", "read"]);
  expect([write.answer(), read.answer()]).toEqual([Buffer.of(0), Buffer.concat([Buffer.alloc(512, 5)], 513)]);
});

test("a driver that cannot flush gets each write flushed", () => {
  const { port, driver } = setUp([]);
  driver.send(0, [header(1), Buffer.alloc(512)], [1]);
  port.serve();
  expect(port.served).toEqual(["write", "flush"]);
});

test("it tells its size and serial, and refuses what it cannot do", () => {
  const { driver } = setUp([], true);
  expect(driver.readConfig(0)).toBe(128);
  expect(driver.send(0, [header(8)], [21]).answer()).toEqual(Buffer.concat([Buffer.from("VM-1")], 21));
  const statusOf = (readable, length) => driver.send(0, readable, [length]).written().at(-1);
  expect(statusOf([header(0, 128n)], 513)).toBe(1);
  expect(statusOf([header(1), Buffer.alloc(512)], 1)).toBe(1);
  expect(statusOf([header(11)], 1)).toBe(2);
});

test("any request gets a status", () => {
  const { port, driver } = setUp();
  const length = fc.oneof(fc.constantFrom(0, 512, 1024), fc.nat(2000));
  const sector = fc.oneof(fc.bigInt(0n, 130n), fc.bigInt(0n, 2n ** 64n - 1n));
  const property = fc.property(fc.nat(9), sector, length, length, (type, first, sent, wanted) => {
    const request = driver.send(0, [Buffer.concat([header(type, first)], 16 + sent)], [wanted + 1]);
    port.serve();
    return request.answer() !== undefined && request.written().at(-1) <= 2;
  });
  fc.assert(property, { seed: 1 });
});
