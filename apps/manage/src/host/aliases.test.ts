import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runApp, runProcess, temporaryDirectory } from "../../../../test/support/index.js";

test("aliases run without Node.js on the PATH, and never replace another program", async () => {
  const cwd = temporaryDirectory();
  const folder = join(cwd, "it's bin");
  const headless = join(cwd, "it's $headless.js");
  writeFileSync(headless, "console.log(process.argv.slice(2).join('|'))");
  const aliases = (...words) => runApp("vm-manage", ["aliases", folder, ...words], { env: { VM_HEADLESS: headless } });
  const run = async (name, ...words) => (await runProcess(name, words, { env: { PATH: folder } })).stdout;

  expect(await aliases()).toMatchObject({ status: 0, stderr: expect.stringContaining("not on the PATH") });
  expect(readdirSync(folder)).toEqual(["VBoxHeadless", "VBoxManage", "vboxheadless", "vboxmanage", "vboxwebsrv"]);
  expect(await run("vboxmanage", "-v")).toMatch(/^7\.0\./);
  expect(await run("VBoxHeadless", "--startvm", "a b")).toBe("--startvm|a b\n");
  await aliases("--remove");
  expect(readdirSync(folder)).toEqual([]);

  writeFileSync(join(folder, "vboxwebsrv"), "the real one");
  expect(await aliases()).toMatchObject({ status: 1, stderr: expect.stringContaining("is another program") });
  expect([readdirSync(folder), readFileSync(join(folder, "vboxwebsrv"), "utf8")]).toEqual([
    ["vboxwebsrv"],
    "the real one",
  ]);
});
