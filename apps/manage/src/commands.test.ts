import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hasTools } from "../../../test/support/index.js";
import { COMMANDS } from "./commands.js";
import { manageInProcess, parseMachineReadable } from "./testing/manage.js";

async function withMachine(name = "vm") {
  const manage = await manageInProcess();
  await manage.ok("createvm", "--name", name, "--register");
  return manage;
}

test("every command has help with an example", async () => {
  const { ok } = await manageInProcess();
  for (const name of COMMANDS.keys()) expect(await ok(name, "--help")).toContain(`Examples:\n  vm-manage ${name}`);
  expect(await ok("-nologo", "--version")).toMatch(/^7\.0\.\d+r\d+\n$/);
});

test.each([
  ["frobnicate", 2, "Unknown command 'frobnicate'. See vm-manage --help."],
  ["hostonlyif create", 2, "NAT only"],
  ["showvminfo absent", 1, "Could not find a registered machine named 'absent'"],
  ["showvminfo absent", 1, "code VBOX_E_OBJECT_NOT_FOUND (0x80bb0001)"],
  ["modifyvm vm --memory 77 --nic9 nat", 2, "goes from 1 to 8"],
  ["modifyvm vm --memory 77 --natpf1 delete absent", 1, "no port forward named 'absent'"],
  ["modifyvm vm --memory 77 --pciattach 02:00.0", 1, "not supported"],
  ["modifyvm vm --memory 77 --ostype Plan9", 1, "'Plan9' is invalid"],
  ["controlvm vm pause", 1, "Machine 'vm' is not currently running"],
  ["controlvm vm dance", 2, "Unknown subcommand 'dance'"],
  ["createvm --name vm", 1, "VERR_ALREADY_EXISTS"],
  ["storageattach vm --storagectl none --port 0 --medium emptydrive", 1, "none"],
  ["sharedfolder add vm --name a --hostpath absent", 1, "no such folder"],
  ["import absent.ova", 1, "no such file"],
  ["export vm -o vm.zip", 1, "must end in .ova or .ovf"],
])("%s fails in one line, and changes nothing", async (line, status, message) => {
  const { run, info } = await withMachine();
  const before = await info("vm");
  const result = await run(...line.split(" "));
  expect(result).toMatchObject({ status, stdout: "", stderr: expect.stringMatching(/^VBoxManage: error: .*\n$/) });
  expect(result.stderr).toContain(message);
  expect(await info("vm")).toEqual(before);
});

test("modifyvm takes old and new spellings, and showvminfo gives them back", async () => {
  const { ok, info, path } = await withMachine();
  const words = `--os-type=debian_64 -memory 300 --cpus 2 --boot1 disk --boot2 none --rtcuseutc on --x86-pae off
    --nic2 nat --nic-type2 virtio --macaddress2 08:00:27:aa:bb:cc --natnet2 192.168/16 --cableconnected2 off
    --natpf2 a,tcp,,1,,2 --nat-pf2 b,UDP,127.0.0.1,3,10.0.2.15,4 --natpf2 delete a
    --uart2 0x2f8 3 --uartmode2 file ${path("log")} --uart1 0x3f8 4 --uart-mode1=tcpserver 2023
    --audio pulse --audioout on --clipboard bidirectional --autostart-enabled on --autostart-delay 5
    --vrdp on --vrdeport 5000,5010-5012 --vrdeproperty Client/DisableInput=1 --vrdemulticon on --teleporterpassword x`;
  await ok("modifyvm", "vm", ...words.split(/\s+/));
  expect(await info("vm")).toMatchObject({
    ...{
      ostype: "Debian (64-bit)",
      memory: "300",
      cpus: "2",
      boot1: "disk",
      boot2: "none",
      rtcuseutc: "on",
      pae: "off",
    },
    ...{ nic2: "nat", nictype2: "virtio", macaddress2: "080027AABBCC", natnet2: "192.168/16", cableconnected2: "off" },
    ...{ "Forwarding(0)": "b,udp,127.0.0.1,3,10.0.2.15,4", nic3: "none", VMState: "poweroff" },
    ...{ uart2: "0x02f8,3", uartmode2: `file,${path("log")}`, uartmode1: "tcpserver,2023", uart3: "off" },
    ...{
      audio: "pulse",
      audio_out: "on",
      clipboard: "bidirectional",
      "autostart-enabled": "on",
      "autostart-delay": "5",
    },
    ...{
      vrde: "on",
      vrdeports: "5000,5010-5012",
      "vrdeproperty[Client/DisableInput]": "1",
      teleporterpassword: "<set>",
    },
  });
});

