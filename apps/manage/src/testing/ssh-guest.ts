// Debian's cached Linux with the Dropbear SSH server, as a bootable disk or CD. No tool of ours makes these images.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  hasLinuxGuests,
  hasTools,
  hostPrograms,
  referenceGuest,
  temporaryDirectory,
} from "../../../../test/support/index.js";

const MIB = 2 ** 20;
const MBR = "/usr/lib/syslinux/mbr/mbr.bin";
const ISOLINUX = "/usr/lib/ISOLINUX/isolinux.bin";
const LDLINUX = "/usr/lib/syslinux/modules/bios/ldlinux.c32";

export async function hasSshGuest() {
  const tools = hasTools({
    "/usr/sbin/dropbear": "dropbear-bin",
    "/usr/bin/scp": "openssh-client",
    "/sbin/mke2fs": "e2fsprogs",
    [MBR]: "syslinux-common",
    [ISOLINUX]: "isolinux",
    syslinux: "syslinux",
    mformat: "mtools",
    xorriso: "xorriso",
    "qemu-img": "qemu-utils",
  });
  return tools && (await hasLinuxGuests());
}

/** Root's home is the disk's second partition, if there is one. The screen has a shell. */
const JOB = `
modprobe -qa ata_piix ahci sd_mod ext4 crc32c_generic vboxsf
for try in 1 2 3 4 5 6 7 8 9 10; do [ -b /dev/sda ] || sleep 1; done
[ -b /dev/sda2 ] && mount -o sync /dev/sda2 /root
chown 0:0 /root
[ -d /root/.ssh ] || { mkdir /root/.ssh; cp /etc/first-key /root/.ssh/authorized_keys; }
dropbear -s -r /etc/host-key
echo SSH-READY
setsid sh -c 'exec sh </dev/tty1 >/dev/tty1 2>&1' &
while :; do sleep 1000; done
`;

const SHUTDOWN = "#!/bin/sh\n(sleep 1; sync; poweroff -f) </dev/null >/dev/null 2>&1 &\n";
const BOOT_MENU =
  "DEFAULT linux\nLABEL linux\nKERNEL /vmlinuz\nAPPEND initrd=/initrd console=ttyS0 quiet mitigations=off no_timer_check\n";

const run = (command, ...args) => execFileSync(command, args, { stdio: "pipe" });

async function bootFiles(publicKey) {
  const folder = temporaryDirectory();
  const hostKey = join(temporaryDirectory(), "host-key");
  // Dropbear also offers RSA, and fails if a client picks it. Packer would, rather than Ed25519.
  run("dropbearkey", "-t", "ecdsa", "-f", hostKey);
  const { kernel, initrd } = await referenceGuest("linux64", {
    job: JOB,
    files: [
      ...hostPrograms("/usr/sbin/dropbear", "/usr/bin/scp"),
      { path: "/etc/host-key", contents: readFileSync(hostKey), mode: 0o600 },
      { path: "/etc/first-key", contents: publicKey },
      { path: "/etc/fstab", contents: "" },
      { path: "/bin/shutdown", contents: SHUTDOWN, mode: 0o755 },
      { path: "/etc/profile", contents: "export PATH=/bin:/sbin:/usr/bin:/usr/sbin\n" },
    ],
  });
  copyFileSync(kernel, join(folder, "vmlinuz"));
  copyFileSync(initrd, join(folder, "initrd"));
  writeFileSync(join(folder, "syslinux.cfg"), BOOT_MENU);
  return folder;
}

/** A new key pair: the private key's path, and the public key's text. */
export function sshKey() {
  const path = join(temporaryDirectory(), "key");
  run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", path);
  return { path, publicKey: readFileSync(`${path}.pub`, "utf8") };
}

export async function sshGuestIso(publicKey = "") {
  const folder = await bootFiles(publicKey);
  copyFileSync(ISOLINUX, join(folder, "isolinux.bin"));
  copyFileSync(LDLINUX, join(folder, "ldlinux.c32"));
  const iso = join(temporaryDirectory(), "linux.iso");
  const boot = ["-b", "isolinux.bin", "-no-emul-boot", "-boot-load-size", "4", "-boot-info-table"];
  run("xorriso", "-as", "mkisofs", "-o", iso, ...boot, folder);
  return iso;
}

const BOOT = { start: 1 * MIB, size: 47 * MIB, type: 0x0e };
const HOME = { start: 48 * MIB, size: 16 * MIB, type: 0x83 };

