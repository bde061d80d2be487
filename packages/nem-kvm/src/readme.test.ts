import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { repositoryRoot, runProcess, temporaryDirectory } from "../../../test/support/index.js";

test("the README's example runs its guest, on KVM or else on the translator", async () => {
  const [, example] = /```js\n([^]*?)```/.exec(readFileSync(new URL("../README.md", import.meta.url), "utf8"))!;
  const cwd = temporaryDirectory();
  symlinkSync(join(repositoryRoot, "packages/machine/node_modules"), join(cwd, "node_modules"));
  writeFileSync(join(cwd, "example.mjs"), example);

  const flags = [`--import=${pathToFileURL(createRequire(import.meta.url).resolve("tsx"))}`, "--conditions=@vm/source"];
  const { stdout, stderr } = await runProcess(process.execPath, [...flags, "example.mjs"], { cwd });
  expect(stderr).toBe("");
  expect(stdout).toMatch(/^(The guest says 42\non the engine kvm|.+\.\nThe guest says 42\non the engine jit)\n$/);
});
