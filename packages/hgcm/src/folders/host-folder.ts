/**
 * The names that lead from a shared folder to something in it. None is empty, `.` or `..`, or has a slash or a NUL.
 * A byte B that is not part of UTF-8 stands as the lone surrogate U+DC00 + B.
 */
export type FolderPath = readonly string[];

/** The part of Node.js's `BigIntStats` that guests see. */
export interface FileFacts {
  /** The type and the permissions, as in `st_mode`. */
  readonly mode: bigint;
  readonly size: bigint;
  /** Of 512 bytes. */
  readonly blocks: bigint;
  readonly nlink: bigint;
  readonly ino: bigint;
  readonly atimeNs: bigint;
  readonly mtimeNs: bigint;
  readonly ctimeNs: bigint;
  readonly birthtimeNs: bigint;
}

/** What is absent stays as it is. */
export interface FileChanges {
  /** The nine permission bits. */
  readonly mode?: number;
  readonly atimeNs?: bigint;
  readonly mtimeNs?: bigint;
}

export interface FileAccess {
  readonly reads: boolean;
  readonly writes: boolean;
  readonly appends: boolean;
}

export interface HostFolderFile {
  /** @returns The number of bytes, which is less than asked for only at the end of the file. */
  read(target: Uint8Array, offset: number): number;
  write(bytes: Uint8Array, offset: number): number;
  stat(): FileFacts;
  change(changes: FileChanges): void;
  truncate(size: number): void;
  flush(): void;
  close(): void;
}

/**
 * A folder of the host, and nothing outside it: no method follows a symbolic link. A failure is an error whose `code`
 * is a POSIX name. It is `ENOTDIR` if anything but a path's last name is missing or is not a folder.
 */
export interface HostFolder {
  /** @returns Nothing if the last name does not exist. */
  stat(path: FolderPath): FileFacts | undefined;
  list(path: FolderPath): { name: string; facts: FileFacts }[];
  /** Opens a regular file. With `createMode`, it makes one that must not exist. */
  open(path: FolderPath, access: FileAccess, createMode?: number): HostFolderFile;
  makeFolder(path: FolderPath, mode: number): void;
  makeLink(path: FolderPath, target: string): void;
  readLink(path: FolderPath): string;
  change(path: FolderPath, changes: FileChanges): void;
  remove(path: FolderPath, kind: "file" | "folder"): void;
  /** Replaces what is at `to`. */
  rename(from: FolderPath, to: FolderPath): void;
  space(): { totalBytes: bigint; freeBytes: bigint; blockBytes: number };
  close(): void;
}

const TYPE_MASK = 0o170000;
const KINDS: Readonly<Record<number, "file" | "folder" | "link">> = {
  0o100000: "file",
  0o040000: "folder",
  0o120000: "link",
};

export function kindOf({ mode }: FileFacts): "file" | "folder" | "link" | "special" {
  return KINDS[Number(mode) & TYPE_MASK] ?? "special";
}
