// A guest reads one large file of the host: from a shared folder, and as a virtio disk. Both go through its page cache.
import { createHash, randomFillSync } from "node:crypto";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { referenceGuest, temporaryDirectory } from "../test/support/index.js";
import { benchCommandLine, ourEmulator } from "./support/compare.js";
import { timeGuest } from "./support/time-guest.js";

const mibCount = Number(process.env.VM_BENCH_DISK_MIB ?? 512);
const roundCount = Number(process.env.VM_BENCH_ROUNDS ?? 3);
const TARGET_RATIO = 0.5;
const sources = { "virtio-blk": "/dev/vda", "shared-folder": "/mnt/file" };

const folder = temporaryDirectory();
const file = join(folder, "file");
const piece = Buffer.alloc(2 ** 20);
for (let mib = 0; mib < mibCount; mib++) appendFileSync(file, randomFillSync(piece));
const lastPieceChecksum = createHash("md5").update(piece).digest("hex").slice(0, 8);

// Round 0 warms the translator. The last MiB is checked outside the timed part.
const job = `
modprobe -a virtio_blk vboxguest vboxsf
mount -t vboxsf bench /mnt
until [ -e /dev/vda ]; do sleep 0.1; done
measure() {
  echo 3 >/proc/sys/vm/drop_caches
  checksum=$(dd if=$2 bs=1M skip=${mibCount - 1} 2>/dev/null | md5sum | cut -c1-8)
  echo BEGIN $1
  dd if=$2 of=/dev/null bs=1M 2>/dev/null && echo END $1 $checksum
}
for round in $(seq 0 ${roundCount}); do
${Object.entries(sources)
  .map(([name, path]) => `  measure ${name}-$round ${path}`)
  .join("\n")}
done
`;

const emulator = await ourEmulator({ ...(await referenceGuest("linux64", { job })), append: benchCommandLine });
emulator.command.push("--share", `bench=${folder}:ro`, "--disk", `${file},controller=virtio,access=read,format=raw`);
const { seconds, checksums } = await timeGuest(emulator);

const [disk, share] = Object.keys(sources).map((name) => {
  const rounds = Array.from({ length: roundCount }, (_, index) => `${name}-${index + 1}`);
  if (rounds.some((round) => checksums.get(round) !== lastPieceChecksum)) throw new Error(`${name} gave wrong bytes.`);
  const rates = rounds.map((round) => mibCount / seconds.get(round)!).sort((a, b) => a - b);
  const median = rates[rates.length >> 1];
  console.log(`${name.padEnd(14)}${median.toFixed(0).padStart(6)} MiB/s`);
  return median;
});
console.log(
  `A shared folder reads at ${(share / disk).toFixed(2)} times the speed of virtio-blk (target: ${TARGET_RATIO}).`,
);
