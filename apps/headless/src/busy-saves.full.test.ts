import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { hashOf, MIB, noise, QEMU_TOOLS, workshop } from "../../../packages/disk/src/test-support.js";
import { hasLinuxGuests, hasTools, referenceGuest, startApp } from "../../../test/support/index.js";

const TOOLS = { ...QEMU_TOOLS, e2fsck: "e2fsprogs", debugfs: "e2fsprogs", mke2fs: "e2fsprogs" };
const DISKS = Object.entries({ ide: "vdi", ahci: "vmdk", virtio: "qcow2" });
const SAVES = 4;

// Each disk is written and read past the page cache without a pause, so that a save finds requests under way.
const job = (port) => String.raw`
modprobe -a ata_piix ahci virtio_pci virtio_blk sd_mod ext4 crc32c_generic e1000
ip link set eth0 up; ip address add 10.0.2.15/24 dev eth0
until [ $(ls /dev/sd? /dev/vd? 2>/dev/null | wc -l) = 3 ] && grep -q 1 /sys/class/net/eth0/carrier; do sleep 0.2; done
nc 10.0.2.2 ${port} </dev/null >/before
for drive in /dev/sd? /dev/vd?; do (
  mkdir -p /m$drive; mount -t ext4 $drive /m$drive; cd /m$drive
  round=0; source=$(mktemp)
  until [ -e /stop ]; do
    round=$((round + 1)); file=copy$((round % 8))
    (echo $round; cat /before) >$source
    dd if=$source of=$file bs=64k oflag=direct conv=sync,fsync 2>/dev/null || echo "FAULT writing $drive"
    dd if=$file bs=64k iflag=direct 2>/dev/null | cmp -s -n ${MIB} - $source || echo "FAULT reading $drive"
    echo "ROUND $drive $round."
  done
  echo $round >rounds; nc 10.0.2.2 ${port} </dev/null >after
  cd /; umount /m$drive
) & done
ping -q -i 0.05 10.0.2.2 >/dev/null & pinger=$!
read stop; touch /stop; kill $pinger; wait
dmesg | grep -iE 'I/O error|exception|failed command|timeout|lost interrupt|hang' | sed 's/^/FAULT /'
`;

test.skipIf(!hasTools(TOOLS) || !(await hasLinuxGuests()))(
  "Linux, saved again and again while its disks and network card are busy, ends with the right files",
  { timeout: 1_200_000 },
  async () => {
    const { at, run, qemuImg } = workshop();
    const data = Buffer.from(noise(1, MIB));
    const server = createServer((socket) => socket.resume().end(data)).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await once(server, "listening");
    run("mke2fs", "-q", "-t", "ext4", "ext4", "32M");
    for (const [controller, format] of DISKS) qemuImg(`convert -f raw -O ${format} ext4 ${controller}`);
    const { kernel, initrd } = await referenceGuest("linux64", { job: job(server.address().port) });
    const flags = [
      ...["--kernel", kernel, "--initrd", initrd, "--append", "console=ttyS0 quiet mitigations=off", "--memory", "256"],
      ...DISKS.flatMap(([controller]) => ["--disk", `${controller},controller=${controller}`]),
      ...["--nat-host-loopback", "--state", "busy.sav"],
    ];

    let output = "";
    for (let saves = 0; saves <= SAVES; saves++) {
      const vm = await startApp("vm-headless", flags, { cwd: at(".") });
      for (const drive of ["sda", "sdb", "vda"]) await vm.waitFor(`ROUND /dev/${drive}`);
      if (saves === SAVES) vm.write("stop\n");
      const { status, stdout, stderr } = await (saves < SAVES ? vm.stop("SIGTERM") : vm.exited);
      expect(status, stderr).toBe(0);
      output += stdout;
    }
    expect(output.match(/FAULT.*/g)).toBe(null);

    for (const [controller] of DISKS) {
      qemuImg(`check ${controller}`);
      qemuImg(`convert -O raw ${controller} plain`);
      run("e2fsck", "-fn", "plain");
      const read = (name) => (
        run("debugfs", "-R", `dump ${name} ${controller}.${name}`, "plain"),
        readFileSync(at(`${controller}.${name}`))
      );
      const rounds = Number(read("rounds"));
      expect([rounds > SAVES, hashOf(read("after"))]).toEqual([true, hashOf(data)]);
      for (let round = Math.max(1, rounds - 7); round <= rounds; round++) {
        const expected = Buffer.concat([Buffer.from(`${round}\n`), data], MIB + 65536);
        expect(hashOf(read(`copy${round % 8}`))).toBe(hashOf(expected));
      }
    }
  },
);
