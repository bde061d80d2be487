import fc from "fast-check";
import { expect, test } from "vitest";
import { BufferPool } from "./buffer-pool.js";

test("a buffer has the length that was asked for, and one borrower at a time", () => {
  const steps = fc.array(fc.record({ length: fc.nat(5000), givesBack: fc.boolean() }), { maxLength: 200 });
  fc.assert(
    fc.property(steps, (sequence) => {
      const pool = new BufferPool();
      const lent = [];
      for (const { length, givesBack } of sequence) {
        if (givesBack && lent.length > 0) pool.giveBack(lent.shift());
        const bytes = pool.take(length);
        expect(bytes.length).toBe(length);
        expect(lent.some(({ buffer }) => buffer === bytes.buffer)).toBe(false);
        lent.push(bytes);
      }
    }),
  );
});

test("buffers are used again, up to a limit", () => {
  const pool = new BufferPool();
  const first = Array.from({ length: 40 }, () => pool.take(2 ** 20));
  for (const bytes of first) pool.giveBack(bytes);
  const known = new Set(first.map(({ buffer }) => buffer));
  expect(first.filter(() => known.has(pool.take(2 ** 20 - 512).buffer))).toHaveLength(32);
});
