import { expect, test, vi } from "vitest";
import { advancedCommands } from "./advanced.js";

function setUp() {
  const listeners = [];
  const machine = {
    addPassword: vi.fn(),
    removePassword: vi.fn(),
    setLinkState: vi.fn(),
    missingPasswords: () => ["a"],
  };
  const session = { machine, onPause: (listener) => listeners.push(listener) };
  const send = async (command, parameters) => advancedCommands[command]({ session, parameters });
  return { machine, send, pause: () => listeners.forEach((listener) => listener()) };
}

test("a pause removes just the passwords that were last given with removeonsuspend", async () => {
  const { machine, send, pause } = setUp();
  for (const id of ["a", "b"]) await send("addencpassword", { id, password: "x", removeonsuspend: true });
  await send("addencpassword", { id: "b", password: "x" });
  pause();
  expect(machine.removePassword.mock.calls).toEqual([["a"]]);
});

test.each([
  ["addencpassword", { id: "a" }, '"password" is missing'],
  ["removeencpassword", { id: "b" }, 'password ID "b"'],
  ["setlinkstate", { up: "off" }, '"up" must be true or false'],
  ["setlinkstate", { up: true, nic: 0 }, "from 1"],
  ["natpfdelete", { name: "ssh" }, 'no rule named "ssh"'],
])("%s with %j is refused", (command, parameters, message) =>
  expect(setUp().send(command, parameters)).rejects.toThrow(message),
);
