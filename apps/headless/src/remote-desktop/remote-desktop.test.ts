import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, onTestFinished, test, vi } from "vitest";
import { demoGuest } from "../../../../packages/guests/src/index.js";
import { testMachine } from "../../../../packages/machine/src/test-support.js";
import { temporaryDirectory } from "../../../../test/support/index.js";
import { remoteDesktopCommands } from "./commands.js";
import { RemoteDesktop } from "./remote-desktop.js";

function answers(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect").then(
    () => Boolean(socket.destroy()),
    () => false,
  );
}

test("the server is switched and changed while the machine runs, and survives a change that fails", async () => {
  vi.stubEnv("XDG_CONFIG_HOME", temporaryDirectory());
  const { machine } = await testMachine({ kernel: demoGuest() });
  const session = { machine, onEnd: (handler) => onTestFinished(handler) };
  const remoteDesktop = new RemoteDesktop(session, { vrdePort: 0 });
  const ports = [];
  remoteDesktop.onChange(() => ports.push(remoteDesktop.status.port));
  const send = async (command, parameters = {}) => remoteDesktopCommands[command]({ session, parameters });
  expect(await send("vrdeinfo")).toEqual({ enabled: false, addresses: [], clients: [] });

  const [{ port }] = await Promise.all([send("vrde", { enabled: true }), send("vrde", { enabled: true })]);
  expect([await answers(port), ports]).toEqual([true, [port]]);
  expect(await send("vrdeproperty", { name: "client/disableinput", value: "1" })).toMatchObject({ port });

  const other = createServer().listen(0, "127.0.0.1");
  await once(other, "listening");
  const taken = String(other.address().port);
  await expect(send("vrdeport", { ports: taken })).rejects.toThrow("in use");
  await expect(send("vrdeproperty", { name: "TCP/Address", value: "*" })).rejects.toThrow("Without authentication");
  await expect(send("vrdeproperty", { name: "Colour", value: "1" })).rejects.toThrow('no VRDE property "Colour"');
  expect([await send("vrdeinfo"), await answers(port)]).toMatchObject([{ port }, true]);

  await once(other.close(), "close");
  expect(await send("vrdeport", { ports: taken })).toMatchObject({ port: Number(taken) });
  expect([await send("vrde", { enabled: false }), ports.at(-1)]).toMatchObject([{ enabled: false }, undefined]);
});