test("a setting for hardware that is lacking is stored with a warning", async () => {
  const { run, ok, info } = await withMachine();
  const { status, stderr } = await run("modifyvm", "vm", "--usb", "on", "--lpt1", "0x378", "7", "--recording", "off");
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^.*warning: .*USB.*\n.*warning: --lpt1 is stored.*\n$/)]);
  expect(await info("vm")).toMatchObject({ usb: "on" });
  expect(await ok("getextradata", "vm", "enumerate")).toBe("Key: VBoxManage/Unused/lpt1, Value: 0x378 7\n");
  expect((await run("modifyvm", "vm", "--memory", "64")).stderr).toBe("");
  expect((await run("setextradata", "vm", "VBoxInternal/Typo", "1")).stderr).toMatch(/warning: .*VBoxInternal\/Typo/);
});

test.each([`a "b" <&> 'c' \\`, "虚拟机 😀 مرحبا", "../../outside", "-x"])(
  "the name %s survives, inside its folder",
  async (name) => {
    const { ok, path, files, vbox } = await withMachine(name);
    const { id } = vbox.findMachine(name);
    await ok("modifyvm", id, "--description", `${name}\nVMState="running"`);
    await ok("storagectl", id, "--name", name, "--add", "floppy");
    await ok("snapshot", id, "take", "--", name);
    await ok("setextradata", id, name, name);
    await ok("export", id, "-o", path("out.ova"));
    await ok("unregistervm", id, "--delete");
    await ok("import", path("out.ova"));
    const [copy] = vbox.machines;
    await ok("snapshot", copy.id, "take", "--", name);
    expect(await ok("list", "vms")).toBe(`"${name}" {${copy.id}}\n`);
    expect(await ok("getextradata", copy.id, name)).toBe(`Value: ${name}\n`);
    expect(parseMachineReadable(await ok("showvminfo", "--machinereadable", "--", name))).toMatchObject({
      ...{ name, SnapshotName: name, [`${name}-0-0`]: "none" },
      ...{ description: `${name}\nVMState="running"`, VMState: "poweroff" },
    });
    expect(files().filter((file) => !/^(machines|settings|out\.ova)/.test(file))).toEqual([]);
    expect(copy.settingsFilePath).toMatch(/\/machines\/[^/]+\/[^/]+\.vbox$/);
  },
);

test("import takes the options that a dry run shows, and wants a licence accepted", async () => {
  const { run, ok, info, path } = await withMachine();
  await ok("createhd", "--filename", path("a.vdi"), "--size", "1");
  await ok("storagectl", "vm", "--name", "SATA", "--add", "sata");
  await ok("storageattach", "vm", "--storagectl", "SATA", "--port", "0", "--medium", path("a.vdi"));
  await ok("export", "vm", "-o", path("a.ovf"), "--vsys", "0", "--eula", "Be kind.");
  const plan = await ok("import", path("a.ovf"), "--eula", "show");
  expect(plan).toMatch(/Suggested VM name "vm_1".*\nBe kind\.\n$/s);
  expect((await run("import", path("a.ovf"))).stderr).toContain('agree with "--vsys 0 --eula accept"');

  const [card, disk] = [/(\d+): Network adapter/, /(\d+): Hard disk image/].map((unit) => unit.exec(plan)[1]);
  const words = `--vsys 0 --eula accept --vmname new --memory 48 --unit ${card} --ignore --unit ${disk} --disk b.vhd`;
  await ok("import", path("a.ovf"), ...words.split(" "));
  expect(await info("new")).toMatchObject({ memory: "48", nic1: "none", "SATA-0-0": path("machines/new/b.vhd") });
  expect(await ok("list", "vms")).not.toContain("vm_1");
});

