import { createMonitor } from "@vm/pdm";
import type { ScreenUpdate, ViewedMachine } from "../index.js";

/** A machine of video cards that a test paints, which logs its input. */
export function fakeMachine(width = 100, height = 60, monitorCount = 1) {
  const log: string[] = [];
  const cards = Array.from({ length: monitorCount }, () => ({
    width,
    height,
    colourAt: (x: number, y: number) => (x * 0x10307 + y * 0x50b01) & 0xffffff,
    scans: 0,
    draws: 0,
  }));
  const monitors = cards.map((card) =>
    createMonitor(() => {
      card.scans++;
      return {
        draw(canvas) {
          card.draws++;
          canvas.setSize(card.width, card.height);
          const row = new Uint32Array(card.width);
          for (let y = 0; y < card.height; y++)
            canvas.drawRow(
              y,
              row.map((_, x) => card.colourAt(x, y)),
            );
        },
        close: () => void card.scans--,
      };
    }),
  );
  const keyboard = {
    lights: { capsLock: false, numLock: false, scrollLock: false },
    onLights: () => () => undefined,
    sendKey: (code: string, isDown: boolean) => log.push(`${isDown ? "+" : "-"}${code}`) > 0,
    type(text: string) {
      if (/[^\0-\x7f]/.test(text)) throw new RangeError("No key types <b>that</b>.");
      log.push(JSON.stringify(text));
    },
  };
  const pointer = {
    isAbsolute: true,
    moveTo: (x: number, y: number, monitor: number) => log.push(`${x},${y}@${monitor}`),
    moveBy: (dx: number, dy: number) => log.push(`by ${dx},${dy}`),
    setButton: (button: string, isDown: boolean) => log.push(`${isDown ? "+" : "-"}${button}`),
    scroll: (down: number, right: number) => log.push(`scroll ${down},${right}`),
  };
  return { monitors, keyboard, pointer, cards, log } as never as ViewedMachine & { cards: typeof cards; log: string[] };
}

/** A frame as a canvas holds it. */
export function toRgba({ bytes }: { bytes: Uint8Array }) {
  return Buffer.from(bytes.map((_, at) => (at % 4 === 3 ? 255 : bytes[at + 2 - 2 * (at % 4)])));
}

/** What a canvas would hold after these updates. */
export function paintAll(updates: ScreenUpdate[]) {
  let [picture, size] = [Buffer.alloc(0), ""];
  for (const { width, height, tiles } of updates) {
    if (size !== (size = `${width}x${height}`)) picture = Buffer.alloc(4 * width * height);
    for (const { x, y, width: across, height: rows, pixels } of tiles) {
      for (let row = 0; row < rows; row++) {
        picture.set(pixels.subarray(4 * row * across, 4 * (row + 1) * across), 4 * ((y + row) * width + x));
      }
    }
  }
  return picture;
}
