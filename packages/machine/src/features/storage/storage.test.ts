import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DiskError } from "@vm/disk";
import { hostFiles } from "@vm/disk/node";
import { describe, expect, test } from "vitest";
import { hasTools, temporaryDirectory } from "../../../../../test/support/index.js";
import { resumeMachine } from "../../index.js";
import { stateFile } from "../../node/index.js";
import { placeDisks } from "./settings.js";
import { runFor, setUp, watch } from "./test-support.js";

/** The host's files, with something to do before each write. */
function intercepted(beforeWrite) {
  const open = async (path, access) => {
    const file = await hostFiles.open(path, access);
    const write = file.write.bind(file);
    return Object.assign(file, { write: async (offset, bytes) => (await beforeWrite(), write(offset, bytes)) });
  };
  return { diskFiles: { ...hostFiles, open } };
}

describe.skipIf(!hasTools({ nasm: "nasm" }))("a guest with a disk", () => {
  test("resumes with a request in flight, also from a copy of its folder, but not after a change", async () => {
    const { at, start, resume } = setUp();
    let guest = await start();
    for (let turn = 0; turn < 4; turn++) {
      await guest.rounds(2);
      await guest.machine.save(stateFile(at("state")), { purpose: "suspend" });
      await guest.ended;
      if (turn < 3) guest = await resume("resume");
    }
    const copy = temporaryDirectory();
    cpSync(at("."), copy, { recursive: true });
    await runFor(resume("resume", {}, join(copy, "state")));
    await runFor(start());
    await expect(resume("resume")).rejects.toThrow(/has changed since the machine was saved/);
    expect(readdirSync(at("."))).toEqual(["disk", "state"]);
  });

  test("resumes a checkpoint again and again, and a fresh start sees the latest writes", async () => {
    const { at, start, resume, reports } = setUp();
    const guest = await start();
    await guest.rounds(2);
    await guest.machine.save(stateFile(at("state")));
    const frozen = readFileSync(at("disk"));
    await runFor(guest);
    await runFor(resume("restore"));
    await runFor(resume("resume"));
    await runFor(start());
    expect(reports.at(-1)).toContain("disk.overlay-3.qcow2");
    expect(readFileSync(at("disk")).equals(frozen)).toBe(true);
  });

  test("hands its lock to a teleport's target, which must name the disk itself", async () => {
    const { start, config, host } = setUp();
    const guest = await start();
    await guest.rounds(2);
    await expect(start()).rejects.toMatchObject({ code: "DISK_LOCKED" });
    const failing = { store: (state) => state.save({ write() {} }).then(() => Promise.reject(new Error("cut"))) };
    await expect(guest.machine.save(failing, { purpose: "teleport" })).rejects.toThrow("cut");
    await guest.rounds(2);
    const chunks = [];
    await guest.machine.save({ write: (chunk) => void chunks.push(Buffer.from(chunk)) }, { purpose: "teleport" });
    const receive = (given) => resumeMachine(Buffer.concat(chunks), given, host, { purpose: "teleport" });
    await expect(receive({})).rejects.toThrow(/"disk" at ide0 is not in the saved state's folder/);
    await runFor(watch(await receive({ disks: config.disks })));
  });

  test("is paused while the host's disk is full, and loses nothing", async () => {
    let failures = 2;
    const times = [];
    const { start, reports } = setUp(
      intercepted(() => {
        times.push(guest.machine.now());
        if (failures-- > 0) throw new DiskError("DISK_FULL", "The host's disk is full.");
      }),
    );
    const guest = await start();
    await runFor(guest);
    expect(times[2]).toBe(times[1]);
    expect(reports).toEqual([expect.stringMatching(/is full.*paused/), expect.stringMatching(/goes on/)]);
  });

  test("sees the same timing on the virtual clock, however slow the host is", async () => {
    const slow = intercepted(() => new Promise((resolve) => setTimeout(resolve, 15)));
    const outputs = [];
    for (const overrides of [{}, slow]) outputs.push(await runFor(setUp(overrides).start({ clock: "virtual" }), 5));
    expect(outputs[1]).toBe(outputs[0]);
  });

  test("leaves a temporary disk as it was, and gets errors from a read-only one", async () => {
    const { at, start } = setUp();
    await runFor(start({ disks: [{ file: at("disk"), access: "temporary" }] }));
    const guest = await start({ disks: [{ file: at("disk"), access: "read" }] });
    expect(await guest.ended).toMatchObject({ reason: "debug-exit" });
    expect(readFileSync(at("disk")).readUInt32LE(512)).toBe(0);
  });
});

test("disks take the free units, and wrong places are refused", () => {
  const places = placeDisks([{}, { unit: 0 }, { type: "cdrom" }, { controller: "ahci" }, { type: "floppy" }]);
  expect(places.map(({ controller, unit }) => controller + unit)).toEqual(["ide1", "ide0", "ide2", "ahci0", "floppy0"]);
  expect(() => placeDisks([{ unit: 1 }, { unit: 1 }])).toThrow(/Two disks/);
  expect(() => placeDisks(Array(5).fill({}))).toThrow(/only units 0 to 3/);
  expect(() => placeDisks([{ type: "cdrom", controller: "virtio" }])).toThrow(/cannot take a cdrom/);
});
