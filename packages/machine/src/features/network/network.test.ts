import { demoGuest } from "@vm/guests";
import { expect, test } from "vitest";
import { checkConfig } from "../../config.js";
import { createMachine } from "../../index.js";
import { createNodeHost } from "../../node/index.js";

const create = (config, host = {}) =>
  createMachine({ kernel: demoGuest(), memory: 16, ...config }, createNodeHost(host));

test.each(["02AB0000000C", "02-ab-00-00-00-0c", " 02:AB:00:00:00:0C\r"])("%j is a card's address", (macAddress) => {
  expect(checkConfig({ macAddress }).macAddress).toBe("02:ab:00:00:00:0c");
});

test.each([
  [{ macAddress: "01:00:00:00:00:01" }, "must be a unicast Ethernet address"],
  [{ macAddress: "00:00:00:00:00:00" }, "must be a unicast Ethernet address"],
  [{ nic: "bridged" }, 'must be none or nat or null, not "bridged"'],
  [{ natHostLoopback: true }, "The natHostLoopback setting needs a network card."],
  [{ nic: "nat", tftpFolder: "no-such-folder" }, "Cannot serve no-such-folder by TFTP: it does not exist."],
  [{ nic: "nat", tftpBootFile: "x".repeat(128) }, "must fit in 127 bytes"],
])("%j is refused", (config, message) => expect(create(config)).rejects.toThrow(message));

test("a host without sockets has no network, and a machine without a card forwards nothing", async () => {
  await expect(create({ nic: "nat" }, { sockets: undefined })).rejects.toThrow("no sockets");
  await expect((await create({})).forwardPort({ hostPort: 0, guestPort: 1 })).rejects.toThrow("needs a network card");
});

test("the end of a run releases its ports", async () => {
  let isListening = true;
  const sockets = { listenTcp: async () => ({ port: 1, close: () => (isListening = false) }) };
  const machine = await create({ nic: "nat" }, { sockets });
  await machine.forwardPort({ hostPort: 0, guestPort: 1 });
  machine.stop();
  await machine.run();
  expect(isListening).toBe(false);
});
