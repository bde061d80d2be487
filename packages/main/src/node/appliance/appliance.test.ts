import { execFileSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { hasTools, temporaryDirectory } from "../../../../../test/support/index.js";
import { oneDisk } from "../../appliance/test-support.js";
import { VirtualBoxError } from "../../errors.js";
import { openVirtualBox } from "../index.js";
import { exportAppliance, readAppliance } from "./index.js";

const CONTENTS = Buffer.concat([randomBytes(70_000)], 2 ** 22);

/** A registry, and a package whose disk qemu-img has made. */
async function setUp(descriptor = oneDisk()) {
  const folder = temporaryDirectory();
  const path = (...segments) => join(folder, ...segments);
  const run = (command, ...args) => execFileSync(command, args, { cwd: path("package"), stdio: "pipe" });
  const vbox = openVirtualBox({ homeFolder: path("settings") });
  await vbox.setSystemProperties({ defaultMachineFolder: path("machines") });
  for (const name of ["package", "machines"]) mkdirSync(path(name));
  writeFileSync(path("disk.raw"), CONTENTS);
  writeFileSync(path("package/a.ovf"), descriptor);
  run(
    "qemu-img",
    "convert",
    "-f",
    "raw",
    "-O",
    "vmdk",
    "-o",
    "subformat=streamOptimized",
    path("disk.raw"),
    "disk.vmdk",
  );
  const importFrom = async (name) => (await (await readAppliance(vbox, path(name))).importMachines())[0];
  const holdsContents = (image) =>
    expect(`${run("qemu-img", "compare", image, path("disk.raw"))}`).toContain("identical");
  const diskOf = (machine) => machine.getMedium(machine.settings.storageControllers[0].attachments[0]).location;
  async function refuses(name, reason) {
    await expect(importFrom(name)).rejects.toThrow(reason);
    expect([vbox.machines, vbox.hardDisks, readdirSync(path("machines"))]).toEqual([[], [], []]);
  }
  return { vbox, path, run, importFrom, holdsContents, diskOf, refuses };
}

describe.skipIf(!hasTools({ "qemu-img": "qemu-utils", xmllint: "libxml2-utils" }))("an appliance", () => {
  test.each(["ustar", "gnu", "pax"])("is imported from a %s archive, in any order", async (format) => {
    const name = format === "ustar" ? "my disk.vmdk" : `${"é".repeat(60)} disk.vmdk`;
    const { path, run, importFrom, holdsContents, diskOf } = await setUp(oneDisk({ href: encodeURI(name) }));
    run("mv", "disk.vmdk", name);
    run("tar", `--format=${format}`, "-cf", path("a.ova"), `./${name}`, "./a.ovf");
    const [first, second] = [await importFrom("a.ova"), await importFrom("a.ova")];
    expect([first.name, second.name]).toEqual(["appliance", "appliance_1"]);
    holdsContents(diskOf(second));
  });

  test("may have a compressed disk in parts, and a descriptor in UTF-16", async () => {
    const descriptor = oneDisk({ href: "disk.vmdk.gz", file: 'ovf:compression="gzip" ovf:chunkSize="50000"' });
    const { path, importFrom, holdsContents, diskOf } = await setUp(Buffer.from(`\ufeff${descriptor}`, "utf16le"));
    const compressed = gzipSync(readFileSync(path("package/disk.vmdk")));
    writeFileSync(path("package/disk.vmdk.gz.000000000"), compressed.subarray(0, 50_000));
    writeFileSync(path("package/disk.vmdk.gz.000000001"), compressed.subarray(50_000));
    holdsContents(diskOf(await importFrom("package/a.ovf")));
    expect(readdirSync(path("machines/appliance"))).toEqual(["appliance.vbox", "disk.vmdk"]);
  });

  test.each([
    ["1.0", "sha1"],
    ["2.0", "sha256"],
  ])("of OVF %s is exported for tar, xmllint and qemu-img", async (ovfVersion, hash) => {
    const { vbox, path, run, importFrom, holdsContents, diskOf } = await setUp();
    const machine = await importFrom("package/a.ovf");
    const session = await machine.lockMachine("Write");
    await session.machine.takeSnapshot("below the current state");
    await session.unlockMachine();
    await exportAppliance(vbox, [{ machine }, { machine, name: "twin" }], path("öut.ova"), {
      ovfVersion,
      manifest: true,
    });

    const names = ["öut.ovf", "öut.mf", "öut-disk001.vmdk", "öut-disk002.vmdk"];
    expect(`${run("tar", "--quoting-style=literal", "-xvf", path("öut.ova"))}`.trim().split("\n")).toEqual(names);
    run("xmllint", "--noout", "öut.ovf");
    holdsContents("öut-disk002.vmdk");
    const digest = createHash(hash)
      .update(readFileSync(path("package/öut.ovf")))
      .digest("hex");
    expect(readFileSync(path("package/öut.mf"), "utf8")).toContain(`${hash.toUpperCase()}(öut.ovf)= ${digest}\n`);

    const copies = await (await readAppliance(vbox, path("öut.ova"))).importMachines();
    expect(copies.map(({ name }) => name)).toEqual(["appliance_1", "twin"]);
    holdsContents(diskOf(copies[1]));
    await expect(exportAppliance(vbox, [{ machine }], path("öut.ova"))).rejects.toThrow("already exists");
    expect(readdirSync(path()).filter((name) => name.startsWith("."))).toEqual([]);
  });

  test("that does not match its manifest leaves nothing", async () => {
    const { path, refuses } = await setUp();
    writeFileSync(path("package/a.mf"), `SHA256(disk.vmdk)= ${"0".repeat(64)}\n`);
    await refuses("package/a.ovf", "does not match the manifest");
  });

  test("whose import is canceled leaves nothing", async () => {
    const { vbox, path } = await setUp();
    const progress = (await readAppliance(vbox, path("package/a.ovf"))).importMachines();
    progress.onPercent(() => progress.cancel());
    await expect(progress).rejects.toMatchObject({ code: "E_ABORT" });
    expect([vbox.machines, readdirSync(path("machines"))]).toEqual([[], []]);
  });

  test("cannot name a file outside itself", async () => {
    const { path, run, refuses } = await setUp();
    for (const name of ["../escaped", path("escaped")]) {
      run("tar", "-cPf", path("a.ova"), "a.ovf", "disk.vmdk", `--transform=s|disk.vmdk|${name}|`);
      await refuses("a.ova", "leads out of the appliance");
    }
    for (const extent of [path("disk.raw"), "../disk.raw"]) {
      const descriptor = `# Disk DescriptorFile\nversion=1\nCID=1\nparentCID=ffffffff\ncreateType="monolithicFlat"\nRW 8192 FLAT "${extent}" 0\n`;
      writeFileSync(path("package/disk.vmdk"), descriptor);
      await refuses("package/a.ovf", "The appliance has no file");
    }
    rmSync(path("package/disk.vmdk"));
    symlinkSync(path("disk.raw"), path("package/disk.vmdk"));
    await refuses("package/a.ovf", "a link that leads out");
    run("tar", "-cf", path("a.ova"), "a.ovf", "disk.vmdk");
    await refuses("a.ova", "not a plain file");
    writeFileSync(
      path("package/a.ovf"),
      `<!DOCTYPE Envelope [<!ENTITY x SYSTEM "${path("disk.raw")}">]><Envelope>&x;</Envelope>`,
    );
    await refuses("package/a.ovf", "document type");
    expect(readdirSync(path())).not.toContain("escaped");
  });

  test("cannot choose where its machine or its disk goes", async () => {
    const more = `<vbox:Machine name="../../x"><Hardware/><Groups><Group name="/../.."/></Groups></vbox:Machine>`;
    const { path, run, importFrom } = await setUp(oneDisk({ href: "sub/.profile", more }));
    mkdirSync(path("package/sub"));
    run("mv", "disk.vmdk", "sub/.profile");
    const machine = await importFrom("package/a.ovf");
    expect(machine.settingsFilePath).toBe(path("machines/__/__/___.._x/___.._x.vbox"));
    expect(readdirSync(path("machines/__/__/___.._x"))).toEqual(["_.vdi", "___.._x.vbox"]);
  });

  test("that is damaged or cut off is read or refused, with a reason", async () => {
    const { vbox, path, run, refuses } = await setUp();
    const archive = run("tar", "--format=pax", "-cf", "-", "a.ovf", "disk.vmdk");
    writeFileSync(path("a.ova"), archive.subarray(0, 20_000));
    await refuses("a.ova", 'ends within "disk.vmdk"');
    writeFileSync(path("a.ova"), gzipSync(archive));
    await refuses("a.ova", "compressed with gzip");
    const property = fc.asyncProperty(fc.nat(4096), fc.uint8Array({ maxLength: 8 }), async (offset, bytes) => {
      const damaged = Buffer.from(archive);
      damaged.set(bytes, offset);
      writeFileSync(path("a.ova"), damaged);
      await readAppliance(vbox, path("a.ova")).catch((error) => expect(error.cause).toBeInstanceOf(VirtualBoxError));
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });
});
