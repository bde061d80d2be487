import { toHex } from "./bytes.js";
import { DiskError, quote } from "./errors.js";
import type { DiskFiles, ImageFile, NewImageFile } from "./files.js";
import { piecesOf } from "./layers/layer.js";
import { folderOf, nameOf } from "./paths.js";

/** Bytes, or anything that can be read in slices as a browser's `File` and `Blob` can. */
export type FileContents =
  Uint8Array | { readonly size: number; slice(start: number, end: number): { arrayBuffer(): Promise<ArrayBuffer> } };

const PAGE_BYTES = 0x1_0000;

/**
 * Files in memory, by name. The given contents are read as needed and never changed: writes are kept apart.
 * @param random - The global `crypto` will do.
 */
export function memoryFiles(
  contents: Readonly<Record<string, FileContents>>,
  random: { getRandomValues(bytes: Uint8Array): unknown },
): DiskFiles {
  function newFile(initial: FileContents = new Uint8Array()): StoredFile {
    const id = new Uint8Array(8);
    random.getRandomValues(id);
    return new StoredFile(initial, toHex(id));
  }
  const stored = new Map(Object.entries(contents).map(([name, initial]) => [normalize(name), newFile(initial)]));
  const refuseIfTaken = (path: string): void => {
    if (stored.has(path)) throw new DiskError("DISK_EXISTS", `${quote(path)} exists already. Choose another name.`);
  };
  function find(path: string): StoredFile {
    const file = stored.get(path);
    if (!file) throw new DiskError("DISK_MISSING", `There is no file ${quote(path)}.`);
    return file;
  }
  return {
    open: async (path, access) => find(path).open(path, access),
    async create(path: string): Promise<NewImageFile> {
      refuseIfTaken(path);
      const file = newFile();
      return Object.assign(file.open(path, "write"), {
        async publish(): Promise<void> {
          refuseIfTaken(path);
          stored.set(path, file);
        },
      });
    },
    createTemporary: async () => newFile().open("a temporary file", "write"),
    realPath: async (path) => normalize(path),
    list: async (folder) =>
      [...stored.keys()].filter((path) => folderOf(path) === folderOf(normalize(`${folder}/x`))).map(nameOf),
    async rename(from: string, to: string): Promise<void> {
      stored.set(to, find(from));
      stored.delete(from);
    },
    remove: async (path) => void stored.delete(path),
    fillRandom: (bytes) => void random.getRandomValues(bytes),
  };
}

function normalize(path: string): string {
  const parts: string[] = [];
  for (const part of path.split("/")) {
    if (part === "..") parts.pop();
    else if (part !== "" && part !== ".") parts.push(part);
  }
  return `/${parts.join("/")}`;
}

class StoredFile {
  private size: number;
  private readonly pages = new Map<number, Promise<Uint8Array>>();
  private readonly users = new Map<ImageFile, "read" | "write">();
  private writeCount = 0;

  constructor(
    private readonly initial: FileContents,
    private readonly id: string,
  ) {
    this.size = "size" in initial ? initial.size : initial.length;
  }

  open(path: string, access: "read" | "write"): ImageFile {
    if ([...this.users.values()].some((other) => other === "write" || access === "write")) {
      throw new DiskError("DISK_LOCKED", `${quote(path)} is in use. Close it first.`);
    }
    const currentSize = (): number => this.size;
    const file: ImageFile = {
      path,
      get size(): number {
        return currentSize();
      },
      read: (offset, target) => this.read(offset, target),
      write: (offset, source) => this.write(offset, source),
      extend: (size) => this.write(size, new Uint8Array()),
      flush: async () => undefined,
      revision: async () => `${this.id}-${this.writeCount}`,
      close: async () => void this.users.delete(file),
    };
    this.users.set(file, access);
    return file;
  }

  private async read(offset: number, target: Uint8Array): Promise<void> {
    await this.readInitial(offset, target);
    for (const { index, within, start, end } of piecesOf(offset, target.length, PAGE_BYTES)) {
      const page = await this.pages.get(index);
      if (page) target.set(page.subarray(within, within + end - start), start);
    }
  }

  private async write(offset: number, source: Uint8Array): Promise<void> {
    for (const { index, within, start, end } of piecesOf(offset, source.length, PAGE_BYTES)) {
      if (!this.pages.has(index))
        this.pages.set(index, this.readInitial(index * PAGE_BYTES, new Uint8Array(PAGE_BYTES)));
      (await this.pages.get(index)!).set(source.subarray(start, end), within);
    }
    this.size = Math.max(this.size, offset + source.length);
    this.writeCount++;
  }

  private async readInitial(offset: number, target: Uint8Array): Promise<Uint8Array> {
    const { initial } = this;
    const end = offset + target.length;
    const bytes =
      "size" in initial
        ? new Uint8Array(await initial.slice(offset, end).arrayBuffer())
        : initial.subarray(offset, end);
    target.set(bytes);
    return target.fill(0, bytes.length);
  }
}
