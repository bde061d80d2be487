import fc from "fast-check";
import { expect, test } from "vitest";
import { BootError, checkAcpiTables } from "../index.js";
import { usableEnd } from "../platform.js";
import { acpiTable } from "../test-support.js";
import { buildAcpiTables } from "./tables.js";

const check = (...tables) => checkAcpiTables(tables.map((bytes) => ({ name: "t", bytes })));

test.each([
  ["is not an ACPI table", [Buffer.from('DefinitionBlock ("", "SSDT", 2, "A", "B", 1) {}')]],
  ["has 40 bytes, and its header says 50", [acpiTable("SLIC", 50).subarray(0, 40)]],
  ["is a DSDT, which the machine makes itself", [acpiTable("DSDT", 40)]],
  ["There is room for 98304", [acpiTable("SSDT", 50_000), acpiTable("SSDT", 50_000)]],
])("%s", (message, tables) => expect(() => check(...tables)).toThrow(message));

test("no damage to a byte passes", () => {
  const run = (at, change) => {
    const table = acpiTable("SLIC", 60);
    table[at] ^= change;
    expect(() => check(table)).toThrow(BootError);
  };
  fc.assert(fc.property(fc.nat(59), fc.integer({ min: 1, max: 255 }), run), { seed: 1 });
});

test("the most that passes fits in the largest machine's reserved memory", () => {
  const acpiTables = Array(4).fill(acpiTable("SSDT", 24 * 1024));
  check(...acpiTables);
  const isaDevices = Array(16).fill({ name: "COM1", pnpId: "PNP0501", ports: [[0x3f8, 8]], irq: 4 });
  const platform = { ramBytes: 2 ** 21, processorCount: 16, pciDevices: [...Array(32).keys()], isaDevices, acpiTables };
  const { address, bytes } = buildAcpiTables(platform, usableEnd(2 ** 21)).tables.at(-1);
  expect(address + bytes.length).toBeLessThanOrEqual(2 ** 21);
});
