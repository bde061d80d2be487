import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeUpdate, encodeUpdate } from "../protocol.js";
import { fakeMachine, paintAll, toRgba } from "../testing/machine.js";
import { ScreenFeed } from "./screen-feed.js";

const overTheWire = (update) => decodeUpdate(encodeUpdate(update).buffer as ArrayBuffer);

test("updates of any size add up to the picture, also when it changes or is resized between them", () => {
  const step = fc.record({ maxPixels: fc.integer({ min: 1, max: 4000 }), change: fc.nat(99) });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 20 }), (steps) => {
      const machine = fakeMachine();
      const [card] = machine.cards;
      const feed = new ScreenFeed(machine);
      const updates = steps.map(({ maxPixels, change }) => {
        if (change < 15) card.width = 1 + 7 * change;
        if (change > 50) card.colourAt = (x, y) => (Math.abs(x - y - change + 70) < 9 ? change * 0x20301 : 0);
        const update = feed.update(maxPixels);
        const pixels = update?.tiles.reduce((sum, { width, height }) => sum + width * height, 0) ?? 0;
        expect(pixels).toBeLessThanOrEqual(Math.max(maxPixels, 100));
        return update;
      });
      updates.push(feed.update(), feed.update());
      const picture = paintAll(updates.filter(Boolean).map(overTheWire));
      expect([picture.equals(toRgba(machine.monitors[0].screenshot())), feed.update()]).toEqual([true, undefined]);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("a damaged update is refused, or has only tiles that are whole and on its screen", () => {
  const bytes = encodeUpdate(new ScreenFeed(fakeMachine(3, 2)).update()!);
  fc.assert(
    fc.property(fc.nat(15), fc.nat(255), fc.nat(bytes.length + 30), (place, value, length) => {
      try {
        const { width, tiles } = decodeUpdate(bytes.with(place, value).slice(0, length).buffer);
        return tiles.every(
          (tile) => tile.x + tile.width <= width && tile.pixels.length === 4 * tile.width * tile.height,
        );
      } catch (error) {
        return error instanceof RangeError;
      }
    }),
    { seed: 1 },
  );
});

test("locks follow the user's, text allows for Caps Lock, and closing lets go", () => {
  const machine = fakeMachine();
  const feed = new ScreenFeed(machine);
  for (let count = 0; count < 2; count++) feed.input({ type: "lock", code: "CapsLock", isOn: true });
  feed.input({ type: "text", text: "aB1" });
  feed.input({ type: "key", code: "KeyZ", isDown: false });
  feed.input({ type: "key", code: "KeyA", isDown: true });
  feed.input({ type: "button", button: "left", isDown: true });
  feed.close();
  expect(machine.log.join(" ")).toBe('+CapsLock -CapsLock "Ab1" +KeyA +left -KeyA -left');
  expect(machine.cards[0].scans).toBe(0);
});
