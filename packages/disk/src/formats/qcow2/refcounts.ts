import { roundUp } from "../../bytes.js";
import { damaged } from "../../errors.js";
import type { ImageFile } from "../../files.js";
import { commitTables, Table, TableCache } from "../../layers/table.js";
import { HEADER, offsetAt, setEntry, type Qcow2Header } from "./header.js";

/** How often each cluster of the file is used. New clusters come from the end of the file, and are counted late. */
export class Refcounts {
  /** The first free offset. Whoever raises it owns the clusters in between. */
  end: number;
  private countedEnd: number;
  private readonly released: number[] = [];
  private readonly clusterSize: number;
  private readonly bits: number;
  private readonly blocks: TableCache;

  constructor(
    private readonly file: ImageFile,
    fields: Qcow2Header,
    private readonly header: Table,
    private table: Table,
  ) {
    this.clusterSize = 2 ** fields.clusterBits;
    this.bits = 2 ** fields.refcountOrder;
    this.blocks = new TableCache(file, "refcount block", this.clusterSize);
    this.end = this.countedEnd = roundUp(file.size, this.clusterSize);
  }

  /** The offsets of the clusters that hold the counts. */
  *ownClusters(): Generator<number> {
    for (let at = 0; at < this.table.bytes.length; at += this.clusterSize) yield this.table.offset + at;
    for (let index = 0; index < this.table.bytes.length / 8; index++) {
      const offset = offsetAt(this.table.view, index);
      if (offset !== 0) yield offset;
    }
  }

  take(length: number): number {
    this.end += length;
    return this.end - length;
  }

  /** Gives up one use of each cluster that these bytes touch. */
  release(offset: number, length: number): void {
    const first = Math.floor(offset / this.clusterSize);
    for (let cluster = first; cluster * this.clusterSize < offset + length; cluster++) this.released.push(cluster);
  }

  /** Comes before any table points to the new clusters. Counting them may take further ones. */
  async commitTaken(): Promise<void> {
    for (; this.countedEnd < this.end; this.countedEnd += this.clusterSize) {
      await this.update(this.countedEnd / this.clusterSize, () => 1);
    }
    await this.blocks.commit();
    await commitTables(this.file, [this.table]);
    await commitTables(this.file, [this.header]);
  }

  /** Comes after no table points to them any more. */
  async commitReleased(): Promise<void> {
    for (; this.released.length > 0; this.released.pop()) {
      await this.update(this.released.at(-1)!, (count) => {
        if (count === 0) throw damaged(this.file, "a cluster in use is counted as free");
        return count - 1;
      });
    }
    await this.blocks.commit();
  }

  private async update(cluster: number, change: (count: number) => number): Promise<void> {
    const perBlock = (8 * this.clusterSize) / this.bits;
    const block = await this.blockAt(Math.floor(cluster / perBlock));
    const firstBit = (cluster % perBlock) * this.bits;
    const at = firstBit >> 3;
    if (this.bits < 8) {
      const [shift, mask] = [firstBit & 7, 2 ** this.bits - 1];
      const count = change((block.bytes[at] >> shift) & mask);
      block.edit(at, 1).setUint8(at, (block.bytes[at] & ~(mask << shift)) | (count << shift));
    } else {
      const field = block.bytes.subarray(at, at + this.bits / 8);
      const count = change(field.reduce((value, byte) => value * 256 + byte, 0));
      field.forEach((_, i) => (field[i] = Math.floor(count / 256 ** (field.length - 1 - i)) % 256));
      block.edit(at, field.length);
    }
  }

  private async blockAt(index: number): Promise<Table> {
    while (8 * index >= this.table.bytes.length) this.growTable();
    const offset = offsetAt(this.table.view, index);
    if (offset !== 0) return this.blocks.get(offset);
    const block = this.blocks.add(this.take(this.clusterSize));
    setEntry(this.table.edit(8 * index, 8), index, block.offset);
    return block;
  }

  private growTable(): void {
    const old = this.table;
    const bytes = new Uint8Array(2 * old.bytes.length);
    bytes.set(old.bytes);
    this.table = new Table(this.file, this.take(bytes.length), bytes);
    this.table.edit();
    const refcountTableClusters = bytes.length / this.clusterSize;
    HEADER.encode(this.header.bytes, { refcountTableOffset: this.table.offset, refcountTableClusters });
    this.header.edit();
    this.release(old.offset, old.bytes.length);
  }
}
