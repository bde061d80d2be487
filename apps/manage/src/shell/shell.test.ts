import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runApp, temporaryDirectory } from "../../../../test/support/index.js";

const EXTENSION = `export const commands = {
  makeDisk: ["makeDisk MIB FILE", async (ctx, [, size, location]) => {
    const disk = await ctx.progressBar(ctx.vb.createMedium({ location, logicalSize: size * 2 ** 20 }));
    console.log("made", disk.name);
  }],
};`;

function shell(script, files = {}) {
  const home = temporaryDirectory();
  mkdirSync(join(home, "shexts"));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(home, "shexts", name), text);
  return runApp("vm-manage", ["shell"], { input: script, cwd: home, env: { HOME: home, VBOX_USER_HOME: home } });
}

test("the shell runs JavaScript, commands and extensions, each after the last", async () => {
  const script = `\ufeffconst machine = await vbox.registerMachine(\r
      vbox.createMachine({ name: "a b" }));\r
    modifyvm "a b" --memory 48\r
    const list = [machine.settings.memorySize]\r
    list.length + list[0]\r
    makeDisk 1 disk.vdi\r
    quit\r
    "not reached"`;
  const { status, stdout, stderr } = await shell(script, { "disk.mjs": EXTENSION, "faulty.mjs": "export {}" });
  expect([status, stdout]).toEqual([0, "49\nmade disk.vdi\n"]);
  expect(stderr).toContain("faulty.mjs': It must export commands");
});

test("a line that fails is reported, and sets the exit status", async () => {
  const { status, stdout } = await shell('await vbox.openMedium("absent.vdi", "HardDisk")\n6 * 7');
  expect([status, stdout]).toEqual([1, expect.stringMatching(/VirtualBoxError: Could not find file.*\n42\n$/)]);
});
