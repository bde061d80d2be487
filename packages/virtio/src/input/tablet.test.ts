import fc from "fast-check";
import { expect, test } from "vitest";
import { testDriver } from "../test-support.js";
import { VirtioTablet } from "./tablet.js";

const create = () => testDriver((link) => new VirtioTablet(link));

function readEvents(driver) {
  const events = [];
  for (let bytes; (bytes = driver.send(0, [], [8]).answer());) {
    events.push([bytes.readUInt16LE(0), bytes.readUInt16LE(2), bytes.readInt32LE(4)].join());
  }
  return events.join(" ");
}

test("keeps clicks and the last position before each for a slow driver, across a save", async () => {
  const driver = create();
  driver.device.setButtons(2);
  driver.start();
  driver.device.moveTo(0.1, 0.1);
  driver.device.moveTo(0.5, 7);
  driver.device.setButtons(1);
  driver.device.scroll(1, 0);
  await driver.saveAndRestore();
  expect(readEvents(driver)).toBe("3,0,16384 3,1,32767 0,0,0 1,272,1 0,0,0 2,8,-1 0,0,0");
});

test("answers any question within its configuration space, and bounds its queue", () => {
  const driver = create().start();
  fc.assert(
    fc.property(fc.nat(0x20), fc.nat(0x20), fc.nat(0xffff), (question, subject, noise) => {
      driver.writeConfig(0, question | (subject << 8), 2);
      driver.writeConfig(2 + (noise % 130), noise & 0xff, 1);
      expect(driver.readConfig(2, 1)).toBeLessThanOrEqual(128);
      for (let click = 0; click < 20; click++) driver.device.setButtons(noise + click);
      expect(driver.device.state.waiting.length).toBeLessThanOrEqual(1024);
    }),
    { seed: 1 },
  );
  driver.writeConfig(0, 0x0112, 2);
  expect([driver.readConfig(2, 1), driver.readConfig(12)]).toEqual([20, 0x7fff]);
});
