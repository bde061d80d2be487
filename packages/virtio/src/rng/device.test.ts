import { expect, test } from "vitest";
import { testDriver } from "../test-support.js";
import { VirtioRng } from "./device.js";

test("each request gets fresh bytes, up to a limit, also after a restore", async () => {
  let calls = 0;
  const driver = testDriver((link) => new VirtioRng(link, (bytes) => bytes.fill(++calls))).start();
  expect(driver.send(0, [], [2, 1]).answer()).toEqual(Buffer.of(1, 1, 1));
  await driver.saveAndRestore();
  expect(driver.send(0, [], [1]).answer()).toEqual(Buffer.of(2));
  expect(driver.send(0, [], [100_000]).answer()).toHaveLength(65_536);
  expect(driver.send(0, [Buffer.of(0)]).answer()).toHaveLength(0);
});
