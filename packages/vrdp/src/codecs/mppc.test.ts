import fc from "fast-check";
import { expect, test } from "vitest";
import { hash } from "../testing/pictures.js";
import { BulkCompressor } from "./mppc.js";

/** [MS-RDPBCGR] §3.1.8.3 on a string of bits. The real clients judge too, but not on packets such as these. */
function expand({ flags, bytes }, history: number[]) {
  if (flags & 0x40) history.length = 0;
  const [bits, start] = [
    Array.from(bytes, (byte: number) => byte.toString(2).padStart(8, "0")).join(""),
    history.length,
  ];
  let at = 0;
  const take = (count) => parseInt(bits.slice(at, (at += count)), 2);
  const takeOnes = (most) => {
    let ones = 0;
    while (ones < most && take(1)) ones++;
    return ones;
  };
  while (bits.length - at >= 8) {
    const ones = takeOnes(5);
    if (ones < 2) {
      history.push((ones << 7) | take(7));
      continue;
    }
    const distance = [2368, 320, 64, 0][ones - 2] + take([16, 11, 8, 6][ones - 2]);
    const lengthOnes = takeOnes(15);
    const length = lengthOnes === 0 ? 3 : (2 << lengthOnes) + take(lengthOnes + 1);
    for (let count = 0; count < length; count++) history.push(history[history.length - distance]);
  }
  expect(history.length).toBeLessThan(65_536);
  return Buffer.from(history.slice(start));
}

test("packets of any kind come back, across the end of the history and past those that do not shrink", () => {
  const packet = fc.record({
    length: fc.constantFrom(0, 1, 3, 50, 4000, 16_000),
    period: fc.constantFrom(1, 63, 64, 319, 320, 2367, 2368, 16_000),
    values: fc.constantFrom(2, 256),
    seed: fc.nat(2),
  });
  let compressedCount = 0;
  fc.assert(
    fc.property(fc.array(packet, { minLength: 25, maxLength: 25 }), (packets) => {
      const [compressor, history] = [new BulkCompressor(), []];
      for (const { length, period, values, seed } of packets) {
        const plain = Buffer.alloc(length).map((_, index) => hash(index % period, seed) % values);
        const packed = compressor.compress(plain);
        if (!packed) continue;
        compressedCount++;
        expect([packed.bytes.length < length, expand(packed, history).equals(plain)]).toEqual([true, true]);
      }
    }),
    { seed: 1, numRuns: 8 },
  );
  expect(compressedCount).toBeGreaterThan(50);
});
