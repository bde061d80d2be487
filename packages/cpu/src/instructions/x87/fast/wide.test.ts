import fc from "fast-check";
import { test } from "vitest";
import { Linker } from "../../../wasm/linker.js";
import { divideWide } from "./wide.js";

test("long division agrees with BigInt, also where its estimates are furthest off", () => {
  const linker = new Linker(new WebAssembly.Memory({ initial: 0 }), undefined);
  const divide = linker.resolve(divideWide) as (high: bigint, low: bigint, divisor: bigint) => bigint;
  const digit = fc.oneof(
    fc.constantFrom(0n, 1n, 0x7fff_ffffn, 0x8000_0000n, 0xffff_ffffn),
    fc.bigInt(0n, 0xffff_ffffn),
  );
  const word = fc.tuple(digit, digit).map(([high, low]) => (high << 32n) | low);
  const agrees = (gap: bigint, low: bigint, bits: bigint) => {
    const divisor = bits | (1n << 63n);
    const high = divisor - 1n - (gap % divisor);
    return BigInt.asUintN(64, divide(high, low, divisor)) === ((high << 64n) | low) / divisor;
  };
  fc.assert(fc.property(word, word, word, agrees), { seed: 87, numRuns: 5000 });
});
