import { createHash } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { createRawDisk, encryptDisk } from "@vm/disk";
import { hostFiles } from "@vm/disk/node";
import { describe, expect, onTestFinished, test } from "vitest";
import { MIB, noise, withDisk, workshop, contentsOf } from "../../../../packages/disk/src/test-support.js";
import { acpiTable } from "../../../../packages/firmware/src/test-support.js";
import { ISOLINUX, isolinuxCd } from "../../../../packages/machine/src/features/display/test-support.js";
import { hasLinuxGuests, hasTools, referenceGuest, startApp } from "../../../../test/support/index.js";

const DEVICES = "VBoxInternal/Devices";
const APPEND = "console=ttyS0 quiet mitigations=off no_timer_check";
const md5 = (bytes) => createHash("md5").update(bytes).digest("hex");
const extraData = (keys, folder = "") =>
  Object.entries(keys).flatMap(([key, value]) => ["--extradata", `${folder}${key}=${value}`]);

/** Each key with its value, and how dmidecode shows that. */
const DMI = {
  ...Object.fromEntries(
    `BIOSVendor Vendor; BIOSVersion Version; BIOSReleaseDate Release Date; SystemVendor Manufacturer; SystemProduct Product Name;
    SystemVersion Version; SystemSKU SKU Number; SystemFamily Family; BoardVendor Manufacturer; BoardProduct Product Name;
    BoardVersion Version; BoardSerial Serial Number; BoardAssetTag Asset Tag; BoardLocInChass Location In Chassis;
    ChassisVendor Manufacturer; ChassisVersion Version; ChassisAssetTag Asset Tag; ProcManufacturer Manufacturer;
    ProcVersion Version; OEMVBoxVer String 1; OEMVBoxRev String 2`
      .split(";")
      .map((entry) => /(\w+) (.*)/.exec(entry))
      .map(([, key, label]) => [key, [`My ${key}`, `${label}: My ${key}`]]),
  ),
  SystemSerial: ["string:1234", "Serial Number: 1234"],
  ChassisSerial: ["<EMPTY>", "My ChassisVersion\n\tSerial Number: Not Specified"],
  SystemUuid: ["9852bf98-b83c-49db-a8de-182c42c7226b", "UUID: 9852bf98-b83c-49db-a8de-182c42c7226b"],
  BIOSReleaseMajor: [1, "BIOS Revision: 1."],
  BIOSReleaseMinor: [2, "BIOS Revision: 1.2"],
  BIOSFirmwareMajor: [3, "Firmware Revision: 3."],
  BIOSFirmwareMinor: [4, "Firmware Revision: 3.4"],
  BoardBoardType: [3, "Type: Server Blade"],
  ChassisType: [9, "Type: Laptop"],
};
const FIRMWARE_JOB = `
say() { name=$1; shift; echo "<$name>$(echo $*)</$name>"; }
cd /sys/class/dmi/id; say dmi $(cat bios_vendor product_uuid board_asset_tag chassis_type)
cd /sys/firmware; say smbios $(cat dmi/tables/smbios_entry_point dmi/tables/DMI | base64)
say acpi $(md5sum <acpi/tables/SLIC) $(cat /sys/bus/acpi/devices/TEST0001:00/path) $(dmesg | grep -cE 'ACPI.*(Error|Warning)')`;
const SSDT = `DefinitionBlock ("", "SSDT", 2, "A", "B", 1) { Device (\\_SB.MINE) { Name (_HID, "TEST0001") } }`;

function firmwareFlags({ at, run }) {
  writeFileSync(at("slic"), acpiTable("SLIC", 374));
  writeFileSync(at("ssdt.asl"), SSDT);
  run("iasl", "ssdt.asl");
  const dmi = Object.fromEntries(Object.entries(DMI).map(([key, [value]]) => [key, value]));
  const tables = { CustomTable0: "slic", CustomTable3: "ssdt.aml" };
  return [...extraData(dmi, `${DEVICES}/pcbios/0/Config/Dmi`), ...extraData(tables, `${DEVICES}/acpi/0/Config/`)];
}

