import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { hasLinuxGuests, temporaryDirectory } from "../../../../test/support/index.js";
import { findSeaBios, prepareSeaBios } from "./seabios.js";

test.skipIf(!(await hasLinuxGuests()))("fetches Debian's SeaBIOS for a host that has none", async () => {
  const options = { directories: [], cacheDirectory: temporaryDirectory() };
  const roms = await prepareSeaBios(options);
  expect(readFileSync(roms.bios, "latin1")).toContain("SeaBIOS");
  expect(readFileSync(roms.vgaBios).readUInt16LE(0)).toBe(0xaa55);
  expect(findSeaBios(options)).toEqual(roms);
});
