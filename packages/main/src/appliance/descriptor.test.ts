import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { VirtualBoxError } from "../errors.js";
import { parseXml, writeXml } from "../xml/index.js";
import { bytesPerUnit } from "./elements.js";
import { cimTypeOf } from "./guest-types.js";
import { parseManifest } from "./manifest.js";
import { memberName } from "./names.js";
import { readEnvelope } from "./read-envelope.js";
import { readSystem } from "./read-system.js";
import { envelope, item, oneDisk, system } from "./test-support.js";
import { writeEnvelope } from "./write-envelope.js";

function read(text) {
  const warnings = [];
  const found = readEnvelope(parseXml(text));
  const systems = found.systems.map((each) => readSystem(each, found, (warning) => warnings.push(warning)));
  return { ...systems[0], systems, warnings };
}

const drivesOf = ({ settings, images }) =>
  settings.storageControllers.flatMap(({ controllerType, attachments }) =>
    attachments.map(({ port, device, type, mediumId }) => [
      controllerType,
      port,
      device,
      type,
      images.get(mediumId)?.content.name,
    ]),
  );

const VMWARE = envelope(
  `<References><File ovf:href="os.vmdk.gz" ovf:id="file1" ovf:compression="gzip"/><File ovf:href="seed.iso" ovf:id="file2"/></References>
  <DiskSection>
    <Disk ovf:capacity="8" ovf:capacityAllocationUnits="byte * 2^30" ovf:diskId="vmdisk1" ovf:fileRef="file1"/>
    <Disk ovf:capacity="\${data}" ovf:capacityAllocationUnits="byte * 2^20" ovf:diskId="blank"/>
  </DiskSection>
  <DeploymentOptionSection><Configuration ovf:id="big"/><Configuration ovf:id="small" ovf:default="true"/></DeploymentOptionSection>`,
  system(
    "vm",
    [
      item({ InstanceID: 1, ResourceType: 3, VirtualQuantity: 4 }),
      item({ InstanceID: 1, ResourceType: 3, VirtualQuantity: 2 }, 'ovf:configuration="tiny small"'),
      item({ InstanceID: 1, ResourceType: 3, VirtualQuantity: 16 }, 'ovf:configuration="big"'),
      item({ AllocationUnits: "byte * 2^30", InstanceID: 2, ResourceType: 4, VirtualQuantity: 1 }),
      item({ AllocationUnits: "byte * 2^30", InstanceID: 2, ResourceType: 4, VirtualQuantity: 64 }, 'ovf:bound="max"'),
      item({ Address: 0, InstanceID: 3, ResourceSubType: "VirtualSCSI", ResourceType: 6 }),
      item({ Address: 1, InstanceID: 4, ResourceType: 5 }),
      item({ Address: 0, InstanceID: 5, ResourceSubType: "vmware.sata.ahci", ResourceType: 20 }),
      item({ AddressOnParent: 0, HostResource: "ovf:/disk/vmdisk1", InstanceID: 6, Parent: 3, ResourceType: 17 }),
      item({ AddressOnParent: 2, HostResource: "ovf:/disk/blank", InstanceID: 7, Parent: 5, ResourceType: 17 }),
      item({ AddressOnParent: 1, HostResource: "ovf:/file/file2", InstanceID: 8, Parent: 4, ResourceType: 15 }),
      item({ AddressOnParent: 0, InstanceID: 9, ResourceType: 14 }, 'ovf:required="false"'),
      item({ Connection: "VM Network", InstanceID: 10, ResourceSubType: "VmxNet3", ResourceType: 10 }),
      item({ InstanceID: 11, ResourceSubType: "vmware.vmci", ResourceType: 1 }, 'ovf:required="false"'),
      item({ ElementName: "Serial", InstanceID: 12, ResourceType: 21 }),
    ],
    `<Name>Web &amp; mail</Name><OperatingSystemSection ovf:id="94" vmw:osType="ubuntu64Guest"/>
    <ProductSection><Vendor>V</Vendor><Property ovf:key="data" ovf:value="16"/></ProductSection>
    <EulaSection><License>Be kind.</License></EulaSection>`,
  ),
);

