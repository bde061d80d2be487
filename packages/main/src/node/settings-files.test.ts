import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { isXmlText } from "../xml/index.js";
import { openVirtualBox } from "./index.js";
import { addMachine, edit, filesIn, restore, take, workshop } from "./test-support.js";

const STORAGE = `<StorageControllers>
  <StorageController name="SATA" type="AHCI" PortCount="1" useHostIOCache="false" IDE0MasterEmulationPort="0">
    <AttachedDevice passthrough="false" type="DVD" port="0" device="0">
      <HostDrive src="/dev/sr0"/>
    </AttachedDevice>
  </StorageController>
</StorageControllers>`;

const indent = (text: string, depth: number) => text.replace(/^/gm, "  ".repeat(depth));

/** Laid out as that version of VirtualBox does it. */
function fileOfVersion(version: number) {
  const bios = version < 20 ? "BIOS" : "Firmware";
  return `<?xml version="1.0"?>
<!--
** A notice.
-->
<VirtualBox xmlns="http://www.innotek.de/VirtualBox-settings" version="1.${version}-windows">
  <Machine uuid="{5A7C0000-0000-4000-8000-00000000000A}" name="old" OSType="Plan9_64" future="1">
    <MediaRegistry>
      <HardDisks>
        <HardDisk uuid="{5a7c0000-0000-4000-8000-00000000000b}" location="Disks\\a.vdi" format="vdi" type="Normal"/>
      </HardDisks>
    </MediaRegistry>
    <Hardware version="2">
      <CPU count="2">
        <CpuIdTree>
          <CpuIdLeaf id="1" eax="5"/>
        </CpuIdTree>
      </CPU>
      <Memory RAMSize="512" PageFusion="false"/>
      <Chipset type="ARMv8Virtual"/>
      <${bios}>
        <IOAPIC enabled="true"/>
      </${bios}>
      <Network>
        <!-- A user's remark. -->
        <Adapter slot="1" enabled="true" MACAddress="080027AABBCC" cable="true" type="82540EM">
          <DisabledModes>
            <NAT>
              <Alias logging="true"/>
              <Forwarding name="ssh" proto="1" hostport="2222" guestport="22"/>
            </NAT>
          </DisabledModes>
          <BridgedInterface name="eth0"/>
        </Adapter>
      </Network>
      <UART>
        <Port slot="0" enabled="true" ${version < 20 ? "IOBase" : "IOAddress"}="0x2f8" IRQ="3" hostMode="Disconnected"/>
      </UART>${version < 17 ? "" : `\n${indent(STORAGE, 3)}`}
    </Hardware>${version < 17 ? `\n${indent(STORAGE, 2)}` : ""}
    <x:Plugin xmlns:x="urn:x">some <b>mixed</b> text</x:Plugin>
  </Machine>
</VirtualBox>
`;
}

describe.each([11, 16, 19, 20])("a file of version 1.%i", (version) => {
  async function registerIt() {
    const { vbox, folder } = await workshop();
    const path = join(folder, "old.vbox");
    writeFileSync(path, fileOfVersion(version));
    return {
      vbox,
      folder,
      machine: await vbox.registerMachine(vbox.openMachine(path)),
      text: () => readFileSync(path, "utf8"),
    };
  }

  test("is read with that version's places and defaults", async () => {
    const { vbox, folder, machine } = await registerIt();
    const { settings } = machine;
    expect(settings).toMatchObject({ cpuCount: 2, memorySize: 512, biosSettings: { ioApicEnabled: true } });
    expect(settings.serialPorts[0].ioBase).toBe(0x2f8);
    expect(settings.storageControllers).toMatchObject([
      { controllerType: "IntelAhci", attachments: [{ type: "DVD" }] },
    ]);
    expect(settings.networkAdapters[1]).toMatchObject({
      attachmentType: "Bridged",
      bridgedInterface: "eth0",
      natEngine: { localhostReachable: version < 19, redirects: [{ name: "ssh", protocol: "TCP", hostPort: 2222 }] },
    });
    expect(vbox.hardDisks).toMatchObject([{ location: join(folder, "Disks/a.vdi"), format: "VDI" }]);
    expect(machine.getWarnings().join()).toContain("not Bridged");
  });

  test("changes only where it was changed, also through a snapshot", async () => {
    const { machine, text } = await registerIt();
    await edit(machine, ({ settings }) => (settings.memorySize = 768));
    const expected = fileOfVersion(version).replace('RAMSize="512"', 'RAMSize="768"');
    expect(text()).toBe(expected);

    await take(machine, "s");
    await edit(machine, ({ settings }) => (settings.networkAdapters[1].attachmentType = "NAT"));
    expect(machine.settings.networkAdapters[1]).toMatchObject({
      bridgedInterface: "eth0",
      natEngine: { redirects: [{}] },
    });
    await restore(machine, "s");
    expect(text().slice(text().indexOf("</Snapshot>"))).toContain(expected.slice(expected.indexOf("<Hardware")));
  });
});

