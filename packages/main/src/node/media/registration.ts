import { existsSync, mkdirSync, statSync } from "node:fs";
import { basename, dirname, extname } from "node:path";
import type { MediumFormat, NewMedium, RawDisk } from "../../api/medium.js";
import type { DeviceType } from "../../api/settings.js";
import { fail } from "../../errors.js";
import type { Task } from "../progress.js";
import { checkValue, parseUuid, uuid } from "../../settings/scalars.js";
import type { Home } from "../store/home.js";
import { MediumRecord, type NewRecord } from "../store/medium-record.js";
import { canonicalPath } from "../store/paths.js";
import type { Registry } from "../store/registry.js";
import type { Transaction } from "../store/transaction.js";
import { announce } from "./differencing.js";
import * as images from "./images.js";

type Properties = Readonly<Record<string, string>>;

export async function openMedium(
  home: Home,
  name: string,
  deviceType: DeviceType,
  newId?: string,
): Promise<MediumRecord> {
  const known = (registry: Registry): MediumRecord | undefined => {
    const record = parseUuid(name) ? registry.medium(name) : registry.findMedium(name);
    if (!record || record.deviceType === deviceType) return record;
    fail(
      "E_INVALIDARG",
      `The medium '${record.location}' is registered as a ${record.deviceType}, not a ${deviceType}.`,
    );
  };
  const registered = known(home);
  if (registered && newId !== undefined) {
    fail(
      "VBOX_E_OBJECT_IN_USE",
      `The UUID of '${registered.location}' cannot change while it is registered. Close it first.`,
    );
  }
  if (registered) return registered;
  const location = canonicalPath(name);
  if (!statSync(location, { throwIfNoEntry: false })?.isFile()) {
    fail("VBOX_E_FILE_ERROR", `Could not find file for the medium '${location}' (VERR_FILE_NOT_FOUND)`);
  }
  const found = deviceType === "HardDisk" ? await identify(home, location, newId) : undefined;
  const image: NewRecord = {
    location,
    id: found?.id ?? parseUuid(newId) ?? crypto.randomUUID(),
    format: found?.format ?? "RAW",
  };
  return home.transact((transaction) => {
    const parent = found?.parentPath === undefined ? undefined : transaction.findMedium(found.parentPath);
    if (found?.parentPath !== undefined && !parent && image.format !== "QCOW") {
      fail(
        "VBOX_E_OBJECT_NOT_FOUND",
        `The parent of '${location}', '${found.parentPath}', is not registered. Open it first.`,
      );
    }
    return (
      known(transaction) ??
      register(transaction, image, deviceType, { parent, properties: parent ? {} : found?.properties })
    );
  });
}

interface Identity {
  readonly id: string | undefined;
  readonly format: MediumFormat;
  readonly parentPath: string | undefined;
  readonly properties: Properties;
}

async function identify(home: Home, location: string, newId: string | undefined): Promise<Identity> {
  const { files, openDisk, setDiskUuid } = await images.diskLibrary();
  if (newId !== undefined) checkValue(uuid, newId, "id");
  if (newId !== undefined) await setDiskUuid(files, location, { uuid: parseUuid(newId) });
  // Only a differencing image has others looked at: its parent may be any registered disk.
  const disk = await openDisk(files, location).catch((error: { code?: string }) => {
    if (error.code !== "DISK_PARENT_MISSING" && error.code !== "DISK_OUTSIDE_FOLDER") throw error;
    const disks = [...home.mediumRecords()].filter(({ deviceType }) => deviceType === "HardDisk");
    return openDisk(files, location, { allowFolders: disks.map((record) => record.location) });
  });
  await disk.close();
  return {
    id: /[1-9a-f]/.test(disk.uuid ?? "") ? disk.uuid : undefined,
    format: images.keyWith(images.DISK_FORMATS, disk.format)!,
    parentPath: disk.parent?.path,
    properties: keyProperties(disk.key),
  };
}

export function keyProperties(key: { id: string; store: string } | undefined): Properties {
  return { [images.KEY_ID]: key?.id ?? "", [images.KEY_STORE]: key?.store ?? "" };
}

