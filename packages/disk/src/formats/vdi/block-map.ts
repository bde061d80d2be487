import { damaged } from "../../errors.js";
import type { ImageFile } from "../../files.js";
import { ABSENT, ZERO, type ClusterMap, type Location } from "../../layers/sparse.js";
import { commitTables, type Table } from "../../layers/table.js";
import { HEADER, HEADER_BYTES } from "./header.js";

const FREE = 0xffff_ffff;
const ZEROED = 0xffff_fffe;

/** For each block of the disk, the number of its slot in the file. */
export class VdiBlockMap implements ClusterMap {
  readonly clusterSize: number;
  private readonly firstBlockOffset: number;
  private readonly slotSize: number;
  /** Counted, because the header's figure may be ahead after a crash. */
  private slotCount = 0;

  constructor(
    private readonly file: ImageFile,
    private readonly header: Table,
    private readonly entries: Table,
  ) {
    const { blockSize, blockPrefixSize, dataOffset, blockCount } = HEADER.decode(header.bytes);
    this.clusterSize = blockSize;
    this.firstBlockOffset = dataOffset + blockPrefixSize;
    this.slotSize = blockSize + blockPrefixSize;
    const taken = new Uint8Array(blockCount);
    for (let index = 0; index < blockCount; index++) {
      const slot = entries.view.getUint32(4 * index, true);
      if (slot >= ZEROED) continue;
      if (this.offsetOf(slot) + blockSize > file.size)
        throw damaged(file, `block ${index} lies past the end of the file`);
      if (taken[slot]++) throw damaged(file, `block ${index} shares its place with another`);
      this.slotCount = Math.max(this.slotCount, slot + 1);
    }
  }

  async locate(index: number): Promise<Location> {
    const slot = this.entries.view.getUint32(4 * index, true);
    if (slot === FREE) return ABSENT;
    return slot === ZEROED ? ZERO : { kind: "plain", offset: this.offsetOf(slot) };
  }

  async allocate(indexes: readonly number[], fill: (offsets: number[]) => Promise<void>): Promise<void> {
    await fill(indexes.map((_, i) => this.offsetOf(this.slotCount + i)));
    for (const index of indexes) this.entries.edit(4 * index, 4).setUint32(4 * index, this.slotCount++, true);
    HEADER.encode(this.header.bytes, { allocatedCount: this.slotCount });
    this.header.edit(0, HEADER_BYTES);
  }

  /** Other programs put their next block where the header's count says, so that goes first. */
  async commit(): Promise<void> {
    await commitTables(this.file, [this.header]);
    await commitTables(this.file, [this.entries]);
  }

  private offsetOf(slot: number): number {
    return this.firstBlockOffset + slot * this.slotSize;
  }
}
