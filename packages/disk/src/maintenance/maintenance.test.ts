import { describe, expect, test } from "vitest";
import { absorbParent, compactDisk, createDisk, mergeIntoParent, mergeOverlays, openDisk } from "../index.js";
import { resizeDisk, setDiskParent, setDiskUuid } from "../index.js";
import { failsWith, hashOfDisk, inMemory, killAtEachStep, MIB, noise, overlay, withDisk } from "../test-support.js";
import { write } from "../test-support.js";

const UUID = "9852bf98-b83c-49db-a8de-182c42c7226b";
const visible = async (files) => (await files.list("/")).filter((name) => !name.startsWith(".")).sort();

/** The middle image hides some of the base's data behind zeros. */
async function family(format, baseOptions = {}) {
  const files = inMemory();
  const [base, middle, top] = ["base", "middle", "top"].map((name) => `${name}.${format}`);
  await createDisk(files, base, { size: 3 * MIB, ...baseOptions });
  await write(files, base, 0, noise(1, 200_000));
  await overlay(files, base, middle, { frozen: true });
  await write(files, middle, 0, Buffer.alloc(0x1_0000));
  await write(files, middle, 2 * MIB + 5, noise(2, 700));
  await overlay(files, middle, top, { frozen: true });
  await write(files, top, 100_000, noise(3, 700));
  return { files, base, middle, top };
}

describe.each(["vdi", "vmdk", "vhd", "qcow2"])("%s", (format) => {
  test("a merge into the parent loses nothing wherever it is killed, and can be repeated", async () => {
    const { files: model, base, middle, top } = await family(format);
    const [merged, latest] = [await hashOfDisk(model, middle), await hashOfDisk(model, top)];
    const merge = (files) => mergeIntoParent(files, middle, { children: [top] });
    await killAtEachStep(
      async () => (await family(format)).files,
      merge,
      async (files, isDone) => {
        expect(await hashOfDisk(files, top)).toBe(latest);
        if (!isDone) await merge(files);
        expect([await hashOfDisk(files, base), await hashOfDisk(files, top)]).toEqual([merged, latest]);
        expect(await visible(files)).toEqual([base, top]);
      },
    );
  });

  test("an image that absorbs its parent keeps its UUID and its children", async () => {
    const { files, base, middle, top } = await family(format);
    const latest = await hashOfDisk(files, top);
    const uuidOf = (path) => withDisk(files, path, {}, ({ uuid }) => uuid);
    const uuid = await uuidOf(middle);
    await absorbParent(files, middle);
    await files.remove(`/${base}`);
    expect([await hashOfDisk(files, top), await uuidOf(middle)]).toEqual([latest, uuid]);
    await failsWith(absorbParent(files, middle), "DISK_BAD_REQUEST");
  });

  test("a child that has grown makes its parent grow, and nothing shrinks", async () => {
    const { files, base, middle, top } = await family(format);
    await absorbParent(files, top);
    await files.remove(`/${middle}`);
    await failsWith(resizeDisk(files, top, { size: MIB }), "DISK_BAD_REQUEST");
    await resizeDisk(files, top, { size: 5 * MIB });
    await write(files, top, 5 * MIB - 9, noise(4, 9));
    const latest = await hashOfDisk(files, top);
    await mergeIntoParent(files, top);
    expect(await hashOfDisk(files, base)).toBe(latest);
  });

  test("an image that is in use is left alone", async () => {
    const { files, base, middle, top } = await family(format);
    const running = await openDisk(files, top);
    for (const change of [compactDisk, mergeIntoParent, absorbParent, setDiskUuid]) {
      await failsWith(change(files, middle), "DISK_LOCKED");
    }
    await failsWith(compactDisk(files, base), "DISK_LOCKED");
    await running.close();
  });
});

