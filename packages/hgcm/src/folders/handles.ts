import { z } from "zod";
import { refuse } from "../status.js";
import type { FileAccess, FolderPath, HostFolderFile } from "./host-folder.js";
import { isPlainName } from "./names.js";
import { ReadAhead } from "./read-ahead.js";
import type { Shares } from "./shares.js";
import { MAX_PATH_BYTES } from "./wire.js";

const MAX_HANDLES = 4096;

export const savedHandles = z
  .array(
    z.object({
      id: z.int().positive(),
      root: z.uint32(),
      path: z.array(z.string().refine(isPlainName)).max(MAX_PATH_BYTES).optional(),
      access: z.object({ reads: z.boolean(), writes: z.boolean(), appends: z.boolean() }).optional(),
      listedUpTo: z.string().optional(),
    }),
  )
  .max(MAX_HANDLES);

export interface HandleState {
  readonly id: number;
  readonly root: number;
  /** It follows the guest's renames, and is gone once the guest has removed or replaced the file. */
  path?: FolderPath;
  /** Only a regular file that is open for its contents has it. */
  readonly access?: FileAccess;
  /** The last name that a listing has given. */
  listedUpTo?: string;
}

export interface Handle extends HandleState {
  readonly owner: object;
  /** After a resume, or the share's removal, it is opened again at its first use. */
  file?: HostFolderFile;
}

/** What all clients have open. */
export class Handles {
  readonly readAhead = new ReadAhead();
  lastId = 0;
  private readonly byId = new Map<number, Handle>();

  constructor(private readonly shares: Shares) {}

  /** Call it before anything is made for a new handle. */
  checkRoom(): void {
    if (this.byId.size >= MAX_HANDLES) refuse("VERR_TOO_MANY_OPEN_FILES");
  }

  add(handle: Omit<Handle, "id">): number {
    const id = ++this.lastId;
    this.byId.set(id, { ...handle, id });
    return id;
  }

  get(owner: object, root: number, id: bigint): Handle {
    const handle = this.byId.get(Number(id));
    return handle?.owner === owner && handle.root === root ? handle : refuse("VERR_INVALID_HANDLE");
  }

  fileOf(handle: Handle): HostFolderFile {
    if (handle.file) return handle.file;
    const access = handle.access ?? refuse("VERR_ACCESS_DENIED");
    const share = this.shares.at(handle.root);
    // A share that has become read-only can still be read through a handle that was opened for both.
    const allowed = share.settings.readOnly ? { reads: true, writes: false, appends: false } : access;
    return (handle.file = share.files.open(pathOf(handle), allowed));
  }

  close(handle: Handle): void {
    this.byId.delete(handle.id);
    handle.file?.close();
  }

  closeAllOf(owner: object, root?: number): void {
    for (const handle of this.byId.values()) {
      if (handle.owner !== owner || (root ?? handle.root) !== handle.root) continue;
      this.byId.delete(handle.id);
      release(handle);
    }
  }

  /** Closes the host's files, and keeps the handles. */
  releaseFilesIn(root: number): void {
    for (const handle of this.byId.values()) if (handle.root === root) release(handle);
  }

  /** What was at or under `from` is now at `to`, or nowhere. */
  noteMove(root: number, from: FolderPath, to?: FolderPath): void {
    for (const handle of this.byId.values()) {
      const { path } = handle;
      if (handle.root !== root || !path || !from.every((name, index) => path[index] === name)) continue;
      handle.path = to && [...to, ...path.slice(from.length)];
    }
  }

  save(owner: object): HandleState[] {
    const owned = [...this.byId.values()].filter((handle) => handle.owner === owner);
    return owned.map(({ id, root, path, access, listedUpTo }) => ({ id, root, path, access, listedUpTo }));
  }

  restore(owner: object, saved: readonly HandleState[]): void {
    for (const state of saved) {
      if (this.byId.has(state.id) || state.id > this.lastId)
        throw new RangeError(`The handle ${state.id} is impossible.`);
      this.checkRoom();
      this.byId.set(state.id, { ...state, owner });
    }
  }
}

export function pathOf({ path }: Handle): FolderPath {
  return path ?? refuse("VERR_FILE_NOT_FOUND");
}

function release(handle: Handle): void {
  try {
    handle.file?.close();
  } catch {
    // No call is left that could tell the guest, and the other files must be closed all the same.
  }
  handle.file = undefined;
}
