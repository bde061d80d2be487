import { copyFileSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { convertDisk, createDisk, createOverlay, DiskError, matchesFingerprint } from "./index.js";
import { openDisk, takeFingerprint, type DiskFiles } from "./index.js";
import { hostFiles } from "./node/index.js";
import {
  contentsOf,
  failsWith,
  hashOf,
  inMemory,
  MIB,
  noise,
  overlay,
  scribble,
  workshop,
  write,
} from "./test-support.js";

const SPARSE = ["vdi", "vmdk", "vhd", "qcow2"];

async function bytesOf(files: DiskFiles, path) {
  const file = await files.open(await files.realPath(path), "read");
  return contentsOf(file as never).finally(() => file.close());
}

/** Files that call `before` ahead of each write and flush. */
function watched(files: DiskFiles, before): DiskFiles {
  const open = async (path, access) => {
    const file = await files.open(path, access);
    return Object.assign(Object.create(file), {
      write: async (offset, bytes) => (before({ offset, bytes: Buffer.from(bytes) }), file.write(offset, bytes)),
      flush: async () => before("flush"),
    });
  };
  return { ...files, open };
}

describe.each(SPARSE)("%s", (format) => {
  const name = `a.${format}`;

  test("a power cut, which keeps any of the writes since the last sync, loses nothing that was flushed", async () => {
    const files = inMemory();
    await createDisk(files, name, { size: 8 * MIB });
    const blank = await bytesOf(files, name);
    const journal = [];
    const disk = await openDisk(
      watched(files, (entry) => journal.push(entry)),
      name,
      { access: "write" },
    );
    const flushedAt = [];
    for (let step = 0; step < 3; step++) {
      await disk.write(step * 2 * MIB + 512, noise(step, 70_000));
      await disk.flush();
      flushedAt.push(journal.length);
    }
    const cuts = fc.tuple(fc.nat(journal.length), fc.nat());
    const property = fc.asyncProperty(cuts, async ([cut, luck]) => {
      const crashed = inMemory({ [name]: blank });
      const file = await crashed.open(`/${name}`, "write");
      const synced = journal.slice(0, cut).lastIndexOf("flush");
      for (const [index, entry] of journal.slice(0, cut).entries()) {
        if (entry !== "flush" && (index < synced || (luck >> (index % 30)) & 1))
          await file.write(entry.offset, entry.bytes);
      }
      await file.close();
      const survivor = await openDisk(crashed, name, { access: "write" });
      await survivor.write(7 * MIB, noise(9, 512));
      for (const step of flushedAt.filter((at) => at <= cut).keys()) {
        expect(hashOf(await contentsOf(survivor, step * 2 * MIB + 512, 70_000))).toBe(hashOf(noise(step, 70_000)));
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test("a write or flush that finds the host's disk full can be repeated", async () => {
    const files = inMemory();
    await createDisk(files, name, { size: 6 * MIB });
    let count = 0;
    const failing = watched(files, (entry) => {
      if (entry !== "flush" && ++count % 7 === 0) throw new DiskError("DISK_FULL", "full");
    });
    const disk = await openDisk(failing, name, { access: "write" });
    const retry = (work) => work().catch((error) => (error.code === "DISK_FULL" ? retry(work) : Promise.reject(error)));
    const model = Buffer.alloc(6 * MIB);
    const patient = {
      write: (at, bytes) => retry(() => disk.write(at, bytes)),
      flush: () => retry(() => disk.flush()),
    };
    await scribble(patient as never, model, "full");
    await patient.flush();
    await disk.close();
    expect(count).toBeGreaterThan(14);
    expect(hashOf(await contentsOf(await openDisk(files, name)))).toBe(hashOf(model));
  });

  test("damage gives a DiskError or a working disk, and a cut-off file is refused", async () => {
    const files = inMemory();
    await createDisk(files, name, { size: 2 * MIB });
    await write(files, name, MIB, noise(1, 100_000));
    const sound = await bytesOf(files, name);
    await failsWith(openDisk(inMemory({ [name]: sound.subarray(0, -70_000) }), name), "DISK_DAMAGED");
    const used = [...sound.subarray(0, 0x4_0200).entries()].filter(
      ([at, byte]) => byte && (at < 2048 || at % 512 < 160),
    );
    const damage = fc.array(fc.tuple(fc.nat(Math.min(used.length, 600) - 1), fc.nat(3), fc.nat(255)), { maxLength: 3 });
    const property = fc.asyncProperty(damage, async (changes) => {
      const bytes = Buffer.from(sound);
      for (const [index, back, value] of changes) bytes[Math.max(0, used[index][0] - back)] = value;
      try {
        const disk = await openDisk(inMemory({ [name]: bytes }), name, { access: "write" });
        await disk.read(MIB, new Uint8Array(512));
        await disk.write(0, new Uint8Array(512));
        await disk.close();
      } catch (error) {
        if (!(error instanceof DiskError)) throw error;
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 120 });
  });

  test("an overlay reads through to its parent, which must be there", async () => {
    const { at } = workshop();
    const model = Buffer.alloc(5 * MIB);
    await createDisk(hostFiles, at(name), { size: model.length });
    for (const [path, next] of [
      [name, `b.${format}`],
      [`b.${format}`, `c.${format}`],
    ]) {
      const disk = await openDisk(hostFiles, at(path), { access: "write" });
      await scribble(disk, model, path);
      await createOverlay(hostFiles, at(next), { parent: disk });
      await disk.close();
    }
    const top = await openDisk(hostFiles, at(`c.${format}`), { access: "write" });
    expect(hashOf(await contentsOf(top))).toBe(hashOf(model));
    await top.close();
    rmSync(at(name));
    await failsWith(openDisk(hostFiles, at(`c.${format}`)), "DISK_PARENT_MISSING");
  });
});

test.each(["vdi", "vmdk", "qcow2"])("a %s overlay notices that its parent was written", async (format) => {
  const files = inMemory();
  await createDisk(files, `a.${format}`, { size: MIB });
  await overlay(files, `a.${format}`, `b.${format}`, { frozen: true });
  await write(files, `a.${format}`, 1024, Uint8Array.of(1));
  await failsWith(openDisk(files, `b.${format}`), "DISK_PARENT_CHANGED");
});

test("a differencing VHD shows its parent in the sectors that a block's bitmap leaves out", async () => {
  const files = inMemory();
  await createDisk(files, "a.vhd", { size: 2 * MIB });
  await write(files, "a.vhd", 0, Buffer.alloc(2048, "p"));
  await overlay(files, "a.vhd", "b.vhd");
  await write(files, "b.vhd", 0, Buffer.alloc(2048, "c"));
  const child = await bytesOf(files, "b.vhd");
  child[512 * child.readUInt32BE(1536)] = 0b0100_0000;
  const edited = inMemory({ "a.vhd": await bytesOf(files, "a.vhd"), "b.vhd": child });
  await write(edited, "b.vhd", 1536, Buffer.from("n"));
  const bytes = await contentsOf(await openDisk(edited, "b.vhd"), 0, 2048);
  expect(String.fromCharCode(...[0, 512, 1024, 1536, 1537].map((at) => bytes[at]))).toBe("pcpnp");
});

test("a loop of parents is named", async () => {
  const { at } = workshop();
  await createDisk(hostFiles, at("a.qcow2"), { size: MIB });
  await overlay(hostFiles, at("a.qcow2"), at("b.qcow2"));
  await overlay(hostFiles, at("b.qcow2"), at("c.qcow2"));
  renameSync(at("c.qcow2"), at("a.qcow2"));
  await failsWith(openDisk(hostFiles, at("a.qcow2"), { access: "write" }), "DISK_PARENT_LOOP");
});

test("an image reaches outside its folder, by any kind of name, only if that is allowed", async () => {
  const { at } = workshop();
  for (const folder of ["vm", "vm-other"]) mkdirSync(at(folder));
  writeFileSync(at("vm-other/secret"), Buffer.alloc(512, "s"));
  symlinkSync(at("vm-other"), at("vm/link"));
  await overlay(hostFiles, at("vm-other/secret"), at("vm/top.qcow2"));
  await failsWith(openDisk(hostFiles, at("vm/top.qcow2")), "DISK_OUTSIDE_FOLDER");
  for (const name of ["../vm-other/secret", at("vm-other/secret"), "link/secret", "..\\vm-other\\secret"]) {
    writeFileSync(at("vm/flat.vmdk"), `# Disk DescriptorFile\nRW 1 FLAT "${name}" 0\n`);
    await failsWith(openDisk(hostFiles, at("vm/flat.vmdk")), "DISK_OUTSIDE_FOLDER");
    const disk = await openDisk(hostFiles, at("vm/flat.vmdk"), { allowFolders: [at("vm-other")] });
    expect(String(await contentsOf(disk, 0, 2))).toBe("ss");
    await disk.close();
  }
});

test("a raw disk cannot be made to look like another format, unless its format is stated", async () => {
  const files = inMemory({ a: new Uint8Array(MIB), "a.img": gzipSync("x"), "a.vdi": new Uint8Array(MIB) });
  await write(files, "a", 0, Buffer.from("QF"));
  await failsWith(write(files, "a", 2, Buffer.from("I\xfb", "latin1")), "DISK_BAD_REQUEST");
  await failsWith(write(files, "a", MIB - 512, Buffer.from("conectix")), "DISK_BAD_REQUEST");
  await (await openDisk(files, "a", { access: "write", format: "raw" })).write(0, Buffer.from("KDMV"));
  await expect(openDisk(files, "a.img")).rejects.toThrow(/gzip.*Unpack/);
  await failsWith(openDisk(files, "a.vdi"), "DISK_DAMAGED");
});

test.runIf(process.platform === "linux")("one writer or many readers, under any name", async () => {
  const { at } = workshop();
  await createDisk(hostFiles, at("a"), { size: MIB });
  symlinkSync(at("a"), at("b"));
  const writer = await openDisk(hostFiles, at("a"), { access: "write" });
  for (const access of ["write", "read"] as const)
    await failsWith(openDisk(hostFiles, at("b"), { access }), "DISK_LOCKED");
  await writer.close();
  const readers = await Promise.all([1, 2].map(() => openDisk(hostFiles, at("a"), { access: "temporary" })));
  await readers[0].write(0, Uint8Array.of(1));
  expect([(await contentsOf(readers[0]))[0], (await contentsOf(readers[1]))[0]]).toEqual([1, 0]);
  await failsWith(openDisk(hostFiles, at("a"), { access: "write" }), "DISK_LOCKED");
  await Promise.all(readers.map((reader) => reader.close()));
  expect(readFileSync(at("a"))[0]).toBe(0);
});

test("no file is replaced, and a cancelled conversion leaves none", async () => {
  const { at } = workshop();
  await createDisk(hostFiles, at("a.vdi"), { size: MIB });
  await failsWith(createDisk(hostFiles, at("a.vdi"), { size: MIB }), "DISK_EXISTS");
  await failsWith(createDisk(hostFiles, at("b.vdi"), { size: 100 }), "DISK_BAD_REQUEST");
  const source = await openDisk(hostFiles, at("a.vdi"));
  const options = { source, variant: "fixed", signal: AbortSignal.abort() } as const;
  await expect(convertDisk(hostFiles, at("b.vmdk"), options)).rejects.toThrow(/abort/);
  await source.close();
  expect(readdirSync(at("."))).toEqual(["a.vdi"]);
});

test("a fingerprint matches a copy, but no change", async () => {
  const { at } = workshop();
  writeFileSync(at("a"), noise(1, MIB));
  const using = async (name, use) => {
    const disk = await openDisk(hostFiles, at(name));
    return use(disk).finally(() => disk.close());
  };
  const fingerprint = await using("a", takeFingerprint);
  const matches = (name) => using(name, (disk) => matchesFingerprint(disk, fingerprint));
  for (const name of ["copy", "short", "changed"]) copyFileSync(at("a"), at(name));
  truncateSync(at("short"), MIB / 2);
  await write(hostFiles, at("changed"), 777_777, Buffer.from("new"));
  expect(await Promise.all(["a", "copy", "short", "changed"].map(matches))).toEqual([true, true, false, false]);
});
