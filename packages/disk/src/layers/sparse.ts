import { finishAll, type ImageFile } from "../files.js";
import { piecesOf, type Layer, type Piece, type ReadBelow } from "./layer.js";

/** Where one cluster's contents are. */
export type Location =
  | { readonly kind: "absent" | "zero" }
  /** As they are, at this offset in the file. A snapshot's `shared` cluster must not be written. */
  | { readonly kind: "plain" | "shared"; readonly offset: number }
  /** In a form that only the format can read, such as a compressed one. */
  | { readonly kind: "encoded"; decode(below: ReadBelow): Promise<Uint8Array> };

export const ABSENT: Location = { kind: "absent" };
export const ZERO: Location = { kind: "zero" };

/** The tables of a format that stores a disk in clusters (VDI and VHD say blocks, VMDK grains). */
export interface ClusterMap {
  readonly clusterSize: number;
  locate(index: number): Promise<Location>;
  /** Finds a place for each cluster and has `fill` write it. Only if that succeeds do the tables in memory change. */
  allocate(indexes: readonly number[], fill: (offsets: readonly number[]) => Promise<void>): Promise<void>;
  /** Writes the changed tables, in an order that leaves a sound image wherever it is cut short. */
  commit(): Promise<void>;
}

/** Bounds the changed tables that wait in memory for a writer who never flushes. */
const MAX_UNCOMMITTED_CLUSTERS = 4096;

/** Reading, writing and copy-on-write for all formats with a {@link ClusterMap}. */
export class SparseLayer implements Layer {
  private uncommittedClusters = 0;
  private lastDecoded: { index: number; bytes: Uint8Array } | undefined;

  constructor(
    private readonly file: ImageFile,
    readonly size: number,
    private readonly map: ClusterMap,
  ) {}

  async read(offset: number, target: Uint8Array, below: ReadBelow): Promise<void> {
    const [stored, inherited] = [new Runs(target), new Runs(target)];
    for (const piece of piecesOf(offset, target.length, this.map.clusterSize)) {
      const { index, within, start, end } = piece;
      const location = await this.map.locate(index);
      if ("offset" in location) stored.add(location.offset + within, piece);
      else if (location.kind === "absent") inherited.add(offset + start, piece);
      else if (location.kind === "encoded") {
        if (this.lastDecoded?.index !== index) this.lastDecoded = { index, bytes: await location.decode(below) };
        target.set(this.lastDecoded.bytes.subarray(within, within + end - start), start);
      } else target.fill(0, start, end);
    }
    for (const run of inherited) await below(...run);
    await finishAll([...stored].map((run) => this.file.read(...run)));
  }

  async write(offset: number, source: Uint8Array, below: ReadBelow): Promise<void> {
    const inPlace = new Runs(source);
    const homeless: Piece[] = [];
    for (const piece of piecesOf(offset, source.length, this.map.clusterSize)) {
      const location = await this.map.locate(piece.index);
      if (location.kind === "plain") inPlace.add(location.offset + piece.within, piece);
      else homeless.push(piece);
    }
    await finishAll([...inPlace].map((run) => this.file.write(...run)));
    if (homeless.length > 0) await this.writeNewClusters(homeless, source, below);
    if (this.uncommittedClusters > MAX_UNCOMMITTED_CLUSTERS) await this.flush();
  }

  async holdsData(offset: number, length: number): Promise<boolean> {
    for (const { index } of piecesOf(offset, length, this.map.clusterSize)) {
      if ((await this.map.locate(index)).kind !== "absent") return true;
    }
    return false;
  }

  /** The data is safe before any table points to it. */
  async flush(): Promise<void> {
    await this.file.flush();
    await this.map.commit();
    this.uncommittedClusters = 0;
  }

  private async writeNewClusters(pieces: Piece[], source: Uint8Array, below: ReadBelow): Promise<void> {
    const { clusterSize } = this.map;
    const completed = new Map<Piece, Uint8Array>();
    for (const piece of pieces.filter(({ start, end }) => end - start < clusterSize)) {
      const cluster = new Uint8Array(clusterSize);
      const origin = piece.index * clusterSize;
      await this.read(origin, cluster.subarray(0, this.size - origin), below);
      cluster.set(source.subarray(piece.start, piece.end), piece.within);
      completed.set(piece, cluster);
    }
    const indexes = pieces.map(({ index }) => index);
    await this.map.allocate(indexes, (offsets) => {
      const whole = new Runs(source);
      const writes: Run[] = [];
      pieces.forEach((piece, i) => {
        const cluster = completed.get(piece);
        if (cluster) writes.push([offsets[i], cluster]);
        else whole.add(offsets[i], piece);
      });
      return finishAll([...writes, ...whole].map((run) => this.file.write(...run)));
    });
    this.lastDecoded = undefined;
    this.uncommittedClusters += pieces.length;
  }
}

type Run = [offset: number, bytes: Uint8Array];

/** Joins the pieces of a buffer that are neighbours at the other end too, so that each run is one transfer. */
class Runs {
  private readonly runs: { offset: number; start: number; end: number }[] = [];

  constructor(private readonly buffer: Uint8Array) {}

  add(offset: number, { start, end }: Piece): void {
    const last = this.runs.at(-1);
    if (last?.end === start && last.offset + last.end - last.start === offset) last.end = end;
    else this.runs.push({ offset, start, end });
  }

  *[Symbol.iterator](): Generator<Run> {
    for (const { offset, start, end } of this.runs) yield [offset, this.buffer.subarray(start, end)];
  }
}
