import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo, type Socket } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasTools } from "../../../../test/support/index.js";
import { ask, CD_DRIVE, change, createTestMachine, inSession, powerDown, TOOLS } from "./test-support.js";

async function listen(port = 0) {
  const server = createServer().listen(port, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return Object.assign(server, { port: (server.address() as AddressInfo).port });
}

async function freePort() {
  const server = await listen();
  await once(server.close(), "close");
  return server.port;
}

const isTaken = (port: number) =>
  listen(port).then(
    (server) => once(server.close(), "close").then(() => false),
    () => true,
  );

describe.skipIf(!hasTools({ ...TOOLS, gdb: "gdb" }))("while a registered machine runs", () => {
  test("its discs, port forwards, serial ports, shares and RDP server change, and stay changed", async () => {
    const {
      vbox,
      machine,
      folder,
      ask: askPipe,
    } = await createTestMachine(({ settings }, at) => {
      Object.assign(settings.serialPorts[1], { enabled: true, hostMode: "RawFile", path: join(at, "com2") });
    });
    await machine.launchVMProcess();
    expect(await askPipe("c")).toBe("-");
    for (const letter of "AB") {
      writeFileSync(join(folder, `${letter}.iso`), Buffer.alloc(64 * 2048, letter));
      const disc = await vbox.openMedium(join(folder, `${letter}.iso`), "DVD");
      await change(machine, (mutable) => mutable.mountMedium(CD_DRIVE, disc));
      expect(await askPipe("c")).toBe(letter);
    }

    const [hostPort, busy] = [await freePort(), await listen()];
    const rule = { name: "ssh", protocol: "TCP", hostIp: "127.0.0.1", hostPort, guestIp: "", guestPort: 22 } as const;
    const setRules = (...rules: (typeof rule)[]) =>
      change(machine, (m) => (m.settings.networkAdapters[0].natEngine.redirects = rules));
    await setRules(rule);
    await expect(setRules({ ...rule, hostPort: busy.port })).rejects.toThrow(String(busy.port));
    expect([await isTaken(hostPort), machine.settings.networkAdapters[0].natEngine.redirects]).toEqual([true, [rule]]);
    await setRules();
    expect(await isTaken(hostPort)).toBe(false);

    await change(machine, ({ settings }) =>
      Object.assign(settings.serialPorts[0], { hostMode: "TCP", path: `${hostPort}` }),
    );
    await ask({ host: "127.0.0.1", port: hostPort }, "2!");
    const peer = once(busy, "connection");
    await change(machine, (m) =>
      Object.assign(m.settings.serialPorts[0], { server: false, path: `127.0.0.1:${busy.port}` }),
    );
    const [socket] = (await peer) as [Socket];
    socket.write("2?");
    expect(String(await once(socket, "data"))).toBe(".");

    const share = { name: "kept", hostPath: folder, writable: false, autoMount: false, autoMountPoint: "" };
    await change(machine, ({ settings }) => {
      settings.sharedFolders.push(share);
      Object.assign(settings.vrdeServer, { enabled: true, properties: { "TCP/Ports": `${busy.port},${hostPort}` } });
    });
    expect(machine.vrdePort).toBe(hostPort);
    await inSession(machine, async ({ console }) => {
      await console!.createSharedFolder({ ...share, name: "passing" });
      expect(await console!.getSharedFolders()).toEqual([{ ...share, name: "passing" }]);
      expect(await console!.send("sharedfolderlist")).toHaveLength(2);
      await console!.send("vrde", { enabled: false });
    });
    expect([machine.vrdePort, machine.settings.vrdeServer.enabled]).toEqual([undefined, false]);
    await powerDown(machine);
    expect(readFileSync(join(folder, "com2"), "latin1")).toBe("!?");
    expect([machine.settings.sharedFolders, vbox.findMedium(join(folder, "B.iso")).machineIds]).toEqual([
      [share],
      [machine.id],
    ]);
  });

  test("its guest properties, screen, registers, memory and metrics can be reached", async () => {
    const { vbox, machine, folder, ask: askPipe } = await createTestMachine();
    const values = async () => (await machine.enumerateGuestProperties("/t/*")).map(({ value }) => value);
    await machine.setGuestProperty("/t/1", "before");
    await machine.launchVMProcess();
    await machine.setGuestProperty("/t/2", "during");
    await machine.setGuestProperty("/t/3", "passing", "transient");
    await askPipe("wZ");

    const core = join(folder, "core");
    const rip = await inSession(machine, async ({ console }) => {
      const { display, debugger: debug, mouse } = console!;
      await mouse.putMouseEvent(1, 1, 0, 0, 1);
      await console!.pause();
      expect(await display.getScreenResolution()).toMatchObject({ width: 720, height: 400 });
      expect(await display.takeScreenShotToArray({ width: 10, height: 5, format: "RGBA" })).toHaveLength(200);
      expect([...(await debug.readPhysicalMemory(0x8000n, 1))]).toEqual([0x5a]);
      await debug.writeVirtualMemory(0, 0x9000n, Uint8Array.of(0x42));
      await debug.setRegisters(0, { r15: 2n ** 63n });
      await expect(debug.setRegisters(0, { r99: 1n })).rejects.toThrow("r99");
      await debug.dumpGuestCore(core);
      return (await debug.getRegisters(0)).rip;
    });
    const commands = ["p/x $r15", "p/x $rip", "x/bx 0x9000"].flatMap((command) => ["-ex", command]);
    const shown = execFileSync("gdb", ["-nx", "-batch", "-c", core, ...commands], { encoding: "utf8", stdio: "pipe" });
    expect(shown).toContain(`$1 = 0x8000000000000000\n$2 = 0x${rip.toString(16)}\n0x9000:\t0x42`);

    const filter = { names: ["RAM/Usage/Used"], objects: [machine] };
    const [metric, ...others] = await vbox.performanceCollector.queryMetricsData(filter);
    expect([metric.values[0] > 16_384, metric.unit, others]).toEqual([true, "kB", []]);

    await inSession(machine, (session) => session.machine.saveState());
    expect(await values()).toEqual(["before", "during", "passing"]);
    await machine.deleteGuestProperty("/t/1");
    await machine.launchVMProcess();
    expect(await values()).toEqual(["during", "passing"]);
    await powerDown(machine);
    expect(await values()).toEqual(["during"]);
  });

  test("an encrypted disk waits for its password, through snapshots", async () => {
    const { vbox, machine, folder, ask: askPipe } = await createTestMachine();
    await vbox.findMedium(join(folder, "guest.vdi")).changeEncryption({ newPassword: "sesame", newPasswordId: "key" });
    await machine.launchVMProcess();
    expect(machine.state).toBe("Paused");
    await inSession(machine, async (session) => {
      await expect(session.console!.addEncryptionPassword("key", "wrong")).rejects.toMatchObject({
        code: "VBOX_E_PASSWORD_INCORRECT",
      });
      await session.console!.addEncryptionPassword("key", "sesame");
      expect(machine.state).toBe("Running");
      await askPipe("wa");
      const snapshot = await session.machine.takeSnapshot("s");
      await askPipe("wb");
      await session.machine.deleteSnapshot(snapshot);
    });
    expect(await askPipe("r")).toBe("bb");
  });
});
