import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../../test/support/index.js";
import { HgcmStatus } from "./index.js";
import { loadHgcmService } from "./node/index.js";
import { Rig } from "./testing/rig.js";

test("the README's service adds, also over a save", async () => {
  const [, example] = /```js\n([^]*?)```/.exec(readFileSync(new URL("../README.md", import.meta.url), "utf8"));
  const folder = temporaryDirectory();
  const entry = fileURLToPath(new URL("index.ts", import.meta.url));
  writeFileSync(join(folder, "adder.mjs"), example.replace('"@vm/hgcm"', JSON.stringify(entry)));

  const rig = new Rig([await loadHgcmService("./adder.mjs", folder)]);
  const client = rig.connect("Adder");
  rig.call(client, 1, [40, Buffer.alloc(20)]);
  const resumed = await rig.resume([await loadHgcmService("./adder.mjs", folder)]);
  expect(resumed.call(client, 1, [2, Buffer.alloc(15)]).values[1].toString()).toBe("The sum is 42.\0");
  expect(resumed.call(client, 2).status).toBe(HgcmStatus.VERR_NOT_IMPLEMENTED);
});