export function register(
  transaction: Transaction,
  image: NewRecord,
  deviceType: DeviceType,
  { parent, properties = {} }: { parent?: MediumRecord; properties?: Properties } = {},
): MediumRecord {
  const other = transaction.findMedium(image.id) ?? transaction.findMedium(image.location);
  if (other) refuseTwin(image, other);
  const record = parent?.addChild(image) ?? MediumRecord.addBase(transaction.global, deviceType, image);
  for (const [name, value] of Object.entries(properties)) record.setProperty(name, value);
  announce(transaction, record, true);
  return record;
}

export function refuseTwin({ id, location }: NewRecord, other: MediumRecord): never {
  const twin = `a medium '${other.location}' with UUID {${other.id}} already exists`;
  fail("E_INVALIDARG", `Cannot register the medium '${location}' {${id}} because ${twin}.`);
}

/** Where a new image goes, and in which format. */
export function planImage(home: Home, { location, format }: NewMedium, usualFormat?: MediumFormat): NewRecord {
  const chosen =
    format ?? images.formatOfPath(location) ?? usualFormat ?? home.global.systemProperties.defaultHardDiskFormat;
  if (!Object.hasOwn(images.DISK_FORMATS, chosen)) {
    fail("E_INVALIDARG", `The format is one of ${Object.keys(images.DISK_FORMATS).join(", ")}, not '${chosen}'.`);
  }
  if (!basename(location) || /[/\\]$/.test(location)) fail("E_INVALIDARG", `'${location}' does not name a file.`);
  const path = canonicalPath(extname(location) ? location : location + images.extensionOf(chosen));
  if (existsSync(path))
    fail("VBOX_E_FILE_ERROR", `Could not create the medium storage unit '${path}' (VERR_ALREADY_EXISTS)`);
  const image = { id: crypto.randomUUID(), location: path, format: chosen };
  const other = home.findMedium(path);
  if (other) refuseTwin(image, other);
  return image;
}

/** Has `write` make the image, and registers it. If that fails, the files go again. */
export function addImage(
  home: Home,
  image: NewRecord,
  deviceType: DeviceType,
  write: () => Promise<Properties | void>,
): Promise<MediumRecord> {
  return home.withScratch(async (scratch) => {
    mkdirSync(dirname(image.location), { recursive: true });
    const properties = (await write()) ?? {};
    scratch.add(...(await images.filesOf({ ...image, properties, parent: undefined })));
    return scratch.commit((transaction) => register(transaction, image, deviceType, { properties }));
  });
}

export async function createMedium(
  home: Home,
  options: NewMedium & { readonly logicalSize: number; readonly deviceType?: DeviceType },
): Promise<MediumRecord> {
  const { logicalSize, variant, deviceType = "HardDisk" } = options;
  const image = planImage(home, options, deviceType === "HardDisk" ? undefined : "RAW");
  if (deviceType !== "HardDisk" && image.format !== "RAW") fail("E_INVALIDARG", `A ${deviceType} image must be RAW.`);
  const { files, createDisk } = await images.diskLibrary();
  const kind = { ...images.kindOf(image.format, image.id, variant), size: wholeSectors(logicalSize) };
  return addImage(home, image, deviceType, () => createDisk(files, image.location, kind));
}

export const wholeSectors = (bytes: number): number => Math.ceil(bytes / 512) * 512;

export async function createRawDisk(home: Home, location: string, rawDisk: RawDisk): Promise<MediumRecord> {
  const image = planImage(home, { location, format: "VMDK" });
  const library = await images.diskLibrary();
  return addImage(home, image, "HardDisk", async () => {
    const devices = await library.createRawDisk(library.files, image.location, { ...rawDisk, uuid: image.id });
    return { [images.RAW_DEVICES]: devices.join("\n") };
  });
}

export function cloneMedium(home: Home, source: MediumRecord, target: NewMedium, task: Task): Promise<MediumRecord> {
  const image = planImage(home, target, source.format);
  return addImage(home, image, source.deviceType, async () => {
    await images.flattenImage(source, { ...image, variant: target.variant }, task);
    return keyProperties(images.accessTo(source).key);
  });
}
