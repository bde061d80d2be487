import { readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hasTools } from "../../../test/support/index.js";
import { convertDisk, createDisk, createOverlay, openDisk } from "./index.js";
import { hostFiles } from "./node/index.js";
import { contentsOf, hashOf, MIB, noise, QEMU_TOOLS, scribble, workshop } from "./test-support.js";

const SIZE = 6 * MIB + 3 * 512;

function start() {
  const shop = workshop();
  const model = Buffer.alloc(SIZE);
  model.set(noise(1, 200_000), 5000);
  model.fill("compressible", 3 * MIB, 3 * MIB + 300_000);
  model.set(noise(2, 900), SIZE - 900);
  writeFileSync(shop.at("model.raw"), model);
  const open = (name, access?) => openDisk(hostFiles, shop.at(name), { access });
  const agree = (name, format) => {
    writeFileSync(shop.at("now.raw"), model);
    shop.qemuImg(`compare -f raw -F ${format} now.raw ${name}`);
    if (!["raw", "vpc"].includes(format)) shop.qemuImg(`check -f ${format} ${name}`);
  };
  const readAndWrite = async (name, format) => {
    for (const round of ["first", "second"]) {
      const disk = await open(name, "write");
      expect(hashOf(await contentsOf(disk))).toBe(hashOf(model));
      await scribble(disk, model, round);
      await disk.close();
    }
    agree(name, format);
  };
  return { ...shop, model, open, agree, readAndWrite };
}

