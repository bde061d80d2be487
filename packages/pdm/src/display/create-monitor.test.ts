import fc from "fast-check";
import { expect, test } from "vitest";
import { createMonitor } from "./create-monitor.js";

function testCard() {
  const card = { width: 70, height: 40, pixels: new Uint32Array(100 * 100), scans: 0 };
  const monitor = createMonitor(() => {
    card.scans++;
    return {
      draw(canvas) {
        canvas.setSize(card.width, card.height);
        for (let y = 0; y < card.height; y++) canvas.drawRow(y, card.pixels.subarray(100 * y, 100 * y + 100));
      },
      close: () => void card.scans--,
    };
  });
  return { card, monitor };
}

test("scans only while it is watched, and reports little for a small change", () => {
  const { card, monitor } = testCard();
  monitor.screenshot();
  expect(card.scans).toBe(0);
  const viewer = monitor.watch();
  expect(viewer.update()).toMatchObject({ resized: true, changed: [{ x: 0, y: 0, width: 70, height: 40 }] });
  const before = monitor.screenshot();
  card.pixels[0] = 0xff00_0000;
  expect(viewer.update()).toMatchObject({ resized: false, changed: [] });
  card.pixels[100 * 39 + 69] = 0x123456;
  const { changed, frame } = viewer.update();
  expect(changed).toEqual([{ x: 64, y: 32, width: 6, height: 8 }]);
  expect([[...frame.bytes.subarray(-4)], before.bytes.at(-4)]).toEqual([[0x56, 0x34, 0x12, 0], 0]);
  viewer.close();
  viewer.close();
  expect(card.scans).toBe(0);
});

test("viewers that copy only their rectangles, each at its own pace, hold the picture", () => {
  const step = fc.tuple(fc.constantFrom("paint", "paint", "paint", "look", "resize"), fc.nat(9999), fc.nat(0xffffff));
  fc.assert(
    fc.property(fc.array(step, { minLength: 80, maxLength: 120 }), (steps) => {
      const { card, monitor } = testCard();
      const viewers = [0, 1, 2].map(() => ({ viewer: monitor.watch(), copy: Buffer.alloc(0) }));
      for (const [action, place, value] of steps) {
        if (action === "paint") card.pixels.fill(value, place, place + (value % 300));
        if (action === "resize" && place % 3 === 0) card.width = value % 2 ? 70 : 96;
        if (action !== "look") continue;
        const one = viewers[place % 3];
        const { frame, resized, changed } = one.viewer.update();
        if (resized) one.copy = Buffer.alloc(frame.bytes.length, 1);
        for (const { x, y, width, height } of changed) {
          for (let row = y; row < y + height; row++) {
            const start = 4 * (row * frame.width + x);
            one.copy.set(frame.bytes.subarray(start, start + 4 * width), start);
          }
        }
        expect(one.copy.equals(monitor.screenshot().bytes)).toBe(true);
      }
    }),
    { seed: 1, numRuns: 15 },
  );
});
