import { readdirSync, readFileSync } from "node:fs";
import { createOverlay, encryptDisk, mergeIntoParent, mergeOverlays, openDisk } from "@vm/disk";
import { hostFiles } from "@vm/disk/node";
import { describe, expect, test, vi } from "vitest";
import { hasTools } from "../../../../../test/support/index.js";
import { stateFile } from "../../node/index.js";
import { runFor, setUp } from "./test-support.js";

const countIn = (file) => readFileSync(file).readUInt32LE(512);
const PATIENTLY = { timeout: 60_000, interval: 20 };

async function overlay(parentPath, path) {
  const parent = await openDisk(hostFiles, parentPath);
  await createOverlay(hostFiles, path, { parent }).finally(() => parent.close());
}

describe.skipIf(!hasTools({ nasm: "nasm" }))("a running guest", () => {
  test("waits for its password, keeps it over a checkpoint, and needs it again after a resume", async () => {
    const pbkdf2 = (secret, parameters) => hostFiles.ciphers.pbkdf2(secret, { ...parameters, rounds: 1 });
    const diskFiles = { ...hostFiles, ciphers: { ...hostFiles.ciphers, pbkdf2 } };
    const { at, start, resume, reports } = setUp({ diskFiles });
    await encryptDisk(diskFiles, at("disk"), { newPassword: "secret", keyId: "main" });
    const waits = (count) =>
      vi.waitFor(
        () => expect(reports.filter((line) => /ID is "main".*is paused/.test(line)).length).toBe(count),
        PATIENTLY,
      );

    const { machine, rounds, ended } = await start();
    await waits(1);
    const pausedAt = machine.now();
    await expect(machine.addPassword("main", "Secret")).rejects.toMatchObject({ code: "DISK_WRONG_PASSWORD" });
    await expect(machine.addPassword("other", "secret")).rejects.toThrow('Its IDs are "main"');
    expect([machine.missingPasswords(), machine.now()]).toEqual([["main"], pausedAt]);
    await machine.addPassword("main", "secret");
    await rounds(2);
    await machine.save(stateFile(at("checkpoint")));
    await rounds(2);
    machine.removePassword();
    await waits(2);
    await machine.save(stateFile(at("state")), { purpose: "suspend" });
    await ended;

    const resumed = await resume("resume");
    await waits(3);
    await resumed.machine.addPassword("main", "secret");
    await runFor(resumed);
    await mergeOverlays(diskFiles, at("disk"));
    await encryptDisk(diskFiles, at("disk"), { oldPassword: "secret" });
    expect(countIn(at("disk"))).toBeOneOf(Array.from({ length: 200 }, (_, more) => 7 + more));
  });

  test("gets a differencing image within a checkpoint, loses it in a merge, and is restored without either", async () => {
    const { at, start, resume } = setUp();
    const disks = (name) => [{ file: at(name), managed: true }];
    const guest = await start({ disks: disks("disk") });
    await guest.rounds(2);
    const store = (state) =>
      stateFile(at("state")).store({
        async save(sink) {
          await state.save(sink);
          await guest.machine.changeDisks(() => overlay(at("disk"), at("top.qcow2")).then(() => disks("top.qcow2")));
        },
      });
    await guest.machine.save({ store });
    const frozen = countIn(at("disk"));
    await guest.rounds(3);
    expect([countIn(at("disk")), readdirSync(at(".")).sort()]).toEqual([frozen, ["disk", "state", "top.qcow2"]]);

    await overlay(at("disk"), at("fresh.qcow2"));
    await runFor(resume("restore", { disks: disks("fresh.qcow2") }));

    await guest.machine.changeDisks(() => mergeIntoParent(hostFiles, at("top.qcow2")).then(() => disks("disk")));
    expect(countIn(at("disk"))).toBeGreaterThanOrEqual(frozen + 2);
    await runFor(guest);
  });

  test("keeps its temporary writes through a change", async () => {
    const { at, start } = setUp();
    const disks = (name) => [{ file: at(name), access: "temporary" }];
    const guest = await start({ disks: disks("disk") });
    // The guest exits if a read does not give what it has just written.
    for (let round = 0; round < 5; round++)
      await guest.rounds(1).then(() => guest.machine.changeDisks(async () => disks("disk")));
    await expect(guest.machine.changeDisks(async () => disks("other"))).rejects.toThrow("are temporary");
    await runFor(guest);
  });

  test("keeps its images when a change fails", async () => {
    const { at, start } = setUp();
    const guest = await start({ disks: [{ file: at("disk") }, { type: "cdrom" }] });
    const { changeDisks, changeMedium } = guest.machine;
    await expect(changeDisks(() => Promise.reject(new Error("no room")))).rejects.toThrow("no room");
    await expect(changeDisks(async () => [{ file: at("disk") }])).rejects.toThrow("cdrom at ide2 cannot go");
    await expect(changeDisks(async () => [{ file: at("absent") }, { type: "cdrom" }])).rejects.toThrow(
      "does not exist",
    );
    await expect(changeMedium("ide0", at("disk"))).rejects.toThrow("This machine has: ide2");
    await expect(changeMedium("ide2", at("absent"))).rejects.toThrow("does not exist");
    await runFor(guest);
    await expect(changeMedium("ide2", undefined)).rejects.toThrow("has ended");
  });
});
