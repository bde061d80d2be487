import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { hasTools } from "../../../../test/support/index.js";
import { compactDisk, createRawDisk, DiskError, openDisk } from "../index.js";
import { measureDrive } from "../node/host-files.js";
import { hostFiles } from "../node/index.js";
import { contentsOf, failsWith, hashOf, inMemory, MIB, noise, withDisk, workshop, write } from "../test-support.js";

const TABLES = {
  dos: "label: dos\n1M,1M\n2M,1M\n3M,,E\n4M,1M\n6M,1M\n",
  gpt: "label: gpt\n1M,1M\n2M,1M\n3M,512K\n3584K,512K\n4M,1M\n6M,1M\n",
};
const megabyte = (bytes, index) => hashOf(bytes.subarray(index * MIB, (index + 1) * MIB));

/** A file of noise that sfdisk has partitioned. Partitions 1, 2, 5 and 6 start at 1, 2, 4 and 6 MiB. */
function partitioned(table) {
  const shop = workshop();
  mkdirSync(shop.at("machine"));
  writeFileSync(shop.at("drive"), noise(1, 8 * MIB));
  writeFileSync(shop.at("table"), TABLES[table]);
  shop.run("sh", "-c", "sfdisk --no-tell-kernel --no-reread -q drive <table");
  return {
    ...shop,
    image: shop.at("machine/raw.vmdk"),
    drive: shop.at("drive"),
    before: readFileSync(shop.at("drive")),
  };
}

describe.skipIf(!hasTools({ sfdisk: "fdisk", "qemu-img": "qemu-utils" }))("a VMDK for a drive", () => {
  test("is the whole drive, for us and for QEMU, once the drive is allowed", async () => {
    const { image, drive, before, qemuImg } = partitioned("dos");
    const allowFolders = await createRawDisk(hostFiles, image, { drive });
    await failsWith(openDisk(hostFiles, image), "DISK_OUTSIDE_FOLDER");
    await write(hostFiles, image, 100, before.subarray(100, 200).fill(7), { allowFolders });
    expect(hashOf(readFileSync(drive))).toBe(hashOf(before));
    expect(await withDisk(hostFiles, image, { allowFolders }, (disk) => disk.filePaths)).toEqual([image]);
    await expect(compactDisk(hostFiles, image, { allowFolders })).rejects.toThrow("stands for a drive");
    // QEMU knows the same descriptor under this type only.
    writeFileSync(image, readFileSync(image, "utf8").replace("fullDevice", "monolithicFlat"));
    qemuImg("compare -F raw machine/raw.vmdk drive");
  });

  test.each(["dos", "gpt"])("shows a whole %s table, and reaches only the chosen partitions", async (table) => {
    const { image, drive, before, at, run } = partitioned(table);
    const bootSector = Buffer.alloc(512, 0x90);
    const allowFolders = await createRawDisk(hostFiles, image, { drive, partitions: [1, 6], bootSector });
    const seen = await withDisk(hostFiles, image, { allowFolders }, (disk) => contentsOf(disk));
    writeFileSync(at("machine/drive"), seen);
    expect(run("sh", "-c", "cd machine; sfdisk -d drive 2>&1")).toBe(run("sfdisk", "-d", "drive"));
    const zeros = hashOf(Buffer.alloc(MIB));
    expect([1, 2, 4, 6].map((index) => megabyte(seen, index))).toEqual([
      megabyte(before, 1),
      zeros,
      zeros,
      megabyte(before, 6),
    ]);
    expect(seen.subarray(0, 440)).toEqual(bootSector.subarray(0, 440));

    await write(hostFiles, image, 0, Buffer.alloc(8 * MIB, 7), { allowFolders });
    expect(hashOf(readFileSync(drive))).toBe(hashOf(before.fill(7, MIB, 2 * MIB).fill(7, 6 * MIB, 7 * MIB)));
  });

  test("can refer to a partition's own device, and refuses what is not there", async () => {
    const { image, drive } = partitioned("dos");
    await expect(createRawDisk(hostFiles, image, { drive, partitions: [3] })).rejects.toThrow("partitions 1, 2, 5, 6");
    await failsWith(createRawDisk(hostFiles, image, { drive, partitions: [5], relative: true }), "DISK_MISSING");
    await failsWith(createRawDisk(hostFiles, image, { drive, relative: true }), "DISK_BAD_REQUEST");
    writeFileSync(`${drive}5`, noise(5, MIB));
    const allowFolders = await createRawDisk(hostFiles, image, { drive, partitions: [5], relative: true });
    expect(allowFolders).toEqual([`${drive}5`]);
    const seen = await withDisk(hostFiles, image, { allowFolders }, (disk) => contentsOf(disk));
    expect(megabyte(seen, 4)).toBe(hashOf(noise(5, MIB)));
  });

  test.each(["dos", "gpt"])("is refused or sound when its %s table is damaged", async (table) => {
    const { before } = partitioned(table);
    const place = fc.oneof(...[446, 512, 576, 3 * MIB + 446].map((start) => fc.nat(63).map((at) => start + at)));
    const run = async (at, byte) => {
      const original = before[at];
      const files = inMemory({ drive: before.fill(byte, at, at + 1) });
      const error = await createRawDisk(files, "a.vmdk", { drive: "drive", partitions: [1] }).catch((error) => error);
      if (!(error instanceof DiskError)) expect(await withDisk(files, "a.vmdk", {}, (disk) => disk.size)).toBe(8 * MIB);
      before[at] = original;
    };
    await fc.assert(fc.asyncProperty(place, fc.nat(255), run), { seed: 1, numRuns: 60 });
  });
});

test.each([0, 512, 1_234_432])("a drive of %i bytes is measured by reading alone", async (size) => {
  const { at } = workshop();
  writeFileSync(at("drive"), Buffer.alloc(size));
  const handle = await open(at("drive"));
  expect(await measureDrive(handle).finally(() => handle.close())).toBe(size);
});
