import { SECTOR_SIZE } from "../../bytes.js";
import { damaged } from "../../errors.js";
import { readBytes, type ImageFile } from "../../files.js";
import { inflateCluster } from "../../layers/inflate.js";
import { ABSENT, ZERO, type ClusterMap, type Location } from "../../layers/sparse.js";
import { commitTables, TableCache, type Table } from "../../layers/table.js";
import { offsetAt, setEntry } from "./header.js";
import type { Refcounts } from "./refcounts.js";

// In an entry's first byte. An entry without EXCLUSIVE ("copied") points to a cluster that a snapshot uses too.
const EXCLUSIVE = 0x80;
const COMPRESSED = 0x40;
// In its last byte.
const READS_AS_ZERO = 0x01;

/** The two levels of tables: an L1 entry points to an L2 table, and an L2 entry to a cluster. */
export class Qcow2ClusterMap implements ClusterMap {
  private readonly l2Tables: TableCache;
  private readonly l2Count: number;

  constructor(
    private readonly file: ImageFile,
    readonly clusterSize: number,
    private readonly l1: Table,
    private readonly refcounts: Refcounts,
  ) {
    this.l2Tables = new TableCache(file, "L2 table", clusterSize);
    this.l2Count = clusterSize / 8;
  }

  /** Reads all tables, so that no write can land on another cluster's data or on metadata. */
  async check(): Promise<void> {
    const { file, clusterSize, l1 } = this;
    const used = new Uint8Array(Math.ceil(file.size / clusterSize));
    const claim = (offset: number, what: string): void => {
      if (offset >= file.size) throw damaged(file, `${what} lies past the end of the file`);
      if (offset % clusterSize !== 0) throw damaged(file, `${what} does not start on a cluster`);
      if (used[offset / clusterSize]++) throw damaged(file, `${what} shares offset ${offset} with something else`);
    };
    claim(0, "its header");
    for (let at = 0; at < l1.bytes.length; at += clusterSize) claim(l1.offset + at, "its L1 table");
    for (const offset of this.refcounts.ownClusters()) claim(offset, "a refcount table");
    for (let l1Index = 0; l1Index < l1.bytes.length / 8; l1Index++) {
      if (offsetAt(l1.view, l1Index) === 0) continue;
      claim(offsetAt(l1.view, l1Index), "an L2 table");
      const l2 = await this.l2Tables.get(offsetAt(l1.view, l1Index));
      for (let slot = 0; slot < this.l2Count; slot++) {
        const { offset } = this.storageOf(l2, slot);
        const isExclusive = l2.bytes[8 * slot] === EXCLUSIVE;
        if (offset !== 0 && (isExclusive || offset >= file.size)) claim(offset, "a data cluster");
      }
    }
  }

  async locate(index: number): Promise<Location> {
    const l2Offset = offsetAt(this.l1.view, Math.floor(index / this.l2Count));
    if (l2Offset === 0) return ABSENT;
    const l2 = await this.l2Tables.get(l2Offset);
    const slot = index % this.l2Count;
    const { offset, length } = this.storageOf(l2, slot);
    if (l2.bytes[8 * slot] & COMPRESSED) return { kind: "encoded", decode: () => this.unpack(offset, length) };
    if (l2.bytes[8 * slot + 7] & READS_AS_ZERO) return ZERO;
    if (offset === 0) return ABSENT;
    return { kind: l2.bytes[8 * slot] & EXCLUSIVE ? "plain" : "shared", offset };
  }

  async allocate(indexes: readonly number[], fill: (offsets: number[]) => Promise<void>): Promise<void> {
    const { refcounts, clusterSize } = this;
    for (const index of indexes) await this.writableL2(index);
    const offsets = indexes.map((_, i) => refcounts.end + i * clusterSize);
    await fill(offsets);
    refcounts.take(indexes.length * clusterSize);
    for (const [i, index] of indexes.entries()) {
      const l2 = await this.writableL2(index);
      const slot = index % this.l2Count;
      const old = this.storageOf(l2, slot);
      if (old.offset !== 0) refcounts.release(old.offset, old.length);
      setEntry(l2.edit(8 * slot, 8), slot, offsets[i], EXCLUSIVE);
    }
  }

  async commit(): Promise<void> {
    await this.refcounts.commitTaken();
    await this.l2Tables.commit();
    await commitTables(this.file, [this.l1]);
    await this.refcounts.commitReleased();
  }

  /** The bytes of the file that an L2 entry refers to. */
  private storageOf(l2: Table, slot: number): { offset: number; length: number } {
    if (!(l2.bytes[8 * slot] & COMPRESSED)) return { offset: offsetAt(l2.view, slot), length: this.clusterSize };
    const entry = BigInt.asUintN(62, l2.view.getBigUint64(8 * slot));
    const offsetBits = 70 - Math.log2(this.clusterSize);
    const offset = Number(BigInt.asUintN(offsetBits, entry));
    const sectorCount = Number(entry >> BigInt(offsetBits)) + 1;
    return { offset, length: sectorCount * SECTOR_SIZE - (offset % SECTOR_SIZE) };
  }

  private async unpack(offset: number, length: number): Promise<Uint8Array> {
    const size = this.clusterSize;
    const packed = await readBytes(this.file, offset, length);
    return inflateCluster(this.file, packed, { wrapping: "none", size, neededBytes: size });
  }

  /** Makes the cluster's L2 table if there is none, or copies it if a snapshot has it too. */
  private async writableL2(index: number): Promise<Table> {
    const l1Index = Math.floor(index / this.l2Count);
    const offset = offsetAt(this.l1.view, l1Index);
    const old = offset === 0 ? undefined : await this.l2Tables.get(offset);
    if (old && this.l1.bytes[8 * l1Index] & EXCLUSIVE) return old;
    const l2 = this.l2Tables.add(this.refcounts.take(this.clusterSize), old?.bytes.slice());
    if (old) this.refcounts.release(offset, this.clusterSize);
    setEntry(this.l1.edit(8 * l1Index, 8), l1Index, l2.offset, EXCLUSIVE);
    return l2;
  }
}
