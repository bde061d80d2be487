import type { Rectangle } from "./monitor.js";

/** Changes are tracked in squares with so many pixels on a side. */
export const TILE = 16;

type Growing = { -readonly [Key in keyof Rectangle]: number };

/** The parts of a frame that one viewer has not yet seen. At first, all. */
export class ChangedTiles {
  readonly width: number;
  readonly height: number;
  private readonly columns: number;
  private readonly marks: Uint8Array;

  constructor(width: number, height: number) {
    this.width = width;
    this.height = height;
    this.columns = Math.ceil(width / TILE);
    this.marks = new Uint8Array(this.columns * Math.ceil(height / TILE)).fill(1);
  }

  mark(x: number, y: number): void {
    this.marks[Math.floor(y / TILE) * this.columns + Math.floor(x / TILE)] = 1;
  }

  /** Clears the marks. Each run of tiles in a row extends the same run of the row above, or starts a rectangle. */
  take(): Rectangle[] {
    const { marks, columns } = this;
    const rectangles: Growing[] = [];
    const lastByLeftEdge = new Map<number, Growing>();
    for (let first = marks.indexOf(1), end; first >= 0; first = marks.indexOf(1, end)) {
      for (end = first + 1; end % columns !== 0 && marks[end];) end++;
      const [x, y] = [(first % columns) * TILE, Math.floor(first / columns) * TILE];
      const width = Math.min((end - first) * TILE, this.width - x);
      const height = Math.min(TILE, this.height - y);
      const above = lastByLeftEdge.get(x);
      if (above?.width === width && above.y + above.height === y) {
        above.height += height;
      } else {
        const rectangle = { x, y, width, height };
        rectangles.push(rectangle);
        lastByLeftEdge.set(x, rectangle);
      }
    }
    marks.fill(0);
    return rectangles;
  }
}
