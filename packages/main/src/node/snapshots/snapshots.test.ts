import { execFileSync } from "node:child_process";
import { dirname } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { hasTools } from "../../../../../test/support/index.js";
import {
  addMachineWithDisk,
  diskOf,
  edit,
  filesIn,
  read,
  remove,
  restore,
  take,
  workshop,
  write,
} from "../test-support.js";

const step = fc.record({
  action: fc.constantFrom("take", "take", "restore", "remove"),
  choice: fc.nat(),
  place: fc.nat(3),
  letter: fc.constantFrom(..."abcdef.."),
});

test.each(["VDI", "VMDK", "VHD", "QCOW", "RAW"] as const)(
  "no step in a tree changes another moment (%s)",
  async (format) => {
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 12 }), async (steps) => {
        const { vbox } = await workshop();
        const machine = await addMachineWithDisk(vbox, "a", format);
        const moments = new Map<string, string>();
        let present = "....";
        for (const [index, { action, choice, place, letter }] of steps.entries()) {
          await write(machine, place, letter);
          present = present.slice(0, place) + letter + present.slice(place + 1);
          const name = [...moments.keys()][choice % moments.size];
          if (action === "take" || !name) await take(machine, `${index}`).then(() => moments.set(`${index}`, present));
          else if (action === "restore") await restore(machine, name).then(() => (present = moments.get(name)!));
          else
            await remove(machine, name).then(
              () => moments.delete(name),
              (error) => expect(error.message).toContain("first one"),
            );
          expect(await read(machine)).toBe(present);
        }
        for (const [name, contents] of moments) expect(await read(machine, name)).toBe(contents);
        for (const name of [...moments.keys()].reverse()) await remove(machine, name);
        expect(await read(machine)).toBe(present);
        expect(filesIn(dirname(machine.settingsFilePath))).toEqual(["a.vbox", "a.vbox-prev", diskOf(machine).name]);
      }),
      { seed: format.charCodeAt(1), numRuns: 2, endOnFailure: true },
    );
  },
);

test.skipIf(!hasTools({ "qemu-img": "qemu-utils" }))("qemu-img reads a chain after merges", async () => {
  const { vbox, folder } = await workshop();
  const machine = await addMachineWithDisk(vbox, "a", "VMDK");
  for (const [place, name] of [..."abcd"].entries()) await write(machine, place, name).then(() => take(machine, name));
  await remove(machine, "c");
  await remove(machine, "a");
  const flat = await diskOf(machine).cloneTo({ location: `${folder}/flat.img` });
  expect(await read(machine)).toBe("abcd");
  expect(String(execFileSync("qemu-img", ["compare", diskOf(machine).location, flat.location]))).toContain("identical");
});

test("a snapshot keeps the hardware, but not the name or the extra data", async () => {
  const { vbox } = await workshop();
  const machine = await addMachineWithDisk(vbox, "a");
  expect(() => machine.findSnapshot("s")).toThrow("does not have any snapshots");
  const snapshot = await take(machine, "s");
  expect(machine.currentStateModified).toBe(false);
  await edit(machine, ({ settings }) => Object.assign(settings, { memorySize: 64, name: "b" }));
  await machine.setExtraData("key", "value");
  await snapshot.update({ name: 'say "<hi>"', description: "two\nlines" });
  expect(machine.currentStateModified).toBe(true);
  await restore(machine, snapshot.id);
  expect([machine.settings.memorySize, machine.name, machine.getExtraData("key")]).toEqual([128, "b", "value"]);
  expect(machine.currentSnapshot).toMatchObject({ name: 'say "<hi>"', description: "two\nlines", online: false });
});
