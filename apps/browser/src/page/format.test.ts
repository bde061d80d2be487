import fc from "fast-check";
import { expect, test } from "vitest";
import { datedFileName, formatAddress, formatSize, parseAddress } from "./format.js";

test("an address reads back, however a debugger printed it", () => {
  fc.assert(
    fc.property(fc.bigInt(0n, 2n ** 64n - 1n), (address) => parseAddress(formatAddress(address)) === address),
    { seed: 1 },
  );
  for (const text of ["0XFFFF00001000", "\ufeff ffff`00001000\r\n", "ffff_0000_1000h"]) {
    expect(parseAddress(text)).toBe(0xffff_0000_1000n);
  }
  for (const text of ["", "0x", "-1", "1".repeat(17), "rip"]) expect(parseAddress(text)).toBeUndefined();
});

test("sizes", () => {
  expect([0, 1023, 1536, 2 ** 33].map(formatSize)).toEqual(["0 bytes", "1023 bytes", "1.5 KiB", "8 GiB"]);
});

test.each([
  ["Debian's Linux", "debians-linux"],
  ["debians-linux-2024-01-02-030405.sav", "debians-linux"],
  ["../<b>Ünï</b>.ISO", "b-ünï-b"],
  ["???", "machine"],
])("a state of %j is named after it", (title, stem) => {
  expect(datedFileName(title, "sav", new Date(2025, 5, 7, 8, 9, 10))).toBe(`${stem}-2025-06-07-080910.sav`);
});
