import { roundUp, SECTOR_SIZE } from "../../bytes.js";
import { damaged } from "../../errors.js";
import { readBytes, type ImageFile } from "../../files.js";
import type { ReadBelow } from "../../layers/layer.js";
import { ABSENT, type ClusterMap, type Location } from "../../layers/sparse.js";
import { commitTables, TableCache, type Table } from "../../layers/table.js";

const UNUSED = 0xffff_ffff;

export interface VhdLayout {
  readonly size: number;
  readonly blockSize: number;
  readonly footer: Uint8Array;
  /** Where the footer is, or would be. */
  readonly end: number;
  /** The other stretches of the file that hold no data. */
  readonly metadata: readonly (readonly [offset: number, length: number])[];
}

/** The block allocation table. Each block starts with a bitmap of the sectors that it holds. */
export class VhdBlockMap implements ClusterMap {
  readonly clusterSize: number;
  private readonly bitmapSize: number;
  private readonly bitmaps: TableCache;
  /** Where the next block goes. */
  end: number;

  constructor(
    private readonly file: ImageFile,
    private readonly entries: Table,
    private readonly layout: VhdLayout,
  ) {
    this.clusterSize = layout.blockSize;
    this.bitmapSize = roundUp(layout.blockSize / SECTOR_SIZE / 8, SECTOR_SIZE);
    this.bitmaps = new TableCache(file, "sector bitmap", this.bitmapSize);
    this.end = Math.max(layout.end, this.checkBlocks());
  }

  async locate(index: number): Promise<Location> {
    const start = this.startOf(index);
    if (start === undefined) return ABSENT;
    const offset = start + this.bitmapSize;
    const bitmap = (await this.bitmaps.get(start)).bytes;
    if (bitmap.subarray(0, this.clusterSize / SECTOR_SIZE / 8).every((byte) => byte === 0xff)) {
      return { kind: "plain", offset };
    }
    return { kind: "encoded", decode: (below) => this.readPartialBlock(index, offset, bitmap, below) };
  }

  /** A partial block is completed where it is. */
  async allocate(indexes: readonly number[], fill: (offsets: number[]) => Promise<void>): Promise<void> {
    const stride = this.bitmapSize + this.clusterSize;
    let { end } = this;
    const starts = indexes.map((index) => this.startOf(index) ?? (end += stride) - stride);
    if (end + SECTOR_SIZE > this.file.size) await this.file.write(end, this.layout.footer);
    await fill(starts.map((start) => start + this.bitmapSize));
    this.end = end;
    indexes.forEach((index, i) => {
      this.bitmaps.add(starts[i]).bytes.fill(0xff);
      this.entries.edit(4 * index, 4).setUint32(4 * index, starts[i] / SECTOR_SIZE);
    });
  }

  async commit(): Promise<void> {
    await this.bitmaps.commit();
    await commitTables(this.file, [this.entries]);
  }

  private startOf(index: number): number | undefined {
    const sector = this.entries.view.getUint32(4 * index);
    return sector === UNUSED ? undefined : sector * SECTOR_SIZE;
  }

  private async readPartialBlock(
    index: number,
    offset: number,
    bitmap: Uint8Array,
    below: ReadBelow,
  ): Promise<Uint8Array> {
    const block = new Uint8Array(this.clusterSize);
    await below(index * this.clusterSize, block);
    const own = await readBytes(this.file, offset, this.clusterSize);
    for (let sector = 0, at = 0; at < block.length; sector++, at += SECTOR_SIZE) {
      if (bitmap[sector >> 3] & (0x80 >> (sector & 7))) block.set(own.subarray(at, at + SECTOR_SIZE), at);
    }
    return block;
  }

  /** @returns Where the last block ends. */
  private checkBlocks(): number {
    const { size, metadata } = this.layout;
    const stretches = [...metadata];
    for (let index = 0; index * this.clusterSize < size; index++) {
      const start = this.startOf(index);
      if (start === undefined) continue;
      const needed = this.bitmapSize + Math.min(this.clusterSize, size - index * this.clusterSize);
      if (start + needed > this.file.size) throw damaged(this.file, `block ${index} lies past the end of the file`);
      stretches.push([start, this.bitmapSize + this.clusterSize]);
    }
    let end = 0;
    for (const [offset, length] of stretches.sort((a, b) => a[0] - b[0])) {
      if (offset < end) throw damaged(this.file, `two of its parts overlap at offset ${offset}`);
      end = offset + length;
    }
    return roundUp(end, SECTOR_SIZE);
  }
}
