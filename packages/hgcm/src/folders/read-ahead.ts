import type { HostFolderFile } from "./host-folder.js";

const WINDOW_BYTES = 128 * 1024;

/**
 * Linux's driver reads a page at a time and nothing ahead, so a run of such reads is served from one larger read of the
 * host. Any other call makes it forget: the guest sees nothing staler than its own page cache would show it.
 */
export class ReadAhead {
  private window: Uint8Array | undefined;
  private file: HostFolderFile | undefined;
  /** The part of the file that the window holds. */
  private start = 0;
  private end = 0;
  private nextOffset = 0;

  /** @returns Bytes that are good until the next call. */
  read(file: HostFolderFile, offset: number, count: number): Uint8Array {
    if (count > WINDOW_BYTES) {
      const bytes = new Uint8Array(count);
      return bytes.subarray(0, file.read(bytes, offset));
    }
    const window = (this.window ??= new Uint8Array(WINDOW_BYTES));
    const isSequential = file === this.file && offset === this.nextOffset;
    if (!isSequential || offset + count > this.end) {
      this.forget();
      this.end = offset + file.read(isSequential ? window : window.subarray(0, count), offset);
      this.start = offset;
      this.file = file;
    }
    this.nextOffset = Math.min(offset + count, this.end);
    return window.subarray(offset - this.start, this.nextOffset - this.start);
  }

  forget(): void {
    this.file = undefined;
  }
}
