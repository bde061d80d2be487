/** An open file. Failures are `DiskError`s; running out of space is `DISK_FULL`, and may be tried again. */
export interface ImageFile {
  readonly path: string;
  readonly size: number;
  /** Bytes past the end read as zeros. */
  read(offset: number, target: Uint8Array): Promise<void>;
  /** Extends the file where needed. */
  write(offset: number, source: Uint8Array): Promise<void>;
  /** Makes the file longer, with zeros. */
  extend(size: number): Promise<void>;
  /** Resolves when all earlier writes would survive a power cut. */
  flush(): Promise<void>;
  /** A text that changes whenever the file does, such as its time of modification. */
  revision(): Promise<string>;
  close(): Promise<void>;
}

/** A file that gets its name only when it is complete. Closing it before then removes it. */
export interface NewImageFile extends ImageFile {
  publish(): Promise<void>;
}

/** Where images are kept. `memoryFiles` works anywhere, and `hostFiles` of `@vm/disk/node` is the file system. */
export interface DiskFiles {
  /** Fails with `DISK_MISSING`, `DISK_READ_ONLY` or `DISK_LOCKED`. */
  open(path: string, access: "read" | "write"): Promise<ImageFile>;
  /** Fails with `DISK_EXISTS`: no file is ever replaced. */
  create(path: string): Promise<NewImageFile>;
  /** A file without a name, which is gone once it is closed. */
  createTemporary(): Promise<ImageFile>;
  /** The absolute path with `/` between its parts and all links followed. The file need not exist. */
  realPath(path: string): Promise<string>;
  /** The names in a folder, or none if it cannot be read. */
  list(folder: string): Promise<string[]>;
  /** For the identifiers and keys of new images. */
  fillRandom(bytes: Uint8Array): void;
  /** Replaces `to` in one step that survives a power cut. Without this and `remove`, no image can be rewritten. */
  rename?(from: string, to: string): Promise<void>;
  /** A file that does not exist is no failure. */
  remove?(path: string): Promise<void>;
  /** Without them, no disk can be encrypted or unlocked. */
  readonly ciphers?: DiskCiphers;
}

export interface DiskCiphers {
  /** Bare AES, on each block of 16 bytes by itself. The key has 16 or 32 bytes. */
  aes(direction: "encrypt" | "decrypt", key: Uint8Array, blocks: Uint8Array): Uint8Array;
  /** RFC 8018 §5.2, with the HMAC of `SHA1`, `SHA256` or `SHA512`. */
  pbkdf2(
    secret: Uint8Array,
    parameters: { hash: string; salt: Uint8Array; rounds: number; length: number },
  ): Promise<Uint8Array>;
}

export function randomBytesOf(files: DiskFiles): (count: number) => Uint8Array {
  return (count) => {
    const bytes = new Uint8Array(count);
    files.fillRandom(bytes);
    return bytes;
  };
}

export async function readBytes(file: ImageFile, offset: number, length: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(length);
  await file.read(offset, bytes);
  return bytes;
}

/** Like `Promise.all`, but nothing is still under way when it fails. */
export async function finishAll(work: readonly Promise<unknown>[]): Promise<void> {
  for (const outcome of await Promise.allSettled(work)) if (outcome.status === "rejected") throw outcome.reason;
}
