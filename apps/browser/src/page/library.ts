// What this browser keeps: saved states, and the overlays that hold a guest's writes to the user's disks.
import { signal } from "@preact/signals";
import { openStorage, parseLayerName } from "../storage.js";

export interface Library {
  /** The newest comes first. */
  readonly states: readonly File[];
  /** From the bottom up, by the name of their image. */
  readonly overlays: ReadonlyMap<string, readonly File[]>;
}

/** It is absent where the browser gives the page no storage. */
export const library = signal<Library | undefined>({ states: [], overlays: new Map() });

export async function refreshLibrary(): Promise<void> {
  const folder = await openStorage();
  library.value = folder && sortFiles(await readFiles(folder));
}

async function readFiles(folder: FileSystemDirectoryHandle): Promise<File[]> {
  const files = [];
  for await (const handle of folder.values()) {
    // Another tab may remove one at any time.
    if (handle instanceof FileSystemFileHandle) files.push(await handle.getFile().catch(() => undefined));
  }
  return files.filter((file) => file !== undefined);
}

function sortFiles(files: File[]): Library {
  const overlays = new Map<string, File[]>();
  for (const file of files.toSorted((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }))) {
    const { image, layer } = parseLayerName(file.name);
    if (layer > 0) overlays.set(image, [...(overlays.get(image) ?? []), file]);
  }
  const states = files.filter(({ name }) => name.endsWith(".sav"));
  return { states: states.sort((a, b) => b.lastModified - a.lastModified), overlays };
}

/** Overlays go from the top down, so that what is left after a refusal is still a whole disk. */
export async function deleteFiles(files: readonly File[]): Promise<void> {
  const folder = await openStorage();
  try {
    for (const { name } of files.toReversed()) {
      await folder?.removeEntry(name).catch((cause: Error) => {
        if (cause.name === "NotFoundError") return;
        throw new Error(`"${name}" is in use, here or in another tab. Power that machine off first.`, { cause });
      });
    }
  } finally {
    await refreshLibrary();
  }
}

/** A `File` is a snapshot, which cannot be read once its file has changed. So this takes a new one. */
export async function downloadStored(name: string): Promise<void> {
  const handle = await (await openStorage())?.getFileHandle(name).catch(() => undefined);
  if (!handle) throw new Error(`"${name}" is no longer kept in this browser.`);
  download(await handle.getFile(), name);
}

/** The browser streams it to the disk: a stored file never passes through memory. */
export function download(contents: Blob, name: string): void {
  const href = URL.createObjectURL(new Blob([contents], { type: contents.type || "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