test.each([
  ["cut short", (text: string) => text.slice(0, 300), "is damaged"],
  ["empty", () => "", "is damaged"],
  ["with a word for a number", (text: string) => text.replace('RAMSize="128"', 'RAMSize="lots"'), 'RAMSize is "lots"'],
  ["of another machine", (text: string) => text.replace(/uuid="\{.{8}/, 'uuid="{00000000'), "has the UUID {00000000"],
  ["with entities", (text: string) => text.replace("?>", '?><!DOCTYPE a [<!ENTITY x "y">]>'), "document type"],
])("a file that is %s makes its own machine inaccessible, with the reason", async (_name, damage, reason) => {
  const { vbox } = await workshop();
  const [victim, other] = [await addMachine(vbox, "victim"), await addMachine(vbox, "other")];
  const path = victim.settingsFilePath;
  const damaged = damage(readFileSync(path, "utf8"));
  writeFileSync(path, damaged);
  expect(vbox.machines.map(({ accessible }) => accessible)).toEqual([false, true]);
  expect(vbox.findMachine("victim").accessError!.message).toContain(reason);
  await expect(victim.setExtraData("a", "b")).rejects.toThrow(reason);
  await edit(other, ({ settings }) => (settings.name = "renamed"));
  await victim.unregister({ deleteFiles: true });
  expect([vbox.machines.map(({ name }) => name), readFileSync(path, "utf8")]).toEqual([["renamed"], damaged]);
});

test("a damaged VirtualBox.xml is named, and never written over", async () => {
  const { vbox } = await workshop();
  writeFileSync(vbox.settingsFilePath, "<VirtualBox>");
  expect(() => vbox.machines).toThrow(vbox.settingsFilePath);
  await expect(vbox.setExtraData("a", "b")).rejects.toMatchObject({ code: "VBOX_E_XML_ERROR" });
  expect(readFileSync(vbox.settingsFilePath, "utf8")).toBe("<VirtualBox>");
});

test("any name survives, and keeps its files inside the base folder", async () => {
  const { vbox, folder } = await workshop();
  const names = fc.string({ unit: fc.constantFrom(..."./\\ -\"'<&>é仮😀\t:"), minLength: 1 });
  const examples: [string][] = [[".."], ["../../outside"], ["/etc/passwd"], ["仮".repeat(255)], ["__proto__"]];
  await fc.assert(
    fc.asyncProperty(names.filter(isXmlText), async (name) => {
      const draft = vbox.createMachine({ name, groups: ["/../.."] });
      draft.settings.description = `${name}\n`;
      await draft.setExtraData(name, name);
      await vbox.registerMachine(draft);
      const machine = openVirtualBox(vbox).findMachine(name);
      expect([machine.settings.description, machine.getExtraData(name)]).toEqual([`${name}\n`, name]);
      expect(dirname(dirname(machine.settingsFilePath))).toBe(join(folder, "machines/__/__"));
      await machine.unregister({ deleteFiles: true });
    }),
    { seed: 1, numRuns: 20, examples },
  );
  expect(filesIn(folder).filter((path) => !path.startsWith("home"))).toEqual([]);
});

test("deleting a machine leaves a file that its settings only claim as a saved state", async () => {
  const { vbox, folder } = await workshop();
  mkdirSync(join(folder, "foreign"));
  writeFileSync(join(folder, "precious.txt"), "");
  const path = join(folder, "foreign/old.vbox");
  writeFileSync(path, fileOfVersion(19).replace('future="1"', 'stateFile="../precious.txt" snapshotFolder=".."'));
  await (await vbox.registerMachine(vbox.openMachine(path))).unregister({ deleteFiles: true });
  expect(filesIn(folder).filter((file) => !file.startsWith("home"))).toEqual(["precious.txt"]);
});
