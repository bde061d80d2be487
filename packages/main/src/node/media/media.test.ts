import { copyFileSync, existsSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { beginRun } from "../frontend/index.js";
import * as support from "../test-support.js";

const { addMachine, addMachineWithDisk, diskOf, edit, MIB, read, SLOT, take, workshop, write } = support;

test("an image is registered once, under the UUID in its header", async () => {
  const { vbox, folder } = await workshop();
  const disk = await vbox.createMedium({ location: join(folder, "a"), logicalSize: MIB + 1 });
  expect(await disk.refreshState()).toMatchObject({ state: "Created", logicalSize: MIB + 512, variant: "Standard" });
  symlinkSync(folder, join(folder, "link"));
  expect((await vbox.openMedium(join(folder, "link/a.vdi"), "HardDisk")).id).toBe(disk.id);
  await expect(vbox.createMedium({ location: disk.location, logicalSize: MIB })).rejects.toThrow("VERR_ALREADY_EXISTS");

  const copy = join(folder, "copy.vdi");
  copyFileSync(disk.location, copy);
  await expect(vbox.openMedium(copy, "HardDisk")).rejects.toThrow("already exists");
  expect((await vbox.openMedium(copy, "HardDisk", { newId: "" })).id).not.toBe(disk.id);
  await disk.close();
  expect((await vbox.openMedium(join(folder, "a.vdi"), "HardDisk")).id).toBe(disk.id);
  rmSync(copy);
  expect(await vbox.findMedium(copy).refreshState()).toMatchObject({
    state: "Inaccessible",
    lastAccessError: expect.stringContaining(copy),
  });
});

test("a disk that is needed can be moved, grown and compacted, but not closed", async () => {
  const { vbox, folder } = await workshop();
  const machine = await addMachineWithDisk(vbox, "a");
  await write(machine, 1, "a");
  await take(machine, "s");
  const [disk, { base }] = [diskOf(machine), diskOf(machine)];
  await expect(base.close()).rejects.toThrow("1 child media");
  await expect(disk.deleteStorage()).rejects.toThrow("still attached");
  const before = base.location;
  await base.moveTo(join(folder, "far/away"));
  await base.compact();
  await disk.resize(8 * MIB);
  expect([base.location, existsSync(before), await read(machine)]).toEqual([
    join(folder, "far/away.vdi"),
    false,
    ".a..",
  ]);
  expect([disk.getSnapshotIds(machine.id), base.getSnapshotIds(machine.id)]).toEqual([
    [machine.id],
    [machine.currentSnapshot!.id],
  ]);
});

test("an immutable disk is shared through images that are emptied at each start", async () => {
  const { vbox, folder } = await workshop();
  const source = await addMachineWithDisk(vbox, "source");
  await write(source, 0, "a");
  const disk = await diskOf(source).cloneTo({ location: join(folder, "shared.vmdk"), variant: "VmdkStreamOptimized" });
  await disk.update({ type: "Immutable" });
  const machines = [await addMachine(vbox, "one"), await addMachine(vbox, "two")];
  for (const machine of machines) {
    await edit(machine, (it) => [it.addStorageController("SATA", "SATA"), it.attachDevice(SLOT, "HardDisk", disk)]);
    await write(machine, 1, machine.name[0]);
  }
  const run = await beginRun(machines[0]);
  expect([(await disk.refreshState()).state, await read(machines[0]), await read(machines[1])]).toEqual([
    "LockedRead",
    "a...",
    "at..",
  ]);
  await run.end("PoweredOff");
  for (const machine of machines) await machine.unregister({ deleteFiles: true });
  expect([disk.children, (await disk.refreshState()).state]).toEqual([[], "Created"]);
});

test("a machine does not write to a disk that another one's snapshot has frozen", async () => {
  const { vbox } = await workshop();
  const [first, second] = [await addMachineWithDisk(vbox, "first"), await addMachine(vbox, "second")];
  await edit(second, (it) => [
    it.addStorageController("SATA", "SATA"),
    it.attachDevice(SLOT, "HardDisk", diskOf(first)),
  ]);
  await take(first, "s");
  await expect(beginRun(second)).rejects.toThrow("has other images based on it");
  expect(second.sessionState).toBe("Unlocked");
});

test("a disc stays with each machine that has it", async () => {
  const { vbox, folder } = await workshop();
  writeFileSync(join(folder, "a.iso"), "");
  const machines = [await addMachine(vbox, "one"), await addMachine(vbox, "two")];
  for (const machine of machines) {
    const disc = await vbox.openMedium(join(folder, "a.iso"), "DVD");
    await edit(machine, (it) => [it.addStorageController("SATA", "SATA"), it.attachDevice(SLOT, "DVD", disc)]);
  }
  expect(vbox.dvdImages.map(({ machineIds }) => machineIds.length)).toEqual([2]);
  await machines[0].unregister({ deleteFiles: true });
  expect([diskOf(machines[1]).name, existsSync(join(folder, "a.iso"))]).toEqual(["a.iso", true]);
});
