import type { FileHandle } from "node:fs/promises";
import type { ImageFile } from "../files.js";
import { hostError } from "./host-error.js";

const MAX_TRANSFER_BYTES = 2 ** 30;

export class HostFile implements ImageFile {
  constructor(
    readonly path: string,
    public size: number,
    private readonly handle: FileHandle,
    private readonly release: () => Promise<void>,
  ) {}

  read(offset: number, target: Uint8Array): Promise<void> {
    return this.attempt("read", async () => {
      let done = 0;
      while (done < target.length && offset + done < this.size) {
        const length = Math.min(target.length - done, MAX_TRANSFER_BYTES);
        const { bytesRead } = await this.handle.read(target, done, length, offset + done);
        if (bytesRead === 0) throw new Error("something else has shortened it");
        done += bytesRead;
      }
      target.fill(0, done);
    });
  }

  write(offset: number, source: Uint8Array): Promise<void> {
    return this.attempt("write", async () => {
      for (let done = 0; done < source.length;) {
        const length = Math.min(source.length - done, MAX_TRANSFER_BYTES);
        done += (await this.handle.write(source, done, length, offset + done)).bytesWritten;
        this.size = Math.max(this.size, offset + done);
      }
    });
  }

  async extend(size: number): Promise<void> {
    if (size <= this.size) return;
    await this.attempt("write", () => this.handle.truncate(size));
    this.size = size;
  }

  flush(): Promise<void> {
    return this.attempt("write", () => this.handle.datasync());
  }

  /** In milliseconds, which is all that a browser knows of a file's time. */
  revision(): Promise<string> {
    return this.attempt("read", async () => String((await this.handle.stat({ bigint: true })).mtimeNs / 1_000_000n));
  }

  /** The lock goes first: once the file is closed and removed, its number may be given to another. */
  close(): Promise<void> {
    return this.attempt("write", () => this.release().finally(() => this.handle.close()));
  }

  private attempt<Result>(action: "read" | "write", work: () => Promise<Result>): Promise<Result> {
    return work().catch((error: unknown) => Promise.reject(hostError(error, this.path, action)));
  }
}
