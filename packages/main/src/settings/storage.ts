import type { MediumAttachment, StorageController } from "../api/settings.js";
import { STORAGE_BUSES } from "../storage-buses.js";
import type { XmlElement } from "../xml/element.js";
import { at, list, record, within, type Codec } from "./codec.js";
import { flag, integer, name, oneOf, uuid } from "./scalars.js";

const imageId = at("Image/@uuid", uuid, "");

/** A drive has an image, one of the host's drives, or nothing. */
const mediumId: Codec<string> = {
  read: imageId.read,
  write(device: XmlElement, id: string, _old?: string, label?: string): void {
    device.find("HostDrive")?.remove();
    if (id === "") device.find("Image")?.remove();
    else imageId.write(device, id, undefined, label);
  },
};

const attachment = record<MediumAttachment>({
  type: at("@type", oneOf(["HardDisk", "DVD", "Floppy"]), "HardDisk"),
  port: at("@port", integer(0, 255), 0),
  device: at("@device", integer(0, 1), 0),
  passthrough: at("@passthrough", flag, false),
  temporaryEject: at("@tempeject", flag, false),
  nonRotational: at("@nonrotational", flag, false),
  discard: at("@discard", flag, false),
  hotPluggable: at("@hotpluggable", flag, false),
  mediumId,
});

const controllerTypes = Object.values(STORAGE_BUSES).flatMap((bus) => bus.controllerTypes);

const controller = record<StorageController>({
  name: at("@name", name, ""),
  controllerType: at("@type", oneOf(controllerTypes, { IntelAhci: "AHCI" }), "PIIX4"),
  portCount: at("@PortCount", integer(1, 256), 2),
  useHostIoCache: at("@useHostIOCache", flag, true),
  bootable: at("@Bootable", flag, true),
  attachments: list("AttachedDevice", attachment, ({ port, device }) => `${port}-${device}`),
});

/** Until version 1.17 they stood beside the rest of the hardware. */
export const STORAGE_PATHS = ["Hardware/StorageControllers", "StorageControllers"];

export function storageControllers(version: number): Codec<StorageController[]> {
  const controllers = list("StorageController", controller, (each) => each.name);
  return within(version < 17 ? STORAGE_PATHS.toReversed() : STORAGE_PATHS, controllers);
}
