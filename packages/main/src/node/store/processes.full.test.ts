import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runProcess, startProcess, temporaryDirectory } from "../../../../../test/support/index.js";
import type { Machine } from "../../index.js";
import { beginRun } from "../frontend/index.js";
import { openVirtualBox } from "../index.js";
import * as support from "../test-support.js";

const { addMachine, addMachineWithDisk, bundle, filesIn, read, take, workshop, write } = support;

/** Runs its second argument with `vbox` and `edit` at hand. With a third, it dies before that many changes of a file's name. */
const program = bundle(`
  import fs from "node:fs";
  import { syncBuiltinESMExports } from "node:module";
  import { openVirtualBox } from "@vm/main/node";
  const [homeFolder, source, fatalStep] = process.argv.slice(2);
  let step = 0;
  const trap = (holder, name) => {
    const original = holder[name];
    holder[name] = (...args) => {
      if (!String(args[0]).includes("/locks/") && ++step === Number(fatalStep)) process.kill(process.pid, "SIGKILL");
      return original(...args);
    };
  };
  for (const name of ["renameSync", "unlinkSync"]) trap(fs, name);
  for (const name of ["rename", "link", "rm"]) trap(fs.promises, name);
  syncBuiltinESMExports();
  const vbox = openVirtualBox({ homeFolder });
  async function edit(work) {
    const session = await vbox.machines[0].lockMachine("Write");
    await work(session.machine);
    await session.machine.saveSettings();
    await session.unlockMachine();
  }
  await new Function("vbox", "edit", \`return (async () => { \${source} })()\`)(vbox, edit);`);

test("twenty processes at once lose no update", async () => {
  const { vbox, folder } = await workshop();
  const machine = await addMachine(vbox, "shared");
  const work = (index: number) => `
    await vbox.setExtraData("key${index}", "global");
    await vbox.machines[0].setExtraData("key${index}", "own");
    await edit(({ settings }) => { settings.memorySize++; settings.name = "renamed${index}"; });
    await vbox.createMedium({ location: ${JSON.stringify(join(folder, `${index}.vdi`))}, logicalSize: 512 });
    await vbox.registerMachine(vbox.createMachine({ name: "new${index}" }));`;
  const script = await program;
  const results = await Promise.all(
    Array.from({ length: 20 }, (_, index) => runProcess(process.execPath, [script, vbox.homeFolder, work(index)])),
  );
  expect(results.map(({ stderr }) => stderr).join("")).toBe("");
  const counts = [vbox.getExtraDataKeys(), machine.getExtraDataKeys(), vbox.hardDisks, vbox.machines].map(
    ({ length }) => length,
  );
  expect([...counts, machine.settings.memorySize]).toEqual([20, 20, 20, 21, 148]);
});

test("a lock holds across processes, and is free once its holder is dead", async () => {
  const { vbox } = await workshop();
  const machine = await addMachine(vbox, "a");
  const source =
    'await edit(({ settings }) => new Promise(() => { settings.cpuCount = 9; console.log("held"); setInterval(() => {}, 1e3); }))';
  const holder = startProcess(process.execPath, [await program, vbox.homeFolder, source]);
  await holder.waitFor("held");
  await expect(machine.lockMachine("Write", { waitMs: 0 })).rejects.toThrow(`process ${machine.sessionPid} has it`);
  await holder.stop("SIGKILL");
  expect(machine.sessionState).toBe("Unlocked");
  expect((await machine.lockMachine("Write", { waitMs: 0 })).machine.settings.cpuCount).toBe(1);
});

/** What each moment's disk holds, by the snapshot's name. */
async function momentsOf(machine: Machine) {
  const names = [];
  for (let snapshot = machine.rootSnapshot; snapshot; snapshot = snapshot.children[0]) names.push(snapshot.name);
  const moments: Record<string, string> = { now: await read(machine) };
  for (const name of names) moments[name] = await read(machine, name);
  return moments;
}

const BEFORE = { a: "a...", b: "ab..", c: "abc.", now: "abcd" };

test.each([
  ["renaming", 'edit(({ settings }) => (settings.name = "new"))', {}],
  ["taking a snapshot", 'edit((it) => it.takeSnapshot("d"))', { d: "abcd" }],
  ["restoring a snapshot", 'edit((it) => it.restoreSnapshot(it.findSnapshot("c")))', { now: "abc." }],
  ["deleting the first snapshot", 'edit((it) => it.deleteSnapshot(it.findSnapshot("a")))', { a: undefined }],
  ["deleting a later snapshot", 'edit((it) => it.deleteSnapshot(it.findSnapshot("b")))', { b: undefined }],
])("a kill at any step of %s leaves all as before, or as after", async (_name, operation, changes) => {
  const { vbox, folder } = await workshop();
  const original = await addMachineWithDisk(vbox, "old");
  for (const [place, name] of [..."abc"].entries()) await write(original, place, name).then(() => take(original, name));
  await write(original, 3, "d");
  const backup = temporaryDirectory();
  cpSync(folder, backup, { recursive: true });

  let step = 1;
  for (let isKilled = true; isKilled; step++) {
    const { status, stderr } = await runProcess(process.execPath, [
      await program,
      vbox.homeFolder,
      `await ${operation}`,
      `${step}`,
    ]);
    isKilled = status !== 0;
    expect(stderr).toBe("");
    const [machine] = openVirtualBox(vbox).machines;
    const moments = await momentsOf(machine);
    expect(moments).toBeOneOf(isKilled ? [BEFORE, { ...BEFORE, ...changes }] : [{ ...BEFORE, ...changes }]);
    // The next start finishes what is left, and a deletion then leaves no stray file.
    await (await beginRun(machine)).end("PoweredOff");
    expect(await momentsOf(machine)).toEqual(moments);
    expect(filesIn(folder).filter((path) => path.endsWith(".vdi"))).toHaveLength(Object.keys(moments).length);
    await machine.unregister({ deleteFiles: true });
    expect(filesIn(join(folder, "machines"))).toEqual([]);
    rmSync(folder, { recursive: true });
    cpSync(backup, folder, { recursive: true });
  }
  expect(step).toBeGreaterThan(4);
});
