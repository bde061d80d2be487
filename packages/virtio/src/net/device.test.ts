import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { testDriver } from "../test-support.js";
import { VirtioNet } from "./device.js";

const [RECEIVE, TRANSMIT] = [0, 1];

function card() {
  const sent = [];
  const port = {
    send: (frame) => sent.push(Buffer.from(frame)),
    attach: (receive) => (port.receive = receive),
    resume: vi.fn(),
  };
  const driver = testDriver((link) => new VirtioNet(link, { port, macAddress: Uint8Array.of(2, 0, 0, 0, 0, 9) }));
  return { driver, port, sent };
}

test("frames are dropped without a driver, and wait for a buffer with one", async () => {
  const { driver, port } = card();
  const frame = Buffer.alloc(20, 7);
  expect(port.receive(frame)).toBe(true);
  driver.start();
  expect([driver.readConfig(4), port.receive(frame)]).toEqual([0x0001_0900, false]);
  port.resume.mockClear();
  const [small, large] = [31, 32].map((length) => driver.send(RECEIVE, [], [length]));
  expect(port.resume).toHaveBeenCalled();
  await driver.saveAndRestore();
  expect([port.receive(frame), port.receive(frame)]).toEqual([true, true]);
  expect(small.answer()).toHaveLength(0);
  expect(large.answer()).toEqual(Buffer.concat([Buffer.alloc(10), Buffer.of(1, 0), frame]));
});

test("a TCP frame behind a VLAN tag is cut up, and UDP segmentation is refused", () => {
  const { driver, sent } = card();
  driver.start([0, 11]);
  const frame = Buffer.alloc(58 + 250);
  frame.set([0x81, 0, 0, 5, 8, 0, 0x45], 12);
  frame[50] = 0x50;
  for (const type of [1, 3]) driver.send(TRANSMIT, [Buffer.of(1, type, 58, 0, 100, 0, 38, 0, 16, 0, 0, 0), frame]);
  expect(sent.map((segment) => segment.readUInt16BE(20))).toEqual([140, 140, 90]);
  expect(driver.reports).toEqual([expect.stringContaining("segmentation of type 3")]);
});

test("every request to transmit is completed, whatever it holds", () => {
  const { driver } = card();
  driver.start([0, 11, 12]);
  const header = fc.array(fc.constantFrom(0, 0, 0, 1, 4, 34, 255), { minLength: 12, maxLength: 12 });
  const isCompleted = (fields, frame) => driver.send(TRANSMIT, [Buffer.from(fields), frame]).answer()?.length === 0;
  fc.assert(fc.property(header, fc.uint8Array({ maxLength: 200, size: "max" }), isCompleted), {
    seed: 1,
    numRuns: 500,
  });
});
