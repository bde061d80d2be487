import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasLinuxGuests, runProcess } from "../../../test/support/index.js";
import { addEchoMachine } from "./testing/echo-guest.js";
import { manageOnPath } from "./testing/manage.js";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return `${port}`;
}

async function expectListener(port) {
  const socket = connect(Number(port), "127.0.0.1");
  await once(socket, "connect");
  socket.destroy();
}

async function setUp() {
  const manage = await manageOnPath();
  onTestFinished(manage.stopAll);
  return { ...manage, guest: await addEchoMachine(manage, "vm") };
}

describe.skipIf(!(await hasLinuxGuests()))("a running machine", () => {
  test("is controlled, changed and examined", async () => {
    const { run, ok, info, path, guest } = await setUp();
    await ok("startvm", "vm");
    await guest.prints(">");
    expect((await run("modifyvm", "vm", "--memory", "32")).stderr).toContain("already locked");

    const [forwarded, desktop] = [await freePort(), await freePort()];
    await ok("controlvm", "vm", "natpf1", `web,tcp,127.0.0.1,${forwarded},,80`);
    await expectListener(forwarded);
    await ok("controlvm", "vm", "vrdeport", desktop);
    await ok("controlvm", "vm", "vrde", "on");
    await ok("controlvm", "vm", "setlinkstate1", "off");
    await ok("controlvm", "vm", "clipboard", "mode", "bidirectional");
    await ok("controlvm", "vm", "setcredentials", "user", "--a password", "DOMAIN");
    await ok("controlvm", "vm", "setvideomodehint", "800", "600", "32", "0", "yes", "-800", "0");
    await ok("controlvm", "vm", "changeuartmode1", "file", "second.log");
    writeFileSync(path("keys.txt"), "\ufeffone\r\ntwo", "utf16le");
    await ok("controlvm", "vm", "keyboardputfile", "keys.txt");
    await guest.prints("one\rtwo", path("second.log"));

    await ok("controlvm", "vm", "pause");
    const changed = { vrdeport: desktop, cableconnected1: "off", clipboard: "bidirectional" };
    expect(await info("vm")).toMatchObject({ VMState: "paused", ...changed });
    await ok("debugvm", "vm", "setregisters", "R9=0x1234");
    expect(await ok("debugvm", "vm", "getregisters", "r9")).toBe("r9 = 0x0000000000001234\n");
    expect(await ok("debugvm", "vm", "readmemory", "--physical", "0x7dfe", "2")).toBe("0000000000007dfe: 55 aa\n");
    await ok("debugvm", "vm", "dumpvmcore", "--filename", "core");
    expect(readFileSync(path("core")).toString("latin1", 1, 4)).toBe("ELF");
    expect(await ok("debugvm", "vm", "statistics")).toContain("<Counter ");
    await ok("controlvm", "vm", "resume");

    await ok("metrics", "setup", "--period", "1", "--samples", "2", "vm");
    await expect
      .poll(() => ok("metrics", "query", "vm", "RAM/Usage/Used"), { timeout: 200_000, interval: 1500 })
      .toMatch(/^vm .* \d+ kB/m);

    await ok("controlvm", "vm", "savestate");
    await ok("modifyvm", "vm", "--natpf1", "delete", "web");
    await ok("discardstate", "vm");
    expect(await info("vm")).toMatchObject({ VMState: "poweroff" });
  });

  test("waits for the password of its disk, and is exported in the clear", async () => {
    const { run, ok, path, options, guest } = await setUp();
    writeFileSync(path("password"), "secret\n");
    const encrypt = ["encryptmedium", "vm.vdi", "--newpassword", "-", "--newpasswordid", "key"];
    expect(await runProcess("VBoxManage", encrypt, { ...options, input: "secret\n" })).toMatchObject({ status: 0 });
    await ok("startvm", "vm");
    expect((await run("controlvm", "vm", "addencpassword", "key", "vm.log")).status).toBe(1);
    await ok("controlvm", "vm", "addencpassword", "key", "password");
    await guest.prints(">");
    await ok("controlvm", "vm", "removeencpassword", "key");
    await ok("controlvm", "vm", "poweroff");

    const exported = await runProcess("VBoxManage", ["export", "vm", "-o", "vm.ovf"], {
      ...options,
      input: "secret\n",
    });
    expect(exported.status, exported.stderr).toBe(0);
    await ok("clonemedium", "vm-disk001.vmdk", "clear.img", "--format", "RAW");
    expect(readFileSync(path("clear.img")).equals(readFileSync(path("vm.img")))).toBe(true);
  });

  test("teleports to a registered machine", async () => {
    const { ok, info, path, guest } = await setUp();
    const port = await freePort();
    await ok("createvm", "--name", "target", "--default", "--register");
    await ok("modifyvm", "target", "--memory", "16", "--uart1", "0x3f8", "4", "--uartmode1", "file", "target.log");
    await ok("storageattach", "target", "--storagectl", "IDE", "--port", "0", "--medium", "vm.vdi");
    await ok("modifyvm", "target", "--teleporter", "on", "--teleporterport", port);
    await ok("startvm", "vm", "target");
    await guest.prints(">");
    await ok("controlvm", "vm", "teleport", "--host", "127.0.0.1", "--port", port);
    await ok("controlvm", "target", "keyboardputstring", "arrived");
    await guest.prints("arrived", path("target.log"));
    expect([(await info("vm")).VMState, (await info("target")).VMState]).toEqual(["teleported", "running"]);
  });
});
