import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { repositoryRoot, runProcess, temporaryDirectory } from "../../../test/support/index.js";

test("the README's example halts the demo guest", async () => {
  const [, example] = /```js\n([^]*?)```/.exec(readFileSync(new URL("../README.md", import.meta.url), "utf8"))!;
  const cwd = temporaryDirectory();
  symlinkSync(join(repositoryRoot, "apps/headless/node_modules"), join(cwd, "node_modules"));
  writeFileSync(join(cwd, "example.mjs"), example);

  const flags = [`--import=${pathToFileURL(createRequire(import.meta.url).resolve("tsx"))}`, "--conditions=@vm/source"];
  const { stdout, stderr } = await runProcess(process.execPath, [...flags, "example.mjs"], { cwd });
  expect(stderr).toBe("");
  expect(stdout).toMatch(/^Write 10 to the serial port is at 0x10\w{4}\n$/);
});