const DISK_ID = "5e0c1c9e-0000-4000-8000-000000000001";
const withOwnSection = (content, imageId = DISK_ID) =>
  oneDisk({
    more: `<vbox:Machine version="1.16-linux" name="box" OSType="Debian_64" snapshotFolder="/etc">${content}
      <StorageControllers><StorageController name="Its own" type="PIIX4" PortCount="2">
        <AttachedDevice type="HardDisk" port="1" device="0"><Image uuid="{${imageId}}"/></AttachedDevice>
      </StorageController></StorageControllers></vbox:Machine>`,
  }).replace('ovf:diskId="d"', `$& vbox:uuid="${DISK_ID}"`);

describe("a descriptor", () => {
  test("in VMware's manner", () => {
    const found = read(VMWARE);
    expect(found.settings).toMatchObject({ name: "Web & mail", osTypeId: "Ubuntu_64", cpuCount: 2, memorySize: 1024 });
    expect(drivesOf(found)).toEqual([
      ["LsiLogic", 0, 0, "HardDisk", "os.vmdk.gz"],
      ["PIIX4", 1, 1, "DVD", "seed.iso"],
      ["IntelAhci", 2, 0, "HardDisk", "blank"],
      ["I82078", 0, 0, "Floppy", undefined],
    ]);
    expect([...found.images.values()].map(({ content }) => content.capacity)).toEqual([2 ** 33, 2 ** 24, 0]);
    expect(found.settings.networkAdapters.map(({ enabled }) => enabled).slice(0, 2)).toEqual([true, false]);
    expect(found.settings.networkAdapters[0]).toMatchObject({ attachmentType: "NAT", adapterType: "I82540EM" });
    expect(found.product).toMatchObject({ vendor: "V", license: "Be kind." });
    expect(found.warnings).toEqual(['The hardware item "Serial", of the type 21, is left out.']);
  });

  test("of OVF 0.9, with a collection", () => {
    const memory = item({ InstanceId: 1, ResourceType: 4, AllocationUnits: "MegaBytes", VirtualQuantity: 48 });
    const old = (id) => `<Content xsi:type="ovf:VirtualSystem_Type" ovf:id="${id}">
      <Section xsi:type="ovf:VirtualHardwareSection_Type">${memory}</Section></Content>`;
    const { systems } = read(
      envelope(`<Content xsi:type="ovf:VirtualSystemCollection_Type">${old("a")}${old("b")}</Content>`),
    );
    expect(systems.map(({ settings }) => [settings.name, settings.memorySize])).toEqual([
      ["a", 48],
      ["b", 48],
    ]);
  });

  test("prefers VirtualBox's own section, but not to the point of losing a disk", () => {
    const hardware = '<Hardware><Memory RAMSize="77"/></Hardware>';
    const found = read(withOwnSection(hardware));
    expect(found.settings).toMatchObject({ name: "box", osTypeId: "Debian_64", memorySize: 77 });
    expect(drivesOf(found)).toEqual([["PIIX4", 1, 0, "HardDisk", "disk.vmdk"]]);
    const mismatched = read(withOwnSection(hardware, DISK_ID.replace(/1$/, "2")));
    expect(drivesOf(mismatched)).toEqual([["IntelAhci", 0, 0, "HardDisk", "disk.vmdk"]]);
  });

  test("cannot choose the host's files, code or addresses", () => {
    const { settings, extraData, warnings } = read(
      withOwnSection(`
        <ExtraData><ExtraDataItem name="VBoxInternal/Devices/acpi/0/Config/CustomTable0" value="/secret"/>
          <ExtraDataItem name="note" value="kept"/></ExtraData>
        <Teleporter enabled="true" port="6000"/>
        <Hardware>
          <RemoteDisplay enabled="true" authType="External" authLibrary="/tmp/code.js"/>
          <UART><Port slot="0" enabled="true" hostMode="RawFile" path="/home/me/.profile"/></UART>
          <Network><Adapter slot="0" enabled="true" trace="true" tracefile="/x"><NAT><TFTP prefix="/"/></NAT></Adapter></Network>
          <SharedFolders><SharedFolder name="root" hostPath="/" writable="true"/></SharedFolders>
        </Hardware>`),
    );
    expect(JSON.stringify({ ...settings, groups: [] })).not.toContain('"/');
    expect([settings.teleporter.enabled, settings.vrdeServer.enabled, settings.serialPorts[0].enabled]).toEqual([
      false,
      false,
      true,
    ]);
    expect(extraData).toEqual({ note: "kept" });
    expect(warnings.join()).toMatch(/shared folders, the teleporter, what serial ports.*CustomTable0/);
  });

  test.each([
    [oneDisk({ href: "../disk.vmdk" }), "leads out"],
    [oneDisk({ href: "%2e%2e/disk.vmdk" }), "leads out"],
    [oneDisk({ href: "/dev/sda" }), "leads out"],
    [oneDisk({ href: "file:///disk.vmdk" }), "never fetched"],
    [oneDisk({ capacity: "DISK_CAPACITY" }), "not a whole number"],
    [oneDisk().replace('fileRef="f"', 'fileRef="g"'), "does not list"],
    [oneDisk().replace("/disk/d", "/disk/e"), "does not describe"],
    [envelope(), "no machine"],
    ["<html/>", "not Envelope"],
  ])("is refused with its reason: %#", (text, reason) => expect(() => read(text)).toThrow(reason));

  test("that is damaged gives a result or a clear error", () => {
    const tokens = VMWARE.split(/(?<=[>"])|(?=[<"])/);
    const edit = fc.tuple(
      fc.nat(tokens.length - 1),
      fc.constantFrom("", "0", "-1", "9".repeat(30), "17", "5", "__proto__"),
    );
    fc.assert(
      fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
        try {
          read(Object.assign([...tokens], Object.fromEntries(edits)).join(""));
        } catch (error) {
          expect(error).toBeInstanceOf(VirtualBoxError);
        }
      }),
      { seed: 1, numRuns: 120 },
    );
  });

  test.each(["1.0", "2.0"])("of ours, in OVF %s, says the same in its items as in its own section", (version) => {
    const { settings } = read(VMWARE);
    const images = ["a.vmdk", "b.iso", "c.vmdk"].map((fileName, index) => {
      const uuid = DISK_ID.replace(/1$/, `${index}`);
      settings.storageControllers[index].attachments[0].mediumId = uuid;
      return { uuid, fileName, fileSize: 1, capacity: 512, isDisk: index !== 1 };
    });
    Object.assign(settings, { name: `"<&>' 虚拟机`, description: "two\nlines" });
    const written = writeEnvelope(
      [{ id: DISK_ID, settings, extraData: { a: "b" }, product: { version: "1" } }],
      images,
      version,
    );
    const own = read(writeXml(written));
    written.find("VirtualSystem/vbox:Machine").remove();
    const plain = read(writeXml(written));
    expect([own.extraData, own.product.version]).toEqual([{ a: "b" }, "1"]);
    expect(plain.settings).toEqual(own.settings);
    expect(own.settings).toMatchObject({ name: settings.name, description: "two\nlines", cpuCount: 2 });
    expect(drivesOf(plain).map((drive) => drive.at(-1))).toEqual(["a.vmdk", "b.iso", "c.vmdk", undefined]);
  });
});

