/// <reference lib="webworker.asynciterable" />
import { DiskError, quote } from "../errors.js";
import type { DiskFiles, ImageFile, NewImageFile } from "../files.js";
import { memoryFiles } from "../memory-files.js";
import { folderOf, nameOf } from "../paths.js";
import { attempt } from "./browser-error.js";
import { ChosenFile, readOnly } from "./chosen-file.js";
import { StoredFile, type StoredFileHandle } from "./stored-file.js";

const PARTIAL_PREFIX = ".partial-";

/**
 * One flat folder of images, for a dedicated Worker. New files outlast the page. Temporary ones are kept in memory.
 * @param folder - A folder of the origin-private file system, such as `await navigator.storage.getDirectory()`.
 * @param chosenFiles - The user's files, which appear in the folder by their names. They are read in pieces, and take
 *   writes only through an overlay.
 */
export function browserFiles(folder: FileSystemDirectoryHandle, chosenFiles: Iterable<File> = []): DiskFiles {
  const chosen = new Map(Array.from(chosenFiles, (file) => [file.name, file]));

  async function storedNames(): Promise<string[]> {
    const names = [];
    for await (const name of folder.keys()) names.push(name);
    return names;
  }

  async function list(path: string): Promise<string[]> {
    if (path !== "/") return [];
    const stored = (await storedNames()).filter((name) => !name.startsWith(PARTIAL_PREFIX));
    return [...new Set([...chosen.keys(), ...stored])];
  }

  async function open(path: string, access: "read" | "write"): Promise<ImageFile> {
    const file = chosen.get(nameInFolder(path));
    if (file && access === "write") throw readOnly(path);
    if (file) return new ChosenFile(path, file);
    return StoredFile.open(path, (await folder.getFileHandle(nameOf(path))) as StoredFileHandle, access);
  }

  async function refuseIfTaken(path: string): Promise<void> {
    if (!(await list("/")).includes(nameInFolder(path))) return;
    throw new DiskError("DISK_EXISTS", `${quote(path)} exists already. Choose another name.`);
  }

  const remove = (name: string): Promise<void> => folder.removeEntry(name).catch(() => undefined);

  async function create(path: string): Promise<NewImageFile> {
    await refuseIfTaken(path);
    // A tab that was closed may have left one. The browser refuses to remove those that are still being written.
    for (const name of await storedNames()) if (name.startsWith(PARTIAL_PREFIX)) await remove(name);
    const partialName = PARTIAL_PREFIX + crypto.randomUUID();
    const handle = (await folder.getFileHandle(partialName, { create: true })) as StoredFileHandle;
    const file = await StoredFile.open(path, handle, "write");
    const closeFile = file.close.bind(file);
    return Object.assign(file, {
      async publish(): Promise<void> {
        await file.flush();
        await refuseIfTaken(path);
        await attempt(path, () => file.moveTo(folder, nameOf(path)));
      },
      close: () => closeFile().finally(() => remove(partialName)),
    });
  }

  const { createTemporary, realPath, fillRandom } = memoryFiles({}, crypto);
  return {
    createTemporary,
    realPath,
    fillRandom,
    open: (path, access) => attempt(path, () => open(path, access)),
    create: (path) => attempt(path, () => create(path)),
    list: (path) => list(path).catch(() => []),
  };
}

function nameInFolder(path: string): string {
  if (folderOf(path) === "/") return nameOf(path);
  throw new DiskError("DISK_MISSING", `There is no file ${quote(path)}: a page's files are all in one folder.`);
}
