import { roundUp, SECTOR_SIZE } from "../../bytes.js";
import { damaged, DiskError, quote } from "../../errors.js";
import { readBytes, type ImageFile } from "../../files.js";
import { inflateCluster } from "../../layers/inflate.js";
import { ABSENT, ZERO, type ClusterMap, type Location } from "../../layers/sparse.js";
import { commitTables, Table, TableCache } from "../../layers/table.js";
import { FLAG, GRAIN_MARKER_BYTES, MARKER, type VmdkHeader } from "./header.js";

const ZEROED_GRAIN = 1;
const MAX_FILE_BYTES = 2 ** 32 * SECTOR_SIZE;

const offsetAt = (table: Table, index: number): number => table.view.getUint32(4 * index, true) * SECTOR_SIZE;

function setOffset(table: Table, index: number, offset: number): void {
  table.edit(4 * index, 4).setUint32(4 * index, offset / SECTOR_SIZE, true);
}

/** A sparse extent's directory points to tables, and those to grains. Most extents keep a spare copy of both. */
export class VmdkGrainMap implements ClusterMap {
  readonly clusterSize: number;
  private readonly tableSize: number;
  private readonly tables: TableCache;
  private end: number;

  private constructor(
    private readonly file: ImageFile,
    private readonly header: VmdkHeader,
    private readonly directories: readonly Table[],
  ) {
    this.clusterSize = header.grainSize * SECTOR_SIZE;
    this.tableSize = 4 * header.entriesPerTable;
    this.tables = new TableCache(file, "grain table", this.tableSize);
    this.end = roundUp(Math.max(file.size, header.overhead * SECTOR_SIZE), this.clusterSize);
  }

  static async open(file: ImageFile, header: VmdkHeader): Promise<VmdkGrainMap> {
    const length = 4 * Math.ceil(header.capacity / header.grainSize / header.entriesPerTable);
    const hasSpare = (header.flags & (FLAG.spareTables | FLAG.compressed)) === FLAG.spareTables;
    const directories: Table[] = [];
    for (const sector of [header.directoryOffset, ...(hasSpare ? [header.spareDirectoryOffset] : [])]) {
      directories.push(await Table.load(file, "grain directory", sector * SECTOR_SIZE, length));
    }
    const map = new VmdkGrainMap(file, header, directories);
    await map.check();
    return map;
  }

  async locate(index: number): Promise<Location> {
    const { entriesPerTable, flags } = this.header;
    const tableOffset = offsetAt(this.directories[0], Math.floor(index / entriesPerTable));
    const offset = tableOffset && offsetAt(await this.tables.get(tableOffset), index % entriesPerTable);
    if (offset === 0) return ABSENT;
    if (offset === ZEROED_GRAIN * SECTOR_SIZE) return ZERO;
    if (flags & FLAG.compressed) return { kind: "encoded", decode: () => this.unpack(index, offset) };
    return { kind: "plain", offset };
  }

  async allocate(indexes: readonly number[], fill: (offsets: number[]) => Promise<void>): Promise<void> {
    for (const directory of this.directories) for (const index of indexes) await this.tableOf(directory, index);
    const offsets = indexes.map((_, i) => this.end + i * this.clusterSize);
    const end = this.end + indexes.length * this.clusterSize;
    if (end > MAX_FILE_BYTES) {
      throw new DiskError("DISK_IO", `${quote(this.file.path)} has reached VMDK's 2 TiB. Convert it to qcow2 or VDI.`);
    }
    await fill(offsets);
    this.end = end;
    for (const directory of this.directories) {
      for (const [i, index] of indexes.entries()) {
        setOffset(await this.tableOf(directory, index), index % this.header.entriesPerTable, offsets[i]);
      }
    }
  }

  async commit(): Promise<void> {
    await this.tables.commit();
    await commitTables(this.file, this.directories);
  }

  /** Makes the grain's table if there is none. */
  private async tableOf(directory: Table, index: number): Promise<Table> {
    const slot = Math.floor(index / this.header.entriesPerTable);
    if (offsetAt(directory, slot) !== 0) return this.tables.get(offsetAt(directory, slot));
    const table = this.tables.add(this.end);
    this.end += roundUp(this.tableSize, this.clusterSize);
    setOffset(directory, slot, table.offset);
    return table;
  }

  private neededBytes(index: number): number {
    return Math.min(this.clusterSize, this.header.capacity * SECTOR_SIZE - index * this.clusterSize);
  }

  private async unpack(index: number, offset: number): Promise<Uint8Array> {
    const size = this.clusterSize;
    const { sector, length } = MARKER.decode(await readBytes(this.file, offset, SECTOR_SIZE));
    if (sector * SECTOR_SIZE !== index * size || length > 2 * size) {
      throw damaged(this.file, `the marker of grain ${index} is wrong`);
    }
    const packed = await readBytes(this.file, offset + GRAIN_MARKER_BYTES, length);
    return inflateCluster(this.file, packed, { wrapping: "zlib", size, neededBytes: this.neededBytes(index) });
  }

  /** Reads all tables, so that no write can land on another grain or on metadata. */
  private async check(): Promise<void> {
    const { file, header, directories } = this;
    const starts = new Set<number>();
    const claim = (what: string, offset: number, length: number, lowestSector: number): void => {
      if (offset + length > file.size) throw damaged(file, `${what} lies past the end of the file`);
      if (offset < lowestSector * SECTOR_SIZE || starts.has(offset)) {
        throw damaged(file, `${what} shares offset ${offset} with something else`);
      }
      // A set holds 2^24 members at most.
      if (starts.size < 2 ** 22) starts.add(offset);
    };
    const firstFreeSector = Math.max(1, header.descriptorOffset + header.descriptorSize);
    for (const { offset } of directories) claim("a grain directory", offset, 0, firstFreeSector);
    for (let slot = 0; slot < directories[0].bytes.length / 4; slot++) {
      const offsets = directories.map((directory) => offsetAt(directory, slot));
      for (const offset of offsets) if (offset !== 0) claim("a grain table", offset, this.tableSize, firstFreeSector);
      if (offsets[0] === 0) continue;
      const table = await this.tables.get(offsets[0]);
      for (let entry = 0; entry < header.entriesPerTable; entry++) {
        const offset = offsetAt(table, entry);
        if (offset <= ZEROED_GRAIN * SECTOR_SIZE) continue;
        const index = slot * header.entriesPerTable + entry;
        if (header.flags & FLAG.compressed) claim("a grain", offset, GRAIN_MARKER_BYTES, firstFreeSector);
        else claim("a grain", offset, this.neededBytes(index), header.overhead);
      }
    }
  }
}