async function expectFirmware(guest, { at, run }) {
  expect(await guest.said("dmi")).toBe(`My BIOSVendor ${DMI.SystemUuid[0]} My BoardAssetTag 9`);
  expect(await guest.said("acpi")).toBe(`${md5(acpiTable("SLIC", 374))} - \\_SB_.MINE 0`);
  // A dump has the tables right behind an entry point of 32 bytes.
  const bytes = Buffer.from(await guest.said("smbios"), "base64");
  const dump = Buffer.concat([bytes.subarray(0, 31), Buffer.alloc(1), bytes.subarray(31)]);
  dump.writeUInt32LE(32, 0x18);
  dump[0x15] -= dump.subarray(0x10, 31).reduce((sum, byte) => sum + byte);
  writeFileSync(at("dump"), dump);
  const decoded = run("dmidecode", "--from-dump", "dump");
  for (const [, shown] of Object.values(DMI)) expect(decoded).toContain(shown);
  expect([decoded.match(/DMI type 0,/g).length, /BAD INDEX|OUT OF SPEC/.test(decoded)]).toEqual([1, false]);
}

async function start({ at }, flags) {
  const vm = await startApp("vm-headless", [...flags, "--memory", "256", "--control", at("control")], { cwd: at(".") });
  async function said(name) {
    if (!vm.stdout.includes(`</${name}>`)) await vm.waitFor(`</${name}>`);
    return new RegExp(`<${name}>(.*)</${name}>`).exec(vm.stdout)[1];
  }
  async function control(command, parameters = {}) {
    const socket = connect(at("control"));
    socket.write(`${JSON.stringify({ command, parameters })}\n`);
    const [line] = await once(createInterface(socket), "line");
    const { result, error } = JSON.parse(line);
    return error ?? result;
  }
  return { vm, said, control };
}

/** A web server that tells its clients' addresses, and a name server that knows one address for all names. */
async function loopbackServers() {
  const web = createServer((request, response) => response.end(request.socket.remoteAddress)).listen(0, "127.0.0.1");
  const dns = createSocket("udp4", (query, from) => {
    const isAddress = query.readUInt16BE(query.length - 4) === 1;
    const record = isAddress ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 9, 0, 4, 192, 0, 2, 44] : [];
    query.set([0x81, 0x80, 0, 1, 0, Number(isAddress)], 2);
    dns.send(Buffer.concat([query, Buffer.from(record)]), from.port, from.address);
  }).bind(0, "127.0.0.1");
  await Promise.all([once(web, "listening"), once(dns, "listening")]);
  onTestFinished(() => (web.close(), void dns.close()));
  return { webPort: web.address().port, dnsPort: dns.address().port };
}

const LINK_JOB = `
carrier() { until [ $(cat /sys/class/net/eth0/carrier) = $1 ]; do sleep 0.2; done; say carrier$1; }
carrier 0; carrier 1`;

async function expectLink({ said, control }) {
  for (const up of [false, true]) {
    expect(await control("setlinkstate", { nic: 1, up })).toBeUndefined();
    await said(`carrier${Number(up)}`);
  }
}

const TOOLS = { ...ISOLINUX, iasl: "acpica-tools", dmidecode: "dmidecode", sfdisk: "fdisk" };

