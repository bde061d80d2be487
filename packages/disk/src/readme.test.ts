import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { runProcess, temporaryDirectory } from "../../../test/support/index.js";

const readme = readFileSync(new URL("../README.md", import.meta.url), "utf8");
const examples = [...readme.matchAll(/```js\n(.*?)```/gs)].map((match) => match[1]);

test.each(examples)("example %# of the README prints what its comments say", async (contents) => {
  const cwd = temporaryDirectory();
  const outfile = join(cwd, "example.mjs");
  const stdin = { contents, resolveDir: import.meta.dirname };
  await build({ stdin, outfile, bundle: true, format: "esm", conditions: ["@vm/source"], external: ["node:*"] });
  const stdout = [...contents.matchAll(/console\.log\(.*\/\/ (.*\n)/g)].map((match) => match[1]).join("");
  expect(await runProcess(process.execPath, [outfile], { cwd, env: { FORCE_COLOR: "0" } })).toMatchObject({
    status: 0,
    stdout,
  });
});
