import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { splitWords } from "./shell/words.js";
import { manageInProcess } from "./testing/manage.js";

test("the README's example makes and exports a machine", async () => {
  const [, example] = /```sh\n([^]*?)\n```/.exec(readFileSync(new URL("../README.md", import.meta.url), "utf8"));
  const { ok, path, files } = await manageInProcess();
  const inFolder = (word) => (word.startsWith("debian.") ? path(word) : word);
  let output;
  for (const line of example.split("\n")) output = await ok(...splitWords(line).slice(1).map(inFolder));
  expect(output).toContain('Forwarding(0)="ssh,tcp,127.0.0.1,2222,,22"');
  expect(files()).toContain("debian.ova");
});
