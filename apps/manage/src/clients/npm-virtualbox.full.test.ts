import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { hasLinuxGuests } from "../../../../test/support/index.js";
import { addEchoMachine } from "../testing/echo-guest.js";
import { manageOnPath } from "../testing/manage.js";

test.skipIf(!(await hasLinuxGuests()))("npm's virtualbox lists, starts, types, snapshots and stops", async () => {
  const manage = await manageOnPath();
  onTestFinished(manage.stopAll);
  const name = "a machine";
  const guest = await addEchoMachine(manage, name);
  for (const [variable, value] of Object.entries(manage.options.env)) vi.stubEnv(variable, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const { default: client } = await import("virtualbox");
  client._logging.level = "off";
  const call = (method, ...args) => promisify(client[method]).call(client, ...args);
  const list = async () => Object.values(await new Promise((resolve) => client.list(resolve)));

  expect(await list()).toEqual([{ name, running: false }]);
  await call("start", name);
  await call("start", name); // It forgives this by the error's code.
  expect(await list()).toEqual([{ name, running: true }]);
  await guest.prints(">");
  await call("keyboardputscancode", name, [0x23, 0xa3, 0x17, 0x97]);
  await guest.prints(">hi");
  await call("vboxmanage", ["controlvm", name, "screenshotpng", manage.path("screen.png")]);
  expect(readFileSync(manage.path("screen.png")).toString("latin1", 1, 4)).toBe("PNG");

  const uuid = await call("snapshotTake", name, "typed");
  expect(await call("snapshotList", name)).toEqual([{ name: "typed", uuid }]);
  await manage.ok("guestproperty", "set", name, "/VirtualBox/Test/Key", "value");
  const properties = await promisify(client.guestproperty.enumerate).call(client.guestproperty, name);
  expect(properties).toContainEqual(expect.objectContaining({ namespace: "Test", key: "Key", value: "value" }));
  await call("stop", name);
  expect(await list()).toEqual([{ name, running: false }]);
  expect(await manage.info(name)).toMatchObject({ VMState: "saved" });
});
