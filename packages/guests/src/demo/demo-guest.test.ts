import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import {
  hasQemu,
  hasTools,
  qemu,
  qemuArguments,
  startProcess,
  temporaryDirectory,
} from "../../../../test/support/index.js";
import { demoGuest } from "../index.js";

test.skipIf(!hasTools({ nasm: "nasm" }))("the bundled bytes are what the source assembles to", () => {
  const image = join(temporaryDirectory(), "demo.elf");
  execFileSync("nasm", ["-f", "bin", "-o", image, "demo.asm"], { cwd: import.meta.dirname });
  expect(demoGuest()).toEqual(new Uint8Array(readFileSync(image)));
});

describe.skipIf(!hasQemu())("on QEMU", () => {
  async function startDemo() {
    const kernel = join(temporaryDirectory(), "demo.elf");
    writeFileSync(kernel, demoGuest());
    const guest = startProcess(qemu, qemuArguments({ kernel }));
    await guest.waitFor("demo> ");
    return guest;
  }

  test.each(["exit\r", "\x04", "tour\n"])("%j powers off", async (input) => {
    const guest = await startDemo();
    guest.write(input);
    expect(await guest.exited).toMatchObject({ status: 0, stdout: expect.stringMatching(/Powering off.\r\n$/) });
  });

  test("the piano says that it has no sound card, and the console goes on", async () => {
    const guest = await startDemo();
    guest.write("piano\rprimes\r");
    await guest.waitFor(/on the screen.*\r\nIt is silent.*\r\ndemo> primes\r\nThere are 78498/);
    await guest.stop();
  });

  test("it answers typed lines", async () => {
    const guest = await startDemo();
    guest.write("\ufeff PRIMEX\x7fs \r\n");
    await guest.waitFor("There are 78498 primes below a million.\r\ndemo> ");
    guest.write("cpu\r");
    await guest.waitFor(/^cpu\r\nVendor: +GenuineIntel\r\nModel: .*Nehalem.*\r\nFeatures: .*SSE4.2 POPCNT/);
    guest.write(`${"x".repeat(200)}\r`);
    await guest.waitFor(`\n${"x".repeat(79)}: no such command`);
    await guest.stop();
  });
});
