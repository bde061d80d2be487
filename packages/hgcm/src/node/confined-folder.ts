import * as fs from "node:fs";
import { codeOf } from "../folders/host-errors.js";
import type {
  FileAccess,
  FileChanges,
  FileFacts,
  FolderPath,
  HostFolder,
  HostFolderFile,
} from "../folders/host-folder.js";
import { isPlainName, nameFromBytes, nameToBytes } from "../folders/names.js";
import { newTimes, OpenFile } from "./open-file.js";
import { bestHold, expectFolder, holdRoot, pathIn, posixError, type Hold, type Place } from "./places.js";

const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_EXCL } = fs.constants;
const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "it does not exist",
  ENOTDIR: "it is not a folder",
  EACCES: "permission is denied",
};

/** Opens a folder of this computer for sharing. A failure's message is a short reason. */
export function openHostFolder(hostPath: string): HostFolder {
  try {
    return new ConfinedFolder(hostPath, bestHold());
  } catch (cause) {
    const reason = REASONS[codeOf(cause) ?? ""];
    throw reason ? new Error(reason, { cause }) : cause;
  }
}

export class ConfinedFolder implements HostFolder {
  private readonly root: Place;

  constructor(
    hostPath: string,
    private readonly hold: Hold,
  ) {
    this.root = holdRoot(hostPath, hold);
  }

  stat(path: FolderPath): FileFacts | undefined {
    return this.atName(path, statIfPresent);
  }

  list(path: FolderPath): { name: string; facts: FileFacts }[] {
    return this.inFolder(path, (folder) =>
      fs.readdirSync(folder.path, "buffer").flatMap((bytes) => {
        const name = nameFromBytes(bytes);
        const facts = statIfPresent(pathIn(folder, name));
        return facts ? [{ name, facts }] : [];
      }),
    );
  }

  open(path: FolderPath, { reads, writes, appends }: FileAccess, createMode?: number): HostFolderFile {
    const flags = (writes ? (reads ? O_RDWR : O_WRONLY) : O_RDONLY) | (appends ? O_APPEND : 0);
    // With O_EXCL, no link is followed.
    if (createMode !== undefined)
      return this.atName(path, (at) => new OpenFile(fs.openSync(at, flags | O_CREAT | O_EXCL, createMode)));
    return this.holding(path, (place) => {
      const stats = place.stat();
      if (!stats.isFile())
        throw posixError(stats.isSymbolicLink() ? "ELOOP" : stats.isDirectory() ? "EISDIR" : "EACCES");
      return new OpenFile(place.open(flags));
    });
  }

  makeFolder(path: FolderPath, mode: number): void {
    this.atName(path, (at) => fs.mkdirSync(at, mode));
  }

  makeLink(path: FolderPath, target: string): void {
    this.atName(path, (at) => fs.symlinkSync(Buffer.from(nameToBytes(target)), at));
  }

  readLink(path: FolderPath): string {
    return this.atName(path, (at) => nameFromBytes(fs.readlinkSync(at, "buffer")));
  }

  /** A link has no permissions of its own. */
  change(path: FolderPath, changes: FileChanges): void {
    this.holding(path, (place, at) => {
      const stats = place.stat();
      if (changes.mode !== undefined && !stats.isSymbolicLink()) fs.chmodSync(place.path, changes.mode);
      const times = newTimes(changes, stats);
      if (times) fs.lutimesSync(at, ...times);
    });
  }

  remove(path: FolderPath, kind: "file" | "folder"): void {
    this.atName(path, kind === "folder" ? fs.rmdirSync : fs.unlinkSync);
  }

  rename(from: FolderPath, to: FolderPath): void {
    this.atName(from, (source) => this.atName(to, (target) => fs.renameSync(source, target)));
  }

  space(): ReturnType<HostFolder["space"]> {
    const { blocks, bavail, bsize } = fs.statfsSync(this.root.path, { bigint: true });
    return { totalBytes: blocks * bsize, freeBytes: bavail * bsize, blockBytes: Number(bsize) };
  }

  close(): void {
    this.root.release();
  }

  private inFolder<Result>(path: FolderPath, act: (folder: Place) => Result): Result {
    let folder = this.root;
    try {
      for (const name of path) {
        const inner = this.holdFolder(pathIn(folder, checked(name)));
        if (folder !== this.root) folder.release();
        folder = inner;
      }
      return act(folder);
    } finally {
      if (folder !== this.root) folder.release();
    }
  }

  /** Gives a host path in which only the last name may be a link. `act` must not follow that one. */
  private atName<Result>(path: FolderPath, act: (at: Buffer) => Result): Result {
    if (path.length === 0) return act(Buffer.concat([this.root.path, Buffer.from("/.")]));
    return this.inFolder(path.slice(0, -1), (folder) => act(pathIn(folder, checked(path[path.length - 1]))));
  }

  private holding<Result>(path: FolderPath, act: (place: Place, at: Buffer) => Result): Result {
    return this.atName(path, (at) => {
      const place = this.hold(at);
      try {
        return act(place, at);
      } finally {
        place.release();
      }
    });
  }

  private holdFolder(at: Buffer): Place {
    try {
      return expectFolder(this.hold(at));
    } catch (error) {
      throw codeOf(error) === "ENOENT" ? posixError("ENOTDIR") : error;
    }
  }
}

function statIfPresent(at: Buffer): FileFacts | undefined {
  return fs.lstatSync(at, { bigint: true, throwIfNoEntry: false });
}

function checked(name: string): string {
  if (!isPlainName(name)) throw posixError("EINVAL");
  return name;
}
