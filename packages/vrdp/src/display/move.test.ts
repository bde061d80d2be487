import fc from "fast-check";
import { expect, test } from "vitest";
import { draw, dragged, film } from "../testing/pictures.js";
import { Screen } from "./screen.js";

test("a window that is dragged over a wallpaper is copied, within the screen, and the rest is painted", () => {
  const [place, step] = [fc.integer({ min: -30, max: 70 }), fc.integer({ min: -25, max: 25 })];
  fc.assert(
    fc.property(place, place, step, step, (x, y, dx, dy) => {
      fc.pre(dx !== 0 || dy !== 0);
      const [screen, moves] = [new Screen(() => 0), []];
      screen.show(draw(360, 280, dragged(x, y, film(0))));
      screen.watchers.add({ onChange: () => undefined, onMove: (move) => moves.push(move) } as never);
      const frame = draw(360, 280, dragged(x + dx, y + dy, film(0)));
      screen.show(frame);
      const [{ area, fromX, fromY }] = moves;
      expect([area.x - fromX, area.y - fromY, area.width * area.height > 200 * 150]).toEqual([dx, dy, true]);
      const margins = [area.x, fromX].flatMap((left) => [left, 360 - left - area.width]);
      margins.push(...[area.y, fromY].flatMap((top) => [top, 280 - top - area.height]));
      expect(Math.min(...margins)).toBeGreaterThanOrEqual(0);
      expect(
        new Int32Array(frame.bytes.buffer).every((pixel, at) => (pixel & 0xffffff) === screen.picture.pixels[at]),
      ).toBe(true);
    }),
    { seed: 1, numRuns: 12 },
  );
});