test.each(["vdi", "vmdk", "vhd"])("a %s image gets a UUID, and its child finds it again", async (format) => {
  const { files, base, middle, top } = await family(format);
  const latest = await hashOfDisk(files, top);
  await failsWith(setDiskUuid(files, base, { uuid: "9852" }), "DISK_BAD_REQUEST");
  await setDiskUuid(files, base, { uuid: `{${UUID.toUpperCase()}}` });
  await expect(openDisk(files, top)).rejects.toThrow(/missing|changed/);
  await setDiskParent(files, middle, { parent: base });
  expect(await withDisk(files, top, {}, (disk) => disk.parent.parent.uuid)).toBe(UUID);
  expect(await hashOfDisk(files, top)).toBe(latest);
  await expect(setDiskParent(files, middle, { parent: top })).rejects.toThrow("loop");
});

test.each(["vdi", "vmdk", "vhd", "qcow2"])(
  "a %s parent that has moved is found if its file is allowed",
  async (format) => {
    const { files, base, top } = await family(format);
    const latest = await hashOfDisk(files, top);
    await files.rename(`/${base}`, `/elsewhere/${base}`);
    await failsWith(openDisk(files, top), "DISK_PARENT_MISSING");
    expect(await hashOfDisk(files, top, { allowFolders: [`/elsewhere/${base}`] })).toBe(latest);
  },
);

test.each([
  ["Größe", "windows-1252", Buffer.from("Größe", "latin1")],
  ["日本", "Shift_JIS", Buffer.of(0x93, 0xfa, 0x96, 0x7b)],
])("a descriptor that names %s in %s is read, also after it was changed", async (name, encoding, bytes) => {
  const parts = [`version=1\r\nencoding="${encoding}"\r\nRW 1 FLAT "`, bytes, '" 0\r\n'];
  const files = inMemory({ "a.vmdk": Buffer.concat(parts.map((part) => Buffer.from(part))), [name]: noise(1, 512) });
  await setDiskUuid(files, "a.vmdk", { uuid: UUID });
  expect(await withDisk(files, "a.vmdk", {}, ({ uuid, size }) => [uuid, size])).toEqual([UUID, 512]);
});

test("a flat VMDK is rewritten with another extent, and keeps no stray one", async () => {
  const { files, base, top } = await family("vmdk", { variant: "fixed" });
  const latest = await hashOfDisk(files, top);
  await compactDisk(files, base);
  expect(await withDisk(files, base, {}, (disk) => disk.filePaths)).toEqual(["/base.vmdk", "/base-2-flat.vmdk"]);
  expect([await hashOfDisk(files, top), await visible(files)]).toEqual([
    latest,
    ["base-2-flat.vmdk", base, "middle.vmdk", top],
  ]);
});

test("the latest of a checkpoint's overlays survives any kill of their merge", async () => {
  const name = (number) => (number === 0 ? "disk" : `disk.overlay-${number}.qcow2`);
  async function makeFiles() {
    const files = inMemory({ disk: noise(0, MIB) });
    // Number 2 is a branch that a restore has left.
    for (const [number, parent] of [
      [1, 0],
      [2, 1],
      [3, 1],
    ]) {
      await overlay(files, name(parent), name(number), { frozen: true });
      await write(files, name(number), 70_000 * number, noise(number, 600));
    }
    return files;
  }
  const latest = await hashOfDisk(await makeFiles(), name(3));
  const merge = (files) => mergeOverlays(files, "disk");
  await killAtEachStep(makeFiles, merge, async (files) => {
    expect(await hashOfDisk(files, (await visible(files)).at(-1))).toBe(latest);
    await merge(files);
    expect([await hashOfDisk(files, "disk"), await visible(files)]).toEqual([latest, ["disk"]]);
  });
});

test("a header that a guest has put in an overlay does not reach a raw parent", async () => {
  const files = inMemory({ disk: Buffer.alloc(MIB) });
  await overlay(files, "disk", "top.qcow2");
  await write(files, "top.qcow2", 0, Buffer.from("QFI\xfb", "latin1"));
  await expect(mergeIntoParent(files, "top.qcow2")).rejects.toThrow("look like a qcow2");
});
