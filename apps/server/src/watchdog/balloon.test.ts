import fc from "fast-check";
import { expect, test } from "vitest";
import { nextBalloonSize } from "./balloon.js";

const LIMITS = { hostFree: 4096, max: 600, increment: 256, decrement: 128, lowerLimit: 128, safetyMargin: 1024 };

test.each([
  [{ size: 0, guestFree: 900 }, 256],
  [{ size: 512, guestFree: 900 }, 600],
  [{ size: 256, guestFree: 300 }, 256],
  [{ size: 256, guestFree: 100 }, 128],
  [{ size: 64, guestFree: 100 }, 0],
  [{ size: 256, guestFree: 100, hostFree: 1000 }, 256],
  [{ size: 650, guestFree: 900 }, 600],
])("%j goes to %i MiB", (facts, size) => expect(nextBalloonSize({ ...LIMITS, ...facts })).toBe(size));

test("in a steady guest, a balloon comes to rest within its limits", () => {
  const step = fc.integer({ min: 16, max: 512 });
  const property = fc.property(fc.nat(2048), fc.nat(1024), step, step, (unused, start, increment, decrement) => {
    const next = (size) => nextBalloonSize({ ...LIMITS, increment, decrement, size, guestFree: unused - size });
    const size = Array.from({ length: 200 }).reduce(next, start);
    expect(next(size)).toBe(size);
    expect(size).toBeLessThanOrEqual(Math.max(0, Math.min(LIMITS.max, unused - LIMITS.lowerLimit)));
  });
  fc.assert(property, { seed: 1 });
});
