import { DiskError, quote } from "../errors.js";
import type { ImageFile } from "../files.js";
import { piecesOf } from "../layers/layer.js";
import { attempt } from "./browser-error.js";

/** Each read of a `File` is a round trip to another process, and a BIOS asks for one sector at a time. */
const BLOCK_BYTES = 2 ** 18;
const CACHED_BLOCKS = 64;

export function readOnly(path: string): DiskError {
  return new DiskError("DISK_READ_ONLY", `A page can only read ${quote(path)}. Write to an overlay on it.`);
}

/** A file that the user gave to the page, read in blocks as they are needed. */
export class ChosenFile implements ImageFile {
  readonly size: number;
  /** The least recently used comes first. */
  private readonly blocks = new Map<number, Uint8Array>();

  constructor(
    readonly path: string,
    private readonly file: File,
  ) {
    this.size = file.size;
  }

  async read(offset: number, target: Uint8Array): Promise<void> {
    for (const { index, within, start, end } of piecesOf(offset, target.length, BLOCK_BYTES)) {
      const bytes = (await this.block(index)).subarray(within, within + end - start);
      target.set(bytes, start);
      target.fill(0, start + bytes.length, end);
    }
  }

  async write(): Promise<void> {
    throw readOnly(this.path);
  }

  async extend(): Promise<void> {
    throw readOnly(this.path);
  }

  async flush(): Promise<void> {
    // Nothing was written.
  }

  async revision(): Promise<string> {
    return String(this.file.lastModified);
  }

  async close(): Promise<void> {
    this.blocks.clear();
  }

  private async block(index: number): Promise<Uint8Array> {
    const { blocks, file, path } = this;
    const fetchBlock = (): Promise<ArrayBuffer> =>
      file.slice(index * BLOCK_BYTES, (index + 1) * BLOCK_BYTES).arrayBuffer();
    const block = blocks.get(index) ?? new Uint8Array(await attempt(path, fetchBlock));
    blocks.delete(index);
    blocks.set(index, block);
    if (blocks.size > CACHED_BLOCKS) blocks.delete(blocks.keys().next().value!);
    return block;
  }
}