function masterBootRecord() {
  const sector = Buffer.alloc(512);
  readFileSync(MBR).copy(sector);
  [BOOT, HOME].forEach(({ start, size, type }, index) => {
    const entry = sector.subarray(446 + 16 * index);
    entry[0] = index === 0 ? 0x80 : 0;
    entry[4] = type;
    entry.writeUInt32LE(start / 512, 8);
    entry.writeUInt32LE(size / 512, 12);
  });
  sector.writeUInt16LE(0xaa55, 510);
  return sector;
}

async function sshGuestDisk(publicKey) {
  const folder = await bootFiles(publicKey);
  const disk = join(temporaryDirectory(), "disk.img");
  writeFileSync(disk, masterBootRecord());
  truncateSync(disk, HOME.start + HOME.size);
  const fat = `${disk}@@${BOOT.start}`;
  run("mformat", "-i", fat, "-T", `${BOOT.size / 512}`, "-h", "16", "-s", "32", "-H", `${BOOT.start / 512}`, "::");
  run("mcopy", "-i", fat, ...["vmlinuz", "initrd", "syslinux.cfg"].map((name) => join(folder, name)), "::");
  run("syslinux", "--offset", `${BOOT.start}`, "--install", disk);
  run("/sbin/mke2fs", "-qF", "-t", "ext4", "-E", `offset=${HOME.start}`, disk, `${HOME.size / 1024}k`);
  return disk;
}

/** A descriptor of the kind that image builders write from a template. */
const BOX_OVF = `<?xml version="1.0"?>
<Envelope ovf:version="1.0" xmlns="http://schemas.dmtf.org/ovf/envelope/1" xmlns:ovf="http://schemas.dmtf.org/ovf/envelope/1"
    xmlns:rasd="http://schemas.dmtf.org/wbem/wscim/1/cim-schema/2/CIM_ResourceAllocationSettingData">
  <References><File ovf:id="file1" ovf:href="box-disk001.vmdk"/></References>
  <DiskSection>
    <Info/>
    <Disk ovf:capacity="${HOME.start + HOME.size}" ovf:diskId="disk1" ovf:fileRef="file1"
      ovf:format="http://www.vmware.com/interfaces/specifications/vmdk.html#streamOptimized"/>
  </DiskSection>
  <VirtualSystem ovf:id="ssh-guest">
    <Info/>
    <OperatingSystemSection ovf:id="96"><Info/></OperatingSystemSection>
    <VirtualHardwareSection>
      <Info/>
      <Item><rasd:InstanceID>1</rasd:InstanceID><rasd:ResourceType>3</rasd:ResourceType><rasd:VirtualQuantity>1</rasd:VirtualQuantity></Item>
      <Item><rasd:AllocationUnits>MegaBytes</rasd:AllocationUnits><rasd:InstanceID>2</rasd:InstanceID><rasd:ResourceType>4</rasd:ResourceType><rasd:VirtualQuantity>256</rasd:VirtualQuantity></Item>
      <Item><rasd:InstanceID>3</rasd:InstanceID><rasd:ResourceSubType>AHCI</rasd:ResourceSubType><rasd:ResourceType>20</rasd:ResourceType></Item>
      <Item><rasd:AddressOnParent>0</rasd:AddressOnParent><rasd:HostResource>/disk/disk1</rasd:HostResource><rasd:InstanceID>4</rasd:InstanceID><rasd:Parent>3</rasd:Parent><rasd:ResourceType>17</rasd:ResourceType></Item>
      <Item><rasd:Connection>NAT</rasd:Connection><rasd:InstanceID>5</rasd:InstanceID><rasd:ResourceSubType>E1000</rasd:ResourceSubType><rasd:ResourceType>10</rasd:ResourceType></Item>
    </VirtualHardwareSection>
  </VirtualSystem>
</Envelope>
`;

/** A Vagrant box whose root accepts this key. */
export async function sshGuestBox(publicKey) {
  const folder = join(temporaryDirectory(), "box");
  mkdirSync(folder);
  const [disk, vmdk] = [await sshGuestDisk(publicKey), join(folder, "box-disk001.vmdk")];
  run("qemu-img", "convert", "-f", "raw", "-O", "vmdk", "-o", "subformat=streamOptimized", disk, vmdk);
  writeFileSync(join(folder, "box.ovf"), BOX_OVF);
  writeFileSync(join(folder, "metadata.json"), '{"provider":"virtualbox"}');
  run("tar", "-cf", `${folder}.box`, "-C", folder, ".");
  return `${folder}.box`;
}
