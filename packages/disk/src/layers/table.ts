import { MIB, roundUp, SECTOR_SIZE, viewOf } from "../bytes.js";
import { damaged } from "../errors.js";
import { finishAll, readBytes, type ImageFile } from "../files.js";

export const MAX_TABLE_BYTES = 128 * MIB;
const CACHE_BYTES = 32 * MIB;

/** A stretch of an image's metadata, held in memory. Changes reach the file in `writeBack`. */
export class Table {
  readonly view: DataView;
  private changedStart = Infinity;
  private changedEnd = 0;

  constructor(
    private readonly file: ImageFile,
    readonly offset: number,
    readonly bytes: Uint8Array,
  ) {
    this.view = viewOf(bytes);
  }

  static async load(file: ImageFile, what: string, offset: number, length: number): Promise<Table> {
    if (length > MAX_TABLE_BYTES) throw damaged(file, `its ${what} claims ${length} bytes`);
    if (offset + length > file.size) throw damaged(file, `its ${what} lies past the end of the file`);
    return new Table(file, offset, await readBytes(file, offset, length));
  }

  get changed(): boolean {
    return this.changedEnd > 0;
  }

  /** Returns the view through which to change these bytes. */
  edit(start = 0, length = this.bytes.length): DataView {
    this.changedStart = Math.min(this.changedStart, start - (start % SECTOR_SIZE));
    this.changedEnd = Math.max(this.changedEnd, roundUp(start + length, SECTOR_SIZE));
    return this.view;
  }

  async writeBack(): Promise<void> {
    if (!this.changed) return;
    await this.file.write(this.offset + this.changedStart, this.bytes.subarray(this.changedStart, this.changedEnd));
    this.changedStart = Infinity;
    this.changedEnd = 0;
  }
}

/** Writes the tables that changed, and waits until they are safe, so that whatever is written next may rely on them. */
export async function commitTables(file: ImageFile, tables: Iterable<Table>): Promise<void> {
  const changed = [...tables].filter((table) => table.changed);
  await finishAll(changed.map((table) => table.writeBack()));
  if (changed.length > 0) await file.flush();
}

/** The recently used tables of one kind and size. One that has changed stays until it is written. */
export class TableCache {
  private readonly tables = new Map<number, Table>();

  constructor(
    private readonly file: ImageFile,
    private readonly what: string,
    private readonly tableSize: number,
  ) {}

  async get(offset: number): Promise<Table> {
    return this.keep(this.tables.get(offset) ?? (await Table.load(this.file, this.what, offset, this.tableSize)));
  }

  /** A table that is not in the file yet. */
  add(offset: number, bytes: Uint8Array = new Uint8Array(this.tableSize)): Table {
    const table = new Table(this.file, offset, bytes);
    table.edit();
    return this.keep(table);
  }

  commit(): Promise<void> {
    return commitTables(this.file, this.tables.values());
  }

  private keep(table: Table): Table {
    const isNew = !this.tables.delete(table.offset);
    for (const old of isNew ? this.tables.values() : []) {
      if (this.tables.size * this.tableSize < CACHE_BYTES) break;
      if (!old.changed) this.tables.delete(old.offset);
    }
    this.tables.set(table.offset, table);
    return table;
  }
}
