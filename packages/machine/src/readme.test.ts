import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { repositoryRoot, runProcess, temporaryDirectory } from "../../../test/support/index.js";

test.each(["pdm", "cpu", "devices", "firmware", "machine"])(
  "the README of @vm/%s prints what its last comment says",
  async (name) => {
    const readme = readFileSync(join(repositoryRoot, "packages", name, "README.md"), "utf8");
    const [, example, promised] = /```js\n([^]*?) \/\/ (.*)\n```/.exec(readme);
    const cwd = temporaryDirectory();
    symlinkSync(join(repositoryRoot, "node_modules"), join(cwd, "node_modules"));
    writeFileSync(join(cwd, "example.mjs"), example);
    const { stdout, stderr } = await runProcess(
      process.execPath,
      ["--import=tsx", "--conditions=@vm/source", "example.mjs"],
      { cwd },
    );
    expect(stderr).toBe("");
    expect(stdout).toContain(`${promised}\n`);
  },
);
