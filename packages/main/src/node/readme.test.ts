import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { runProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { bundle } from "./test-support.js";

test("the README's example prints what its comments say", async () => {
  const [, example] = /```js\n(.*?)```/s.exec(readFileSync(new URL("../../README.md", import.meta.url), "utf8"))!;
  const stdout = [...example.matchAll(/console\.log\(.*\/\/ (.*\n)/g)].map((match) => match[1]).join("");
  const options = { cwd: temporaryDirectory(), env: { FORCE_COLOR: "0" } };
  expect(await runProcess(process.execPath, [await bundle(example)], options)).toMatchObject({ status: 0, stdout });
});
