import { createHash, randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { runApp } from "../../../test/support/index.js";
import { manageOnPath } from "./testing/manage.js";

test("twenty commands at once lose no update", async () => {
  const { ok, info } = await manageOnPath();
  await ok("createvm", "--name", "vm", "--register");
  const numbers = [1, 2, 3, 4];
  await Promise.all(
    numbers.flatMap((number) => [
      ok("modifyvm", "vm", "--natpf1", `rule${number},tcp,,${number},,${number}`),
      ok("sharedfolder", "add", "vm", "--name", `share${number}`, "--hostpath", "."),
      ok("snapshot", "vm", "take", `snapshot${number}`),
      ok("setextradata", "vm", `key${number}`, "set"),
      ok("createvm", "--name", `other${number}`, "--register"),
    ]),
  );
  const all = [JSON.stringify(await info("vm")), await ok("getextradata", "vm"), await ok("list", "vms")].join();
  for (const stem of ["rule", "share", "snapshot", "key", "other"]) {
    for (const number of numbers) expect(all).toContain(stem + number);
  }
});

/** Has its process killed just before the Nth file is renamed or removed. */
const KILLER = `import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
let left = Number(process.env.KILL_AT);
for (const name of ["renameSync", "rmSync"]) {
  const original = fs[name];
  fs[name] = (...args) => (--left === 0 && process.kill(process.pid, "SIGKILL"), original(...args));
}
syncBuiltinESMExports();`;

test("an import that is killed at any step leaves the whole machine or no trace", async () => {
  const { ok, path, files, options } = await manageOnPath();
  const digest = (file) =>
    createHash("sha1")
      .update(readFileSync(path(file)))
      .digest("hex");
  writeFileSync(path("killer.mjs"), KILLER);
  writeFileSync(path("disk.img"), randomBytes(2 ** 17));
  await ok("createvm", "--name", "old", "--default", "--register");
  await ok("storageattach", "old", "--storagectl", "SATA", "--port", "0", "--type", "hdd", "--medium", "disk.img");
  await ok("export", "old", "-o", "a.ova", "--vsys", "0", "--vmname", "new");
  const before = files("VirtualBox VMs");

  const outcomes = new Set();
  for (let step = 1, signal = "SIGKILL"; signal; step++) {
    const env = { ...options.env, KILL_AT: `${step}`, NODE_OPTIONS: `--import=${pathToFileURL(path("killer.mjs"))}` };
    const words = ["import", "a.ova", "--unit", "10", "--disk", "copy.img"];
    const result = await runApp("vm-manage", words, { ...options, env });
    ({ signal } = result);
    expect(signal ?? result.status, result.stderr).toBe(signal ?? 0);
    const isWhole = /^"old" .*\n("new" .*\n)?$/.exec(await ok("list", "vms"))[1] !== undefined;
    if (signal) outcomes.add(isWhole);
    if (isWhole) expect(digest("VirtualBox VMs/new/copy.img")).toBe(digest("disk.img"));
    await (isWhole ? ok("unregistervm", "new", "--delete") : ok("setextradata", "global", "step", `${step}`));
    expect(files("VirtualBox VMs"), `step ${step}`).toEqual(before);
  }
  expect(outcomes).toEqual(new Set([false, true]));
});
