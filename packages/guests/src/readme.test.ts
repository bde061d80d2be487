import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hasLinuxGuests, repositoryRoot, runProcess, temporaryDirectory } from "../../../test/support/index.js";

test.skipIf(!(await hasLinuxGuests()))("the README's example adds a job to the Linux guest", async () => {
  const [, example] = /```js\n([^]*?)```/.exec(readFileSync(new URL("../README.md", import.meta.url), "utf8"))!;
  const cwd = temporaryDirectory();
  symlinkSync(join(repositoryRoot, "node_modules"), join(cwd, "node_modules"));
  writeFileSync(join(cwd, "example.mjs"), example);

  const flags = ["--import=tsx", "--conditions=@vm/source"];
  const { stdout, stderr } = await runProcess(process.execPath, [...flags, "example.mjs"], { cwd });
  expect(stderr).toBe("");
  expect(readFileSync(/--kernel (.*) --initrd/.exec(stdout)![1]).toString("latin1", 0x202, 0x206)).toBe("HdrS");
  expect(readFileSync(join(cwd, "my-initrd")).subarray(-300).toString()).toMatch(/job\0+uname -a/);
});
