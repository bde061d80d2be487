import type { Layer, ReadBelow } from "./layer.js";

/** Several layers end to end. */
export class JoinedLayer implements Layer {
  readonly size: number;
  private readonly unflushed = new Set<Layer>();

  constructor(private readonly parts: readonly Layer[]) {
    this.size = parts.reduce((sum, part) => sum + part.size, 0);
  }

  async read(offset: number, target: Uint8Array, below: ReadBelow): Promise<void> {
    for (const { part, origin, start, end } of this.overlaps(offset, target.length)) {
      const bytes = target.subarray(start - offset, end - offset);
      await part.read(start - origin, bytes, (at, rest) => below(origin + at, rest));
    }
  }

  async write(offset: number, source: Uint8Array, below: ReadBelow): Promise<void> {
    for (const { part, origin, start, end } of this.overlaps(offset, source.length)) {
      const bytes = source.subarray(start - offset, end - offset);
      this.unflushed.add(part);
      await part.write(start - origin, bytes, (at, rest) => below(origin + at, rest));
    }
  }

  async holdsData(offset: number, length: number): Promise<boolean> {
    for (const { part, origin, start, end } of this.overlaps(offset, length)) {
      if (await part.holdsData(start - origin, end - start)) return true;
    }
    return false;
  }

  async flush(): Promise<void> {
    for (const part of this.unflushed) await part.flush();
    this.unflushed.clear();
  }

  private *overlaps(offset: number, length: number): Generator<{ part: Layer } & Record<Bound, number>> {
    let origin = 0;
    for (const part of this.parts) {
      const [start, end] = [Math.max(offset, origin), Math.min(offset + length, origin + part.size)];
      if (start < end) yield { part, origin, start, end };
      origin += part.size;
    }
  }
}

type Bound = "origin" | "start" | "end";
