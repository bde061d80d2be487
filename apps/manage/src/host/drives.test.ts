import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../../../test/support/index.js";
import { describeHostDrives } from "./drives.js";

test("drives are listed with their partitions, and empty ones are not", () => {
  const folder = temporaryDirectory();
  const files = {
    "loop0/size": 0,
    "sda/size": 8192,
    "sda/sda5/partition": 5,
    "sda/sda5/start": 2048,
    "sda/sda5/size": 4096,
  };
  for (const [name, value] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), `${value}\n`);
  }
  expect(describeHostDrives(folder)).toEqual([
    "Drive:        /dev/sda",
    "Size:         4 MiB",
    "Partition 5:  2 MiB from 1 MiB",
    "",
  ]);
});
