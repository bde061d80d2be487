import type { DriveSlot } from "../api/machine.js";
import type { Medium } from "../api/medium.js";
import type {
  DeviceType,
  Frozen,
  HardwareSettings,
  MediumAttachment,
  StorageBus,
  StorageController,
} from "../api/settings.js";
import { fail } from "../errors.js";
import { STORAGE_BUSES, storageBusOf } from "../storage-buses.js";

export function findController({ storageControllers }: HardwareSettings, name: string): StorageController {
  const found = storageControllers.find((controller) => controller.name === name);
  return found ?? fail("VBOX_E_OBJECT_NOT_FOUND", `Could not find a storage controller named '${name}'`);
}

export function addController(
  { storageControllers }: HardwareSettings,
  name: string,
  bus: StorageBus,
): StorageController {
  if (!Object.hasOwn(STORAGE_BUSES, bus)) fail("E_INVALIDARG", `Invalid storage connection type '${bus}'`);
  if (storageControllers.some((other) => other.name === name)) {
    fail("VBOX_E_OBJECT_IN_USE", `Storage controller named '${name}' already exists`);
  }
  if (storageControllers.some((other) => storageBusOf(other.controllerType) === bus)) {
    fail("E_INVALIDARG", `Too many storage controllers of this type: a machine has one for ${bus}`);
  }
  const { controllerTypes, defaultPortCount: portCount } = STORAGE_BUSES[bus];
  const useHostIoCache = bus === "IDE" || bus === "Floppy";
  const controller = {
    name,
    controllerType: controllerTypes[0],
    portCount,
    useHostIoCache,
    bootable: true,
    attachments: [],
  };
  storageControllers.push(controller);
  return controller;
}

export function attach(
  settings: HardwareSettings,
  slot: DriveSlot,
  type: DeviceType,
  medium?: Medium,
): MediumAttachment {
  const { port, device } = slot;
  const controller = findController(settings, slot.controller);
  if (attachmentAt(settings, slot)) fail("VBOX_E_OBJECT_IN_USE", `A device is already attached to ${describe(slot)}`);
  if (medium) checkMedium(settings, type, medium);
  const flags = {
    passthrough: false,
    temporaryEject: false,
    nonRotational: false,
    discard: false,
    hotPluggable: false,
  };
  const attachment = { type, port, device, ...flags, mediumId: medium?.id ?? "" };
  // As in VirtualBox, a controller grows to the port that is used.
  const { maxPortCount } = STORAGE_BUSES[storageBusOf(controller.controllerType)];
  const portCount = Math.max(controller.portCount, Math.min(port + 1, maxPortCount));
  checkController({ ...controller, portCount, attachments: [attachment] });
  controller.portCount = portCount;
  controller.attachments.push(attachment);
  return attachment;
}

export function detach(settings: HardwareSettings, slot: DriveSlot): void {
  const { attachments } = findController(settings, slot.controller);
  attachments.splice(attachments.indexOf(findAttachment(settings, slot)), 1);
}

export function mount(settings: HardwareSettings, slot: DriveSlot, medium?: Medium): void {
  const attachment = findAttachment(settings, slot);
  if (attachment.type === "HardDisk")
    fail("VBOX_E_INVALID_OBJECT_STATE", `The device at ${describe(slot)} has no removable media`);
  if (medium) checkMedium(settings, attachment.type, medium);
  attachment.mediumId = medium?.id ?? "";
}

export function checkController({ name, controllerType, portCount, attachments }: Frozen<StorageController>): void {
  const bus = storageBusOf(controllerType);
  const { minPortCount, maxPortCount, devicesPerPort, deviceTypes } = STORAGE_BUSES[bus];
  if (portCount < minPortCount || portCount > maxPortCount) {
    fail("E_INVALIDARG", `Invalid port count: ${portCount} (must be in range [${minPortCount}, ${maxPortCount}]).`);
  }
  for (const { port, device, type, mediumId } of attachments) {
    if (!(port >= 0 && port < portCount && device >= 0 && device < devicesPerPort)) {
      const ranges = `port=${port} (must be in range [0, ${portCount - 1}]), device=${device} (must be in range [0, ${devicesPerPort - 1}])`;
      fail("E_INVALIDARG", `The port and/or device parameter are out of range on '${name}': ${ranges}.`);
    }
    if (!deviceTypes.includes(type))
      fail("E_INVALIDARG", `The ${bus} controller '${name}' cannot take a ${type} drive.`);
    if (type === "HardDisk" && !mediumId)
      fail("E_INVALIDARG", `The hard disk at port ${port} of '${name}' needs a medium.`);
  }
}

function checkMedium({ storageControllers }: HardwareSettings, type: DeviceType, medium: Medium): void {
  if (medium.deviceType !== type)
    fail("E_INVALIDARG", `'${medium.location}' is a ${medium.deviceType} image, not a ${type} one.`);
  const isAttached = storageControllers.some(({ attachments }) =>
    attachments.some(({ mediumId }) => mediumId === medium.id),
  );
  if (isAttached && type === "HardDisk") {
    fail("VBOX_E_OBJECT_IN_USE", `Medium '${medium.location}' is already attached to this virtual machine`);
  }
}

function attachmentAt(
  settings: HardwareSettings,
  { controller, port, device }: DriveSlot,
): MediumAttachment | undefined {
  return findController(settings, controller).attachments.find((each) => each.port === port && each.device === device);
}

function findAttachment(settings: HardwareSettings, slot: DriveSlot): MediumAttachment {
  return (
    attachmentAt(settings, slot) ?? fail("VBOX_E_OBJECT_NOT_FOUND", `No storage device attached to ${describe(slot)}`)
  );
}

function describe({ controller, port, device }: DriveSlot): string {
  return `device slot ${device} on port ${port} of controller '${controller}'`;
}
