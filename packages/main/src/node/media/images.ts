import { existsSync, mkdirSync } from "node:fs";
import { dirname, extname } from "node:path";
import type * as DiskLibrary from "@vm/disk";
import type { Disk, DiskFiles, DiskFormat, DiskKey, DiskVariant, OpenOptions } from "@vm/disk";
import type { Medium, MediumFormat, MediumVariant } from "../../api/medium.js";
import type { Task } from "../progress.js";
import type { NewRecord } from "../store/medium-record.js";

export const KEY_ID = "CRYPT/KeyId";
export const KEY_STORE = "CRYPT/KeyStore";
/** The host's devices that a raw disk may refer to, a line each. */
export const RAW_DEVICES = "Special/RawDevices";
/** On an image whose snapshot is gone: the id of the machine that has yet to merge it. */
export const MERGE_PENDING = "Special/MergePending";

export const DISK_FORMATS: Readonly<Record<MediumFormat, DiskFormat>> = {
  VDI: "vdi",
  VMDK: "vmdk",
  VHD: "vhd",
  QCOW: "qcow2",
  RAW: "raw",
};
export const DISK_VARIANTS: Readonly<Record<MediumVariant, DiskVariant>> = {
  Standard: "dynamic",
  Fixed: "fixed",
  VmdkStreamOptimized: "stream",
};

/** What is needed to open a medium, which both its record and its public object have. */
export interface Image extends Pick<Medium, "location" | "format" | "properties"> {
  readonly parent: Image | undefined;
}

export const keyWith = <Key extends string>(table: Readonly<Record<Key, string>>, value: string): Key | undefined =>
  (Object.keys(table) as Key[]).find((key) => table[key] === value);

export const extensionOf = (format: MediumFormat): string => (format === "RAW" ? ".img" : `.${DISK_FORMATS[format]}`);

export function formatOfPath(path: string): MediumFormat | undefined {
  const extension = extname(path).slice(1).toLowerCase();
  return keyWith(DISK_FORMATS, { img: "raw", ima: "raw", iso: "raw", qcow: "qcow2" }[extension] ?? extension);
}

/** Loaded only now, so that reading settings stays quick. */
export async function diskLibrary(): Promise<typeof DiskLibrary & { files: DiskFiles }> {
  const [library, { hostFiles }] = await Promise.all([import("@vm/disk"), import("@vm/disk/node")]);
  return { ...library, files: hostFiles };
}

/** An image may refer only to the files that the registry knows as its chain. */
export function accessTo(image: Image): { allowFolders: string[]; key: DiskKey | undefined } {
  const chain = [image];
  while (chain.at(-1)!.parent) chain.push(chain.at(-1)!.parent!);
  const { [KEY_ID]: id = "", [KEY_STORE]: store, [RAW_DEVICES]: devices } = chain.at(-1)!.properties;
  const allowFolders = [...chain.slice(1).map(({ location }) => location), ...(devices?.split("\n") ?? [])];
  return { allowFolders, key: store ? { id, store } : undefined };
}

export async function withDisk<Result>(
  image: Image,
  use: (disk: Disk) => Promise<Result> | Result,
  options: Pick<OpenOptions, "access" | "password"> = {},
): Promise<Result> {
  // A merge was killed just before it could record that the contents are in the parent now.
  if (image.parent?.properties[MERGE_PENDING] && !existsSync(image.location))
    return withDisk(image.parent, use, options);
  const { files, openDisk } = await diskLibrary();
  const disk = await openDisk(files, image.location, {
    ...accessTo(image),
    format: DISK_FORMATS[image.format],
    ...options,
  });
  try {
    return await use(disk);
  } finally {
    await disk.close();
  }
}

/** The files that make up an image, or just its own if it cannot be opened. It fails while a machine writes to it. */
export function filesOf(image: Image): Promise<readonly string[]> {
  if (!existsSync(image.location)) return Promise.resolve([]);
  return withDisk(image, ({ filePaths }) => [...new Set([image.location, ...filePaths])]).catch((error: unknown) => {
    if ((error as { code?: string }).code === "DISK_LOCKED") throw error;
    return [image.location];
  });
}

/** Differencing images have their parent's format, as in VirtualBox. A raw image gets a qcow2 one. */
export const childFormatOf = ({ format }: Image): MediumFormat => (format === "RAW" ? "QCOW" : format);

export async function createChildImage(parent: Image, { id, location, format }: NewRecord): Promise<void> {
  const { files, createOverlay } = await diskLibrary();
  mkdirSync(dirname(location), { recursive: true });
  await withDisk(parent, (disk) => createOverlay(files, location, { parent: disk, ...kindOf(format, id) }));
}

/** One image with the contents of a whole chain, and its key. @returns Its files. */
export async function flattenImage(
  source: Image,
  { id, location, format, variant }: NewRecord & { readonly variant?: MediumVariant },
  task: Task,
): Promise<readonly string[]> {
  const { files, convertDisk } = await diskLibrary();
  mkdirSync(dirname(location), { recursive: true });
  const options = { ...kindOf(format, id, variant), ...task, keepEncryption: true };
  await withDisk(source, (disk) => convertDisk(files, location, { ...options, source: disk }));
  return filesOf({ location, format, properties: {}, parent: undefined });
}

export function kindOf(format: MediumFormat, id: string, variant?: MediumVariant): DiskLibrary.ImageKind {
  const isRaw = format === "RAW";
  return {
    format: DISK_FORMATS[format] ?? format,
    variant: variant && !(isRaw && variant === "Standard") ? (DISK_VARIANTS[variant] ?? variant) : undefined,
    uuid: isRaw || format === "QCOW" ? undefined : id,
  };
}