test("a tree of snapshots is listed as VBoxManage lists it", async () => {
  const { run, ok } = await withMachine();
  expect(await run("snapshot", "vm", "list")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("does not have"),
  });
  expect(await ok("snapshot", "vm", "take", "a")).toMatch(/UUID: [\da-f-]{36}\n$/);
  await ok("snapshot", "vm", "take", "b");
  await ok("snapshot", "vm", "restore", "a");
  await ok("snapshot", "vm", "take", "b", "--uniquename", "Number,Space");
  await ok("snapshot", "vm", "edit", "--current", "--description", "third");
  expect(parseMachineReadable(await ok("snapshot", "vm", "list", "--machinereadable"))).toMatchObject({
    ...{ SnapshotName: "a", "SnapshotName-1": "b", "SnapshotName-2": "b 1", "SnapshotDescription-2": "third" },
    CurrentSnapshotNode: "SnapshotName-2",
  });
  await ok("snapshot", "vm", "delete", "b");
  expect(await ok("snapshot", "vm", "list")).toMatch(/^ {3}Name: a \(UUID: \S+\)\n {6}Name: b 1 \(UUID: \S+\) \*\n/);
  await ok("clonevm", "vm", "--snapshot", "a", "--options", "link", "--register");
  expect(await ok("list", "vms")).toContain('"vm Clone"');
});

test("guest properties and shared folders of a stopped machine", async () => {
  const { run, ok, info, path, vbox } = await withMachine();
  expect(await ok("guestproperty", "get", "vm", "/a")).toBe("No value set!\n");
  await ok("guestproperty", "set", "vm", "/a", "--value", "--flags", "RDONLYGUEST");
  await ok("guestproperty", "set", "vm", "/b", "2");
  expect(await ok("guestproperty", "get", "vm", "/a")).toBe("Value: --value\n");
  const listing = /^Name: \/a, value: --value, timestamp: \d+, flags: RDONLYGUEST\n$/;
  expect(await ok("guestproperty", "enumerate", "vm", "--patterns", "/a*|/c")).toMatch(listing);
  expect((await run("guestproperty", "wait", "vm", "*", "--timeout", "0", "--fail-on-timeout")).status).toBe(2);

  let isWaiting = true;
  const waited = ok("guestproperty", "wait", "vm", "/d.?").finally(() => (isWaiting = false));
  while (isWaiting)
    for (const name of ["/dx1", "/d.1"])
      await vbox
        .findMachine("vm")
        .setGuestProperty(name, "4")
        .then(() => new Promise((go) => setTimeout(go, 20)));
  expect(await waited).toBe("Name: /d.1, value: 4, flags: \n");

  await ok("sharedfolder", "add", "vm", "--name", "src", "--hostpath", path(), "--readonly");
  expect(await info("vm")).toMatchObject({
    SharedFolderNameMachineMapping1: "src",
    SharedFolderPathMachineMapping1: path(),
  });
  await ok("sharedfolder", "remove", "vm", "--name", "src");
  expect(await info("vm")).not.toHaveProperty("SharedFolderNameMachineMapping1");
});

test("a damaged settings file is shown as inaccessible, with the reason", async () => {
  const { ok, vbox } = await withMachine();
  await ok("createvm", "--name", "sound", "--register");
  const { id, settingsFilePath } = vbox.findMachine("vm");
  writeFileSync(settingsFilePath, "<VirtualBox>");
  expect(await ok("list", "vms")).toMatch(/^"<inaccessible>" \{.*\}\n"sound" /);
  expect(await ok("showvminfo", id)).toMatch(/<inaccessible!>.*Access error details: .* is damaged/s);
  await ok("list", "runningvms");
  await ok("unregistervm", id);
});

test("global settings, and the hash of a password", async () => {
  const { ok, path } = await manageInProcess();
  await ok("setproperty", "machinefolder", path("elsewhere"));
  await ok("setproperty", "vrdeauthlibrary", "VBoxAuthSimple");
  expect(await ok("list", "systemproperties")).toContain(`Default machine folder:          ${path("elsewhere")}\n`);
  const hash = "2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b";
  expect(await ok("internalcommands", "passwordhash", "secret")).toBe(`Password hash: ${hash}\n`);
  expect(await ok("metrics", "list", "host", "RAM/Usage/Total")).toMatch(/^host +RAM\/Usage\/Total +kB/m);
});

