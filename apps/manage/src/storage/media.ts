import { resolve } from "node:path";
import { type DeviceType, type Medium, type VirtualBox, VirtualBoxError } from "@vm/main";
import { choice, isUuid } from "../arguments/values.js";

export const KIND_HINT = "[disk|dvd|floppy]";

const KINDS = new Map<string, DeviceType>([
  ["disk", "HardDisk"],
  ["dvd", "DVD"],
  ["floppy", "Floppy"],
]);

export const mediumFormat = choice({ VDI: "VDI", VMDK: "VMDK", VHD: "VHD", QCOW: "QCOW", QCOW2: "QCOW", RAW: "RAW" });

/** Takes the kind of medium off the front of the operands, if it is there. */
export function splitKind(operands: readonly string[]): [DeviceType | undefined, string[]] {
  const kind = KINDS.get(operands[0]);
  return [kind, operands.slice(kind ? 1 : 0)];
}

const locate = (pathOrId: string): string => (isUuid(pathOrId) ? pathOrId : resolve(pathOrId));

export function findRegistered(vbox: VirtualBox, pathOrId: string): Medium | undefined {
  try {
    return vbox.findMedium(locate(pathOrId));
  } catch (error) {
    if (error instanceof VirtualBoxError && error.code === "VBOX_E_OBJECT_NOT_FOUND") return undefined;
    throw error;
  }
}

/** A file that is not yet registered becomes so, by default as a hard disk. */
export async function openMedium(
  vbox: VirtualBox,
  pathOrId: string,
  kind?: DeviceType,
  newId?: string,
): Promise<Medium> {
  return (
    (kind ? undefined : findRegistered(vbox, pathOrId)) ??
    vbox.openMedium(locate(pathOrId), kind ?? "HardDisk", { newId })
  );
}

/** Of an image that is not registered, and stays so. */
export async function setMediumId(vbox: VirtualBox, path: string, id: string): Promise<void> {
  await (await openMedium(vbox, path, "HardDisk", id)).close();
}

/** The same for a look or a copy, after which a file that was not registered is not registered. */
export async function borrowMedium<Result>(
  vbox: VirtualBox,
  pathOrId: string,
  kind: DeviceType | undefined,
  work: (medium: Medium) => Promise<Result>,
): Promise<Result> {
  const wasRegistered = findRegistered(vbox, pathOrId) !== undefined;
  const medium = await openMedium(vbox, pathOrId, kind);
  try {
    return await work(medium);
  } finally {
    // Another command may have attached it meanwhile.
    if (!wasRegistered) await medium.close().catch(() => undefined);
  }
}