test("units and guest types", () => {
  expect(["byte", "byte * 2^20", "byte*10^3", "MegaBytes", "KB", "GiB"].map(bytesPerUnit)).toEqual([
    1,
    2 ** 20,
    1000,
    2 ** 20,
    1024,
    2 ** 30,
  ]);
  expect(["Debian12_64", "Gentoo", "Windows10_64", "Other"].map((id) => cimTypeOf(id).id)).toEqual([96, 36, 102, 1]);
});

test("a manifest reads alike in each spelling and encoding", () => {
  const text = "SHA1 (a (1).ovf) = AB12\r\n\r\nsha256(é.vmdk)= cd\r\nSHA2-512(c)=ef";
  const expected = [
    { algorithm: "sha1", name: "a (1).ovf", digest: "ab12" },
    { algorithm: "sha256", name: "é.vmdk", digest: "cd" },
    { algorithm: "sha512", name: "c", digest: "ef" },
  ];
  for (const encoding of ["utf8", "utf16le"])
    expect(parseManifest(Buffer.from(`\ufeff${text}`, encoding))).toEqual(expected);
  expect(() => parseManifest(Buffer.from("CRC(a)= 1"))).toThrow("not of the form");
});

test("no name that is accepted leads out of the package", () => {
  const part = fc.constantFrom("..", ".", "/", "\\", "a", "C:", "\0", " ");
  fc.assert(
    fc.property(fc.array(part, { maxLength: 6 }), (parts) => {
      try {
        expect(memberName(parts.join(""))).not.toMatch(/^\/|\\|\0|(^|\/)\.\.(\/|$)/);
      } catch (error) {
        expect(error).toBeInstanceOf(VirtualBoxError);
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});
