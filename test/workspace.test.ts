import { ESLint } from "eslint";
import { expect, test } from "vitest";
import { readManifest, repositoryRoot, workspacePackages } from "../scripts/workspace.js";

test("the root package.json, which npm reads for an install from git, lists every command", () => {
  const root = readManifest(repositoryRoot);
  for (const { name } of workspacePackages().flatMap(({ commands }) => commands)) {
    expect(root.bin).toHaveProperty([name], `dist/${name}.js`);
  }
  expect(JSON.stringify(root)).not.toMatch(/"(workspace|catalog):/);
});

const eslint = new ESLint({ cwd: repositoryRoot });

test.each([
  ["pdm/src/a.ts", 'import "@vm/cpu";', "is not below this layer"],
  ["cpu/src/a.ts", 'export * from "@vm/guests";', "is not below this layer"],
  ["cpu/src/a.ts", 'await import("@vm/headless");', "is an app"],
  ["cpu/src/a.ts", 'import "../../guests/src/index.js";', "outside this package"],
  ["cpu/src/a.ts", 'import "vitest";', "Add vitest"],
  ["cpu/src/a.ts", 'import "fs";', "only under src/node/"],
  ["cpu/src/a.ts", 'import "./node/files.js";', "only under src/node/"],
  ["cpu/src/browser/a.ts", 'import "@vm/pdm/node";', "only under src/node/"],
  ["cpu/src/a.ts", "process.exit();", "under src/node/"],
  ["cpu/src/a.ts", "Math.random();", "is handed its time"],
  ["cpu/src/a.ts", "export function f() {}", "Missing return type"],
  ["cpu/src/node/a.ts", 'import "node:fs"; import "@vm/pdm"; process.exit();', undefined],
  ["cpu/src/a.test.ts", 'import "node:fs"; import "@vm/machine"; export function f() {}', undefined],
])("ESLint on %s: %s", async (file, code, complaint) => {
  const [{ messages }] = await eslint.lintText(code, { filePath: `packages/${file}` });
  expect(messages.map(({ message }) => message)).toEqual(complaint ? [expect.stringContaining(complaint)] : []);
});
