import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hashOf, MIB, noise, QEMU_TOOLS, workshop } from "../../../packages/disk/src/test-support.js";
import { hasLinuxGuests, hasTools, referenceGuest, runApp } from "../../../test/support/index.js";

const TOOLS = { ...QEMU_TOOLS, e2fsck: "e2fsprogs", debugfs: "e2fsprogs", mke2fs: "e2fsprogs", xorriso: "xorriso" };
const md5 = (bytes) => createHash("md5").update(bytes).digest("hex");

const DISKS = [
  ["raw", "ide"],
  ["vdi", "ide"],
  ["vmdk", "ahci"],
  ["vpc", "ahci"],
  ["qcow2", "virtio"],
  ["vmdk -o subformat=monolithicFlat", "virtio"],
];

const JOB = `
modprobe -a ata_piix ahci virtio_blk sd_mod sr_mod floppy ext4 crc32c_generic isofs
until [ $(ls /dev/sd? /dev/vd? /dev/sr? /dev/fd0 2>/dev/null | wc -l) = 12 ]; do sleep 0.2; done
mkdir -p /m
for drive in /dev/sr?; do mount -r -t iso9660 $drive /m; cp /m/data /data; echo "CD $(md5sum </data)"; umount /m; done
for drive in /dev/sd? /dev/vd?; do
  sectors=$(cat /sys/block/\${drive#/dev/}/size)
  if [ $sectors = 16777216 ]; then dd if=/data of=$drive seek=16777215 count=1 conv=fsync 2>/dev/null; continue; fi
  mount -t ext4 $drive /m && echo "DISK $(md5sum </m/data)" && cp /data /m/copy && umount /m
done
echo "FLOPPY $(head -c 100000 /dev/fd0 | md5sum)"
dd if=/data of=/dev/fd0 seek=2800 count=80 conv=fsync 2>/dev/null
dmesg | grep -iE 'I/O error|exception|failed command|timeout|lost interrupt'
`;

describe.skipIf(!hasTools(TOOLS) || !(await hasLinuxGuests()))("Linux", () => {
  test("reads and writes every format, on every controller", { timeout: 600_000 }, async () => {
    const { at, run, qemuImg } = workshop();
    const data = noise(1, 2 * MIB + 77);
    mkdirSync(at("tree"));
    writeFileSync(at("tree/data"), data);
    writeFileSync(at("floppy"), data.subarray(0, 1440 * 1024));
    run("mke2fs", "-q", "-t", "ext4", "-d", "tree", "ext4", "16M");
    run("xorriso", "-as", "mkisofs", "-quiet", "-R", "-o", "cd.iso", "tree");
    const flags = ["--cdrom", "cd.iso", "--fda", "floppy", "--disk", "cd.iso,type=cdrom,controller=ahci"];
    DISKS.forEach(([options, controller], index) => {
      qemuImg(`convert -f raw -O ${options} ext4 disk${index}`);
      flags.push("--disk", `disk${index},controller=${controller}`);
    });
    const controllers = ["ide", "ahci", "virtio"];
    for (const controller of controllers) {
      qemuImg(`create -f qcow2 ${controller} 8G`);
      flags.push("--disk", `${controller},controller=${controller}`);
    }

    const { kernel, initrd } = await referenceGuest("linux64", { job: JOB });
    const boot = ["--kernel", kernel, "--initrd", initrd, "--append", "console=ttyS0 quiet mitigations=off"];
    const { stdout, stderr, status } = await runApp("vm-headless", [...boot, ...flags], { cwd: at(".") });
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    expect(stdout).not.toMatch(/I\/O error|exception|failed command|timeout|lost interrupt/i);
    expect(stdout.match(/(CD|DISK|FLOPPY) [0-9a-f]{32}/g)).toEqual([
      ...Array(2).fill(`CD ${md5(data)}`),
      ...DISKS.map(() => `DISK ${md5(data)}`),
      `FLOPPY ${md5(data.subarray(0, 100_000))}`,
    ]);

    DISKS.forEach(([options], index) => {
      if (!/raw|vpc/.test(options)) qemuImg(`check disk${index}`);
      qemuImg(`convert -O raw disk${index} plain`);
      run("e2fsck", "-fn", "plain");
      run("debugfs", "-R", `dump copy copy${index}`, "plain");
      expect(hashOf(readFileSync(at(`copy${index}`)))).toBe(hashOf(data));
    });
    for (const controller of controllers) {
      const lastSector = `driver=raw,offset=${2 ** 33 - 512},file.driver=qcow2,file.file.filename=${controller}`;
      qemuImg(`convert --image-opts -O raw ${lastSector} last`);
      expect(readFileSync(at("last")).subarray(0, 512)).toEqual(data.subarray(0, 512));
    }
    expect(hashOf(readFileSync(at("floppy")).subarray(2800 * 512))).toBe(hashOf(data.subarray(0, 80 * 512)));
  });
});