describe.skipIf(!hasTools(QEMU_TOOLS))("beside qemu-img", () => {
  test.each([
    "raw",
    "vdi",
    "vdi -o static=on",
    "vmdk",
    "vmdk -o subformat=monolithicFlat",
    "vmdk -o subformat=twoGbMaxExtentSparse,zeroed_grain=on",
    "vpc -o force_size=on",
    "vpc -o force_size=on,subformat=fixed",
    "qcow2",
    "qcow2 -c",
    "qcow2 -o compat=0.10",
    "qcow2 -o cluster_size=512,refcount_bits=64",
    "qcow2 -o cluster_size=4096,refcount_bits=1",
    "qcow2 -o preallocation=metadata",
  ])("an image made as %s is recognised, read and written", async (options) => {
    const { qemuImg, readAndWrite } = start();
    qemuImg(`convert -f raw -O ${options} model.raw image`);
    await readAndWrite("image", options.split(" ")[0]);
  });

  test.each([
    ["raw", "fixed"],
    ["vdi", "dynamic"],
    ["vdi", "fixed"],
    ["vmdk", "dynamic"],
    ["vmdk", "fixed"],
    ["vmdk", "stream"],
    ["vhd", "dynamic"],
    ["vhd", "fixed"],
    ["qcow2", "dynamic"],
  ] as const)("qemu-img reads our %s %s", async (format, variant) => {
    const { at, open, agree, qemuImg, model } = start();
    const source = await open("model.raw");
    await convertDisk(hostFiles, at(`ours.${format}`), { source, variant });
    const qemuFormat = format === "vhd" ? "vpc" : format;
    agree(`ours.${format}`, qemuFormat);
    expect(JSON.parse(qemuImg(`info --output=json -f ${qemuFormat} ours.${format}`))["virtual-size"]).toBe(SIZE);
    const disk = await open(`ours.${format}`);
    expect([disk.format, disk.variant, hashOf(await contentsOf(disk))]).toEqual([format, variant, hashOf(model)]);
    await Promise.all([disk.close(), source.close()]);
  });

  test.each(["raw", "vdi", "vmdk", "vpc", "qcow2", "vmdk -o subformat=twoGbMaxExtentSparse"])(
    "the last sector of 8 GiB works in %s",
    async (options) => {
      const { qemuImg, run, open } = start();
      qemuImg(`create -f ${options} big 8G`);
      const disk = await open("big", "write");
      await disk.write(disk.size - 512, Buffer.alloc(512, 0x5a));
      await disk.write(2 ** 32 - 512, Buffer.alloc(1024, 0x11));
      await expect(disk.read(disk.size - 511, Buffer.alloc(512))).rejects.toMatchObject({ code: "DISK_BAD_REQUEST" });
      await disk.close();
      const reads = [`0x5a ${disk.size - 512} 512`, `0x11 ${2 ** 32 - 512} 1024`, "0 0 512"];
      run("qemu-io", "-f", options.split(" ")[0], ...reads.flatMap((read) => ["-c", `read -P ${read}`]), "big");
    },
  );

  test("a stream-optimised VMDK is read, and written only through an overlay", async () => {
    const { at, qemuImg, open, readAndWrite } = start();
    qemuImg("convert -f raw -O vmdk -o subformat=streamOptimized model.raw stream.vmdk");
    await expect(open("stream.vmdk", "write")).rejects.toMatchObject({ code: "DISK_READ_ONLY" });
    const parent = await open("stream.vmdk");
    await createOverlay(hostFiles, at("top.qcow2"), { parent, frozen: true });
    await parent.close();
    await readAndWrite("top.qcow2", "qcow2");
  });

  test.each(["qcow2", "vmdk"])("%s overlays of either program leave their parent alone", async (format) => {
    const { at, qemuImg, open, readAndWrite } = start();
    qemuImg(`convert -f raw -O ${format} model.raw base`);
    qemuImg(`create -f ${format} -b base -F ${format} theirs`);
    await readAndWrite("theirs", format);
    const parent = await open("theirs");
    await createOverlay(hostFiles, at(`ours.${format}`), { parent });
    await parent.close();
    await readAndWrite(`ours.${format}`, format);
    qemuImg("compare model.raw base");
  });

  test("a qcow2 image's internal snapshot survives writes, and zeroed clusters hide the parent", async () => {
    const { qemuImg, run, model, agree, readAndWrite } = start();
    qemuImg("create -f qcow2 -b model.raw -F raw image");
    run("qemu-io", "-c", "write -z 0 64k", "-c", "write -P 7 1M 4M", "image");
    model.fill(0, 0, 0x1_0000).fill(7, MIB, 5 * MIB);
    qemuImg("snapshot -c before image");
    const before = Buffer.from(model);
    await readAndWrite("image", "qcow2");
    qemuImg("snapshot -a before image");
    model.set(before);
    agree("image", "qcow2");
  });

  test.each([
    ["vhdx", /VHDX/],
    ["qed", /QED/],
    ["parallels", /Parallels/],
    ["qcow", /qcow image of version 1/],
    ["qcow2 -o compression_type=zstd", /zstd/],
    ["qcow2 -o extended_l2=on", /extended L2/],
    ["qcow2 -o data_file=data", /external data file/],
  ])("%s is named, and not taken for raw", async (options, message) => {
    const { qemuImg, open } = start();
    qemuImg(`create -f ${options} disk.img 8M`);
    await expect(open("disk.img")).rejects.toMatchObject({
      code: "DISK_UNSUPPORTED",
      message: expect.stringMatching(message),
    });
  });

  test("a descriptor reads alike with a BOM, CRLF, UTF-16 or other letter case", async () => {
    const { at, qemuImg, open, model } = start();
    qemuImg("convert -f raw -O vmdk -o subformat=monolithicFlat model.raw a.vmdk");
    const text = `\ufeff${readFileSync(at("a.vmdk"), "utf8").replaceAll("\n", "\r\n").replace(" FLAT ", " flat ")}`;
    for (const encoding of ["utf8", "utf16le"] as const) {
      writeFileSync(at("a.vmdk"), text, encoding);
      const disk = await open("a.vmdk");
      expect(hashOf(await contentsOf(disk))).toBe(hashOf(model));
      await disk.close();
    }
  });

  test("an empty disk of 64 GiB converts to a small file", async () => {
    const { at, open, qemuImg } = start();
    await createDisk(hostFiles, at("a.qcow2"), { size: 2 ** 36 });
    const source = await open("a.qcow2");
    await convertDisk(hostFiles, at("b.vdi"), { source });
    await source.close();
    expect(JSON.parse(qemuImg("info --output=json b.vdi"))["actual-size"]).toBeLessThan(MIB);
  });
});
