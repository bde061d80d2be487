import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../../../test/support/index.js";
import { findSeaBios, prepareSeaBios } from "./seabios.js";

test("finds the two ROMs, even in different folders", async () => {
  const directories = [temporaryDirectory(), temporaryDirectory()];
  const options = { directories, cacheDirectory: temporaryDirectory() };
  const roms = { bios: join(directories[1], "bios-256k.bin"), vgaBios: join(directories[0], "vgabios-stdvga.bin") };
  writeFileSync(roms.bios, "");
  expect(findSeaBios(options)).toBeUndefined();
  writeFileSync(roms.vgaBios, "");
  expect(await prepareSeaBios(options)).toEqual(roms);
});

test("names a cache that cannot be written", async () => {
  const cacheDirectory = join(temporaryDirectory(), "file");
  writeFileSync(cacheDirectory, "");
  await expect(prepareSeaBios({ directories: [], cacheDirectory })).rejects.toMatchObject({
    code: "GUEST_CACHE_UNUSABLE",
  });
});
