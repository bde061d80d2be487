import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../../../test/support/index.js";
import { readSettings } from "../command-line.js";
import { guestServicesFlags } from "./guest-services.js";

async function configOf(...args) {
  const config = {};
  guestServicesFlags.prepare(await readSettings(args, [guestServicesFlags]), config);
  return config;
}

test.each([
  ["src=.", ".", false],
  ["src=a=b:c:RO", "a=b:c", true],
  ["src=odd:ro:rw", "odd:ro", false],
])("--share %s", async (text, folder, readOnly) => {
  const { sharedFolders } = await configOf("--share", text);
  expect(sharedFolders).toEqual([{ name: "src", hostPath: resolve(folder), readOnly, autoMount: true }]);
});

test.each(["src", "=.", "src=", "src=:ro"])("--share %s is refused", async (text) => {
  await expect(configOf("--share", text)).rejects.toThrow("--share must be NAME=DIR or NAME=DIR:ro");
});

test("the folders of a configuration file are relative to it", async () => {
  const folder = temporaryDirectory();
  writeFileSync(join(folder, "vm.json"), JSON.stringify({ shares: ["a=.:ro", "b=sub", `c=${resolve("/c")}`] }));
  const { sharedFolders } = await configOf("--config", join(folder, "vm.json"));
  expect(sharedFolders.map(({ hostPath, readOnly }) => [hostPath, readOnly])).toEqual([
    [folder, true],
    [join(folder, "sub"), false],
    [resolve("/c"), false],
  ]);
});
