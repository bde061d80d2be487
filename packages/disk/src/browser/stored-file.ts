import type { ImageFile } from "../files.js";
import { attempt } from "./browser-error.js";

/** What browsers have, and TypeScript's library lacks. Only Chromium knows `mode`: elsewhere readers cannot share. */
export interface StoredFileHandle extends FileSystemFileHandle {
  createSyncAccessHandle(options?: { mode: "read-only" | "readwrite" }): Promise<FileSystemSyncAccessHandle>;
  move(folder: FileSystemDirectoryHandle, name: string): Promise<void>;
}

/** A file in the origin-private file system. While it is open, the browser keeps other tabs from changing it. */
export class StoredFile implements ImageFile {
  size: number;

  static async open(path: string, handle: StoredFileHandle, access: "read" | "write"): Promise<StoredFile> {
    const mode = access === "read" ? "read-only" : "readwrite";
    return new StoredFile(path, handle, await handle.createSyncAccessHandle({ mode }));
  }

  private constructor(
    readonly path: string,
    private readonly handle: StoredFileHandle,
    private access: FileSystemSyncAccessHandle,
  ) {
    this.size = access.getSize();
  }

  read(offset: number, target: Uint8Array): Promise<void> {
    return attempt(this.path, () => void target.fill(0, this.access.read(target, { at: offset })));
  }

  write(offset: number, source: Uint8Array): Promise<void> {
    return attempt(this.path, () => {
      const written = this.access.write(source, { at: offset });
      this.size = this.access.getSize();
      if (written !== source.length) throw new DOMException("A write was cut short.", "QuotaExceededError");
    });
  }

  extend(size: number): Promise<void> {
    return attempt(this.path, () => {
      if (size <= this.size) return;
      this.access.truncate(size);
      this.size = size;
    });
  }

  flush(): Promise<void> {
    return attempt(this.path, () => this.access.flush());
  }

  revision(): Promise<string> {
    return attempt(this.path, async () => String((await this.handle.getFile()).lastModified));
  }

  close(): Promise<void> {
    return attempt(this.path, () => this.access.close());
  }

  /** A browser moves no file that is open. */
  async moveTo(folder: FileSystemDirectoryHandle, name: string): Promise<void> {
    this.access.close();
    await this.handle.move(folder, name);
    this.access = await this.handle.createSyncAccessHandle();
  }
}
