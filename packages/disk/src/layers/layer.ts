/** Fills `target` with what lies under a layer: its parent's contents, or zeros. */
export type ReadBelow = (offset: number, target: Uint8Array) => Promise<void>;

/** The contents of one image, without its parents. It gets one request at a time, within its size. */
export interface Layer {
  readonly size: number;
  read(offset: number, target: Uint8Array, below: ReadBelow): Promise<void>;
  write(offset: number, source: Uint8Array, below: ReadBelow): Promise<void>;
  /** False if the layer stores nothing in this range. */
  holdsData(offset: number, length: number): Promise<boolean>;
  flush(): Promise<void>;
}

/** The part of a request that falls into one unit of a layer. `start` and `end` count from the request's offset. */
export interface Piece {
  readonly index: number;
  readonly within: number;
  readonly start: number;
  readonly end: number;
}

export function* piecesOf(offset: number, length: number, unitSize: number): Generator<Piece> {
  for (let start = 0, end; start < length; start = end) {
    const within = (offset + start) % unitSize;
    end = Math.min(length, start + unitSize - within);
    yield { index: Math.floor((offset + start) / unitSize), within, start, end };
  }
}
