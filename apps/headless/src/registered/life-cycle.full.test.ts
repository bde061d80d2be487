import { existsSync, readdirSync } from "node:fs";
import type { MachineState } from "@vm/main";
import { describe, expect, test } from "vitest";
import { hasTools, runApp, startApp } from "../../../../test/support/index.js";
import { ask, change, createTestMachine, HARD_DISK, inSession, logOf, powerDown, TOOLS } from "./test-support.js";

describe.skipIf(!hasTools(TOOLS))("a registered machine", () => {
  test("gives each snapshot's RAM and disk back, whichever others are deleted", async () => {
    const { machine, ask } = await createTestMachine();
    const take = (name: string, pause = false) => inSession(machine, (s) => s.machine.takeSnapshot(name, { pause }));
    const remove = (name: string) => inSession(machine, (s) => s.machine.deleteSnapshot(machine.findSnapshot(name)));
    async function goTo(name: string) {
      await powerDown(machine);
      await inSession(machine, (s) => s.machine.restoreSnapshot(machine.findSnapshot(name)));
      expect(machine.state).toBe("Saved");
      await machine.launchVMProcess();
      return ask("r");
    }

    await machine.launchVMProcess();
    for (const name of "abc") {
      await ask(`w${name}`);
      await take(name, name === "b");
    }
    await ask("wx");
    expect(await goTo("b")).toBe("bb");
    await ask("wd");
    await take("d");
    await ask("we");
    expect(machine.findSnapshot("b").children.map(({ name }) => name)).toEqual(["c", "d"]);

    await remove("b");
    expect(await ask("r")).toBe("ee");
    expect(await goTo("a")).toBe("aa");
    expect(await goTo("c")).toBe("cc");
    await remove("d");
    await remove("a");
    await ask("wf");
    expect(await goTo("c")).toBe("cc");
    await ask("wg");
    await remove("c");
    expect(await ask("r")).toBe("gg");
    await powerDown(machine);
    expect(readdirSync(machine.snapshotFolder)).toEqual([]);
    expect(machine.getMedium(machine.settings.storageControllers[0].attachments[0])!.name).toBe("guest.vdi");
    await machine.launchVMProcess();
    expect(await ask("r")).toBe("-g");
  });

  test("goes through its states, and tells listeners in other processes", async () => {
    const { vbox, machine, ask } = await createTestMachine();
    const listener = vbox.eventSource.createListener(["OnMachineStateChanged"]);
    async function statesUntil(last: MachineState) {
      const states = [];
      while (states.at(-1) !== last) states.push((await listener.getEvent())!.state);
      return states;
    }

    await machine.launchVMProcess();
    await ask("wa");
    await expect(machine.launchVMProcess()).rejects.toMatchObject({ code: "VBOX_E_INVALID_OBJECT_STATE" });
    await expect(machine.lockMachine("Write")).rejects.toThrow("already locked");
    await expect(change(machine, ({ settings }) => (settings.memorySize = 32))).rejects.toMatchObject({
      code: "VBOX_E_INVALID_VM_STATE",
    });
    await inSession(machine, async (session) => {
      await session.console!.pause();
      expect(machine.state).toBe("Paused");
      await session.console!.resume();
      await session.machine.saveState();
    });
    expect(await statesUntil("Saved")).toEqual(["Starting", "Running", "Paused", "Running", "Saving", "Saved"]);
    await expect(change(machine, ({ settings }) => (settings.cpuCount = 2))).rejects.toThrow("state is Saved");

    await change(machine, ({ settings }) => (settings.name = "renamed"));
    const { stateFilePath } = machine;
    await machine.launchVMProcess();
    expect([await ask("r"), existsSync(stateFilePath)]).toEqual(["aa", false]);
    process.kill(machine.sessionPid, "SIGKILL");
    expect(await statesUntil("Aborted")).toEqual(["Restoring", "Running", "Aborted"]);
    expect([machine.state, machine.sessionState]).toEqual(["Aborted", "Unlocked"]);

    await machine.launchVMProcess();
    await ask("o");
    expect(await statesUntil("PoweredOff")).toEqual(["Starting", "Running", "Stopping", "PoweredOff"]);
    listener.close();
  });

  test("runs in the foreground under VBoxHeadless's flags, and saves itself on SIGTERM", async () => {
    const { vbox, machine, ask } = await createTestMachine();
    const env = { ...process.env, VBOX_USER_HOME: vbox.homeFolder };
    const flags = ["-comment", "-s", "-s", machine.name, "-vrde", "on", "--vrdeproperty", "TCP/Ports=0"];
    const vm = await startApp("vm-headless", flags, { env });
    await vm.waitFor("RDP server listens", "stderr");
    await machine.enumerateGuestProperties();
    expect(machine.vrdePort).toBeGreaterThan(0);
    await ask("wa");
    expect((await vm.stop("SIGTERM")).status).toBe(0);
    expect(machine.state).toBe("Saved");

    const stray = await runApp("vm-headless", ["--startvm", machine.id, "--hda", "x"], { env });
    expect(stray.stderr).toContain("--hda does not go with --startvm");
    const unknown = await runApp("vm-headless", ["--startvm", "nobody"], { env });
    expect([unknown.status, unknown.stderr]).toEqual([
      1,
      "vm-headless: Could not find a registered machine named 'nobody'\n",
    ]);
  });

  test("says why it cannot start, and stays as it was", async () => {
    const { machine } = await createTestMachine();
    await machine.setExtraData("VBoxInternal/Nonsense", "1");
    await expect(machine.launchVMProcess()).rejects.toThrow("VBoxInternal/Nonsense");
    expect([machine.state, machine.sessionState]).toEqual(["PoweredOff", "Unlocked"]);
  });

  test("is teleported to one that waits for it", async () => {
    const { vbox, machine, folder, ask: askSource } = await createTestMachine();
    const draft = vbox.createMachine({ name: "target", baseFolder: folder });
    const path = `${folder}/target-com1`;
    Object.assign(draft.settings.serialPorts[0], { enabled: true, hostMode: "HostPipe", server: true, path });
    Object.assign(draft.settings.teleporter, { enabled: true, password: "secret" });
    draft.addStorageController("IDE", "IDE");
    draft.attachDevice(HARD_DISK, "HardDisk", vbox.findMedium(`${folder}/guest.vdi`));
    const target = await vbox.registerMachine(draft);

    await Promise.all([machine.launchVMProcess(), target.launchVMProcess()]);
    expect(target.state).toBe("TeleportingIn");
    await askSource("wt");
    const listener = vbox.eventSource.createListener(["OnMachineStateChanged"]);
    const port = Number(/port (\d+)/.exec(logOf(target))![1]);
    await inSession(machine, ({ console }) => console!.teleport({ host: "127.0.0.1", port, password: "secret" }));
    while (target.state !== "Running") await listener.getEvent();
    listener.close();
    expect([machine.state, await ask({ path }, "r"), target.settings.teleporter.enabled]).toEqual([
      "Teleported",
      "tt",
      false,
    ]);
  });
});