describe.skipIf(!hasTools({ "qemu-img": "qemu-utils" }))("media", () => {
  const contents = Buffer.alloc(2 ** 20, "plain text ");
  const qemuReads = (image) =>
    execFileSync("qemu-img", ["convert", "-O", "raw", image, `${image}.raw`]) && readFileSync(`${image}.raw`);

  async function withDisk() {
    const manage = await withMachine();
    writeFileSync(manage.path("a.img"), contents);
    await manage.ok("convertfromraw", manage.path("a.img"), manage.path("a.vdi"));
    return { ...manage, disk: manage.path("a.vdi") };
  }

  test("are converted, resized, attached and deleted", async () => {
    const { run, ok, info, path, disk, files } = await withDisk();
    expect(await ok("showhdinfo", disk)).toMatch(/Storage format: VDI\n.*Capacity: +1 MBytes/s);
    expect(await ok("list", "hdds")).toBe("");
    await ok("clonehd", disk, path("b.vmdk"), "--format", "vmdk");
    await ok("modifymedium", "disk", path("b.vmdk"), "--resize", "2");
    expect(qemuReads(path("b.vmdk")).equals(Buffer.concat([contents], 2 ** 21))).toBe(true);

    copyFileSync(disk, path("twin.vdi"));
    await ok("storagectl", "vm", "--name", "SATA", "--add", "sata", "--portcount", "3");
    const attach = (port, ...words) =>
      run("storageattach", "vm", "--storagectl", "SATA", "--port", `${port}`, ...words);
    await attach(0, "--type", "hdd", "--medium", disk, "--nonrotational", "on");
    expect((await attach(1, "--type", "hdd", "--medium", path("twin.vdi"))).stderr).toContain("already exists");
    await attach(1, "--type", "hdd", "--medium", path("twin.vdi"), "--setuuid", "");
    await attach(2, "--medium", "emptydrive");
    const slots = {
      "SATA-0-0": disk,
      "SATA-nonrotational-0-0": "on",
      "SATA-1-0": path("twin.vdi"),
      "SATA-2-0": "emptydrive",
    };
    expect(await info("vm")).toMatchObject(slots);

    expect((await run("closemedium", disk, "--delete")).status).toBe(1);
    await attach(0, "--medium", "none");
    await ok("closemedium", "disk", disk, "--delete");
    expect(files()).not.toContain("a.vdi");
  });

  test("are encrypted with a password from a file in any encoding", async () => {
    const { run, ok, path, disk } = await withDisk();
    writeFileSync(path("utf8"), "sécret\n");
    writeFileSync(path("utf16"), "\ufeffsécret\r\n", "utf16le");
    writeFileSync(path("wrong"), "secret");
    await ok(
      "encryptmedium",
      disk,
      "--newpassword",
      path("utf8"),
      "--newpasswordid",
      "key",
      "--cipher",
      "AES-XTS256-PLAIN64",
    );
    expect(readFileSync(disk).includes("plain text")).toBe(false);
    expect(await ok("checkmediumpwd", disk, path("utf16"))).toBe("The given password is correct\n");
    expect((await run("checkmediumpwd", disk, path("wrong"))).stderr).toContain("VBOX_E_PASSWORD_INCORRECT");
    await ok("encryptmedium", disk, "--oldpassword", path("utf16"));
    expect(qemuReads(disk).equals(contents)).toBe(true);
  });

  test("stand for a raw drive", async () => {
    const { ok, path } = await withDisk();
    await ok(
      "createmedium",
      "disk",
      "--filename",
      path("raw.vmdk"),
      "--format=VMDK",
      "--variant",
      "RawDisk",
      "--property",
      `RawDrive=${path("a.img")}`,
    );
    await ok("clonemedium", path("raw.vmdk"), path("copy.vdi"));
    expect(qemuReads(path("copy.vdi")).equals(contents)).toBe(true);
  });
});