describe.skipIf(!hasTools(TOOLS) || !(await hasLinuxGuests()))("Linux sees each setting", { timeout: 900_000 }, () => {
  test("of the firmware, the clock, the network and the speaker, when it is booted directly", async () => {
    const shop = workshop();
    const { webPort, dnsPort } = await loopbackServers();
    mkdirSync(shop.at("tftp"));
    writeFileSync(shop.at("tftp/boot.pxe"), "loader");
    const job = `${FIRMWARE_JOB}
      printf '#!/bin/sh\\n[ $1 = bound ] && echo $ip/$mask $router $dns $siaddr $boot_file\\n' >/lease; chmod +x /lease
      say lease $(udhcpc -nq -i eth0 -s /lease 2>/dev/null)
      say names $(for name in www.blocked.test exact.test other.test; do nslookup -type=a $name | tail -n 2; done | cut -d' ' -f2)
      say source $(wget -qO- http://192.168.0.2:${webPort}) $(tftp -g -l - -r boot.pxe 192.168.0.4)
      echo served >/tmp/index.html; httpd -h /tmp; say serving
      ${LINK_JOB}
      modprobe pcspkr; printf '\\033[10;500]\\033[11;1000]\\a' >/dev/tty1
      before=$(date +%s); say waiting; read line; say seconds $(($(date +%s) - before))`;
    const { kernel, initrd } = await referenceGuest("linux64", { job });
    const mappings = {
      "a/HostNamePattern": "*.blocked.*|b",
      "a/HostIP": "127.0.0.1",
      "b/HostName": "Exact.test",
      "b/HostIP": "192.0.2.9",
    };
    const guest = await start(shop, [
      ...["--kernel", kernel, "--initrd", initrd, "--append", `${APPEND} vm_dhcp=1`, ...firmwareFlags(shop)],
      ...["--nat-network", "192.168/16", "--nat-host-loopback", "--nat-bind-address", "127.0.0.2"],
      ...["--nat-dns-server", `127.0.0.1:${dnsPort}`, "--tftp-folder", "tftp", "--tftp-server", "192.168.0.2"],
      ...["--tftp-boot-file", "boot.pxe", "--audio-out", "sound.wav"],
      ...extraData(mappings, `${DEVICES}/e1000/0/LUN#0/AttachedDriver/Config/HostResolverMappings/`),
      ...extraData({
        "VBoxInternal/TM/WarpDrivePercentage": 200,
        [`${DEVICES}/i8254/0/Config/PassthroughSpeaker`]: 100,
      }),
    ]);
    const { vm, said, control } = guest;
    await expectFirmware(guest, shop);
    expect(await said("lease")).toBe("192.168.0.15/16 192.168.0.2 192.168.0.3 192.168.0.2 boot.pxe");
    expect([await said("names"), await said("source")]).toEqual(["127.0.0.1 192.0.2.9 192.0.2.44", "127.0.0.2 loader"]);

    await said("serving");
    const rule = { name: "web", hostPort: 0, guestPort: 80 };
    const url = `http://127.0.0.1:${(await control("natpf", rule)).hostPort}`;
    expect(await (await fetch(url)).text()).toBe("served\n");
    expect(await control("natpf", rule)).toContain('a rule named "web" already');
    await control("natpfdelete", rule);
    await expect(fetch(url)).rejects.toThrow();
    await expectLink(guest);

    // A slow host only makes the guest count more.
    await said("waiting");
    await setTimeout(3000);
    vm.write("\n");
    expect(Number(await said("seconds"))).toBeGreaterThanOrEqual(5);
    expect(await vm.exited).toMatchObject({ status: 0, stderr: "" });

    const wave = readFileSync(shop.at("sound.wav"));
    const [rate, frameBytes] = [wave.readUInt32LE(24), wave.readUInt16LE(32)];
    const first = wave.indexOf("data") + 8;
    const sample = (frame) => wave.readInt16LE(first + frame * frameBytes);
    const frames = Array.from({ length: (wave.length - first) / frameBytes - 1 }, (_, frame) => frame + 1);
    // How long the tone lasts depends on the host's load. Its period does not.
    const edges = frames.filter((frame) => sample(frame) >= 1000 && sample(frame - 1) < 1000);
    const periods = edges.slice(1).map((edge, index) => edge - edges[index]);
    expect(rate / periods.sort((a, b) => a - b)[periods.length >> 1]).toBeCloseTo(500, -1.3);
  });

  test("of the firmware, the display and the disks, when SeaBIOS boots it", async () => {
    const shop = workshop();
    const { at, run } = shop;
    const data = noise(1, 4 * MIB);
    for (const name of ["secret", "drive"]) writeFileSync(at(name), data);
    await encryptDisk(hostFiles, at("secret"), { newPassword: "sesame", keyId: "main" });
    run("sh", "-c", "printf '1M,1M\\n2M,1M\\n' | sfdisk --no-tell-kernel --no-reread -q drive");
    await createRawDisk(hostFiles, at("raw.vmdk"), { drive: at("drive"), partitions: [2] });
    writeFileSync(at("plain"), Buffer.alloc(MIB));
    for (const name of ["one", "two"]) {
      writeFileSync(at("label"), name);
      run("xorriso", "-as", "mkisofs", "-quiet", "-R", "-o", `${name}.iso`, "label");
      writeFileSync(at(`${name}.img`), Buffer.alloc(1440 * 1024, name));
    }
    const job = `${FIRMWARE_JOB}
      say screen $(cd /sys/class/graphics/fb0; cat virtual_size bits_per_pixel)
      for module in sd_mod sr_mod ata_piix ahci virtio_blk floppy isofs; do modprobe $module; done
      until [ $(ls /dev/sd? /dev/sr? /dev/vda /dev/fd0 2>/dev/null | wc -l) = 6 ]; do sleep 0.2; done
      say disks $(for disk in /sys/block/sd?; do cd $disk; echo $(tail -c +5 device/vpd_pg80; cat device/model device/rev queue/rotational)\\;; done | sort)
      cd /sys/block/sr1/device; say drive $(cat vendor model rev)
      say secret $(md5sum </dev/vda); echo written | dd of=/dev/vda conv=fsync 2>/dev/null
      raw=/dev/$(grep -o 'sd.2' /proc/partitions | cut -c 1-3); say raw $(md5sum <\${raw}1) $(md5sum <\${raw}2)
      mount -r /dev/sr1 /mnt; say first $(cat /mnt/label) $(head -c 3 /dev/fd0); read line; umount /mnt; say unmounted
      read line; mount -r /dev/sr1 /mnt; say second $(cat /mnt/label) $(head -c 3 /dev/fd0)
      ${LINK_JOB}`;
    const { kernel, initrd } = await referenceGuest("linux64", { job });
    const cd = isolinuxCd(`default linux initrd=initrd vga=865 ${APPEND}`, { linux: kernel, initrd });
    const identity = (name) => ({
      SerialNumber: `${name} serial`,
      FirmwareRevision: `${name}`,
      ModelNumber: `${name} model`,
    });
    const guest = await start(shop, [
      ...[
        "--cdrom",
        cd,
        "--boot-order",
        "cdrom",
        "--hdb",
        "plain",
        "--fda",
        "one.img",
        "--nic",
        "null",
        "--nic-type",
        "virtio",
      ],
      ...["--disk", "raw.vmdk,controller=ahci", "--disk", "one.iso,type=cdrom,controller=ahci"],
      ...["--disk", "secret,controller=virtio", ...firmwareFlags(shop)],
      ...extraData({ CustomVideoMode1: "1400x1050x16", CustomVideoMode2: "1366x768x32" }),
      ...extraData(identity("IDE"), `${DEVICES}/piix3ide/0/Config/PrimarySlave/`),
      ...extraData({ ...identity("SATA"), NonRotational: 1 }, `${DEVICES}/ahci/0/Config/Port0/`),
      ...extraData({ VendorId: "Maker", ProductId: "Reader", Revision: "7b" }, `${DEVICES}/ahci/0/Config/Port1/ATAPI`),
    ]);
    const { vm, said, control } = guest;
    await vm.waitFor("The guest is paused", "stderr");
    expect(await control("missingpasswords")).toEqual(["main"]);
    expect(await control("addencpassword", { id: "main", password: "Sesame" })).toContain("is wrong");
    expect(await control("addencpassword", { id: "main", password: "sesame" })).toBeUndefined();

    await expectFirmware(guest, shop);
    expect(await said("screen")).toBe("1366,768 32");
    expect(await said("disks")).toBe("IDE serial IDE model IDE 1; SATA serial SATA model SATA 0;");
    expect([await said("drive"), await said("secret")]).toEqual(["Maker Reader 7b", `${md5(data)} -`]);
    expect(await said("raw")).toBe(`${md5(Buffer.alloc(MIB))} - ${md5(data.subarray(2 * MIB, 3 * MIB))} -`);

    expect(await said("first")).toBe("one one");
    const change = (drive, name) => control("changemedium", { drive, file: at(name) });
    expect(await change("ahci1", "two.iso")).toContain("has locked the disc");
    vm.write("\n");
    await said("unmounted");
    expect([await change("ahci1", "two.iso"), await change("floppy0", "two.img")]).toEqual([undefined, undefined]);
    vm.write("\n");
    expect(await said("second")).toBe("two two");
    await expectLink(guest);
    expect((await vm.exited).status).toBe(0);

    expect(readFileSync(at("secret")).includes("written")).toBe(false);
    expect(
      await withDisk(hostFiles, at("secret"), { password: "sesame" }, (disk) => contentsOf(disk, 0, 7).then(String)),
    ).toBe("written");
  });
});
