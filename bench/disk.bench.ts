// Sequential reads and writes of a guest, past its page cache, on each controller.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { hasQemu, hasTools, referenceGuest, temporaryDirectory } from "../test/support/index.js";
import { benchCommandLine, compare, ourEmulator, qemuEmulator } from "./support/compare.js";

if (!hasQemu() || !hasTools({ "qemu-img": "qemu-utils" })) process.exit(1);

const mibCount = Number(process.env.VM_BENCH_DISK_MIB ?? 512);
/** Each controller, with Linux's module for it and the options that put a drive on it in QEMU. */
const controllers = [
  { name: "ide", module: "ata_piix", device: "sda", qemu: ["ide-hd,bus=ide.0"] },
  { name: "ahci", module: "ahci", device: "sdb", qemu: ["ahci,id=ahci", "ide-hd,bus=ahci.0"] },
  { name: "virtio", module: "virtio_blk", device: "vda", qemu: ["virtio-blk-pci"] },
];

// The marker in the last MiB shows that both directions got there.
const job = `
modprobe sd_mod
measure() {
  modprobe $2
  until [ -e /dev/$3 ]; do sleep 0.1; done
  echo BEGIN $1-write
  dd if=/dev/zero of=/dev/$3 bs=1M count=${mibCount - 1} oflag=direct 2>/dev/null &&
    printf marker | dd of=/dev/$3 bs=1M seek=${mibCount - 1} conv=fsync 2>/dev/null
  echo END $1-write $?
  echo BEGIN $1-read
  dd if=/dev/$3 of=/dev/null bs=1M iflag=direct 2>/dev/null &&
    echo END $1-read $(dd if=/dev/$3 bs=1M skip=${mibCount - 1} iflag=direct 2>/dev/null | head -c 6 | md5sum | cut -c1-8)
}
${controllers.map(({ name, module, device }) => `measure ${name} ${module} ${device}`).join("\n")}
`;

function newImage(): string {
  const path = join(temporaryDirectory(), "disk.qcow2");
  execFileSync("qemu-img", ["create", "-q", "-f", "qcow2", path, `${mibCount}M`]);
  return path;
}

const guest = { ...(await referenceGuest("linux64", { job })), append: benchCommandLine };
const [ours, peer] = [await ourEmulator(guest), qemuEmulator(guest)];
const checksums: Record<string, string> = {};
for (const { name, qemu } of controllers) {
  ours.command.push("--disk", `${newImage()},controller=${name}`);
  peer.command.push("-drive", `if=none,id=${name}-disk,format=qcow2,file=${newImage()}`);
  peer.command.push(...`${qemu.join(" ")},drive=${name}-disk`.split(" ").flatMap((device) => ["-device", device]));
  checksums[`${name}-write`] = "0";
  checksums[`${name}-read`] = createHash("md5").update("marker").digest("hex").slice(0, 8);
}
await compare([ours, peer], checksums);
