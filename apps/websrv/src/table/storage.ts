import {
  storageBusOf,
  type DeviceType,
  type DriveSlot,
  type MediumAttachment,
  type StorageBus,
  type StorageController,
} from "@vm/main";
import { fail } from "../errors.js";
import { defineInterface, type Handler, type Rows } from "./notation.js";
import { MediumObject, Part, settingRows, type MachineObject } from "./objects.js";

const DRIVE = "name: string, controllerPort: int, device: int";

/** A method whose first three arguments name a drive. */
function onDrive(run: (object: MachineObject, slot: DriveSlot, ...rest: never[]) => unknown): Handler<MachineObject> {
  return (object, controller: string, port: number, device: number, ...rest: never[]) =>
    run(object, { controller, port, device }, ...rest);
}

function controllerOf(object: MachineObject, name: string): Part<StorageController> {
  return new Part(object, name, (all) => all.storageControllers.find((controller) => controller.name === name));
}

function attachmentAt({ attachments }: StorageController, { controller, port, device }: DriveSlot): MediumAttachment {
  const found = attachments.find((attachment) => attachment.port === port && attachment.device === device);
  return (
    found ??
    fail(
      "VBOX_E_OBJECT_NOT_FOUND",
      `No storage device attached to device slot ${device} on port ${port} of controller '${controller}'`,
    )
  );
}

function describe(
  object: MachineObject,
  controller: string,
  attachment: MediumAttachment,
): { medium: MediumObject | undefined } {
  const medium = MediumObject.of(object.vbox, object.machine.getMedium(attachment));
  return Object.assign({ medium }, attachment, { machine: object, controller, isEjected: false, bandwidthGroup: "" });
}

function describeDrive(object: MachineObject, slot: DriveSlot): ReturnType<typeof describe> {
  return describe(object, slot.controller, attachmentAt(controllerOf(object, slot.controller).settings, slot));
}

function describeAll(object: MachineObject, { name, attachments }: StorageController): object[] {
  return attachments.map((attachment) => describe(object, name, attachment));
}

function flag(
  name: "passthrough" | "temporaryEject" | "nonRotational" | "discard" | "hotPluggable",
): Handler<MachineObject> {
  return onDrive(
    (object, slot, value: boolean) =>
      (attachmentAt(controllerOf(object, slot.controller).mutableSettings, slot)[name] = value),
  );
}

export const storageRows: Rows<MachineObject> = {
  "storageControllers: IStorageController[]": (object) =>
    object.settings.storageControllers.map(({ name }) => controllerOf(object, name)),
  "getStorageControllerByName(name: string): IStorageController": controllerOf,
  "addStorageController(name: string, connectionType: StorageBus): IStorageController": (
    object,
    name: string,
    bus: StorageBus,
  ) => controllerOf(object, object.mutable.addStorageController(name, bus).name),
  "removeStorageController(name: string)": ({ mutable }, name: string) => mutable.removeStorageController(name),
  "setStorageControllerBootable(name: string, bootable: boolean)": (object, name: string, bootable: boolean) =>
    (controllerOf(object, name).mutableSettings.bootable = bootable),

  "mediumAttachments: IMediumAttachment[]": (object) =>
    object.settings.storageControllers.flatMap((controller) => describeAll(object, controller)),
  "getMediumAttachmentsOfController(name: string): IMediumAttachment[]": (object, name: string) =>
    describeAll(object, controllerOf(object, name).settings),
  [`getMediumAttachment(${DRIVE}): IMediumAttachment`]: onDrive(describeDrive),
  [`getMedium(${DRIVE}): IMedium`]: onDrive((object, slot) => describeDrive(object, slot).medium),
  [`attachDevice(${DRIVE}, type: DeviceType, medium: IMedium?)`]: onDrive(
    ({ mutable }, slot, type: DeviceType, image?: MediumObject) => mutable.attachDevice(slot, type, image?.medium),
  ),
  [`attachDeviceWithoutMedium(${DRIVE}, type: DeviceType)`]: onDrive(({ mutable }, slot, type: DeviceType) =>
    mutable.attachDevice(slot, type),
  ),
  [`detachDevice(${DRIVE})`]: onDrive(({ mutable }, slot) => mutable.detachDevice(slot)),
  [`mountMedium(${DRIVE}, medium: IMedium?, force: boolean)`]: onDrive(({ mutable }, slot, image?: MediumObject) =>
    mutable.mountMedium(slot, image?.medium),
  ),
  [`unmountMedium(${DRIVE}, force: boolean)`]: onDrive(({ mutable }, slot) => mutable.mountMedium(slot)),
  [`passthroughDevice(${DRIVE}, passthrough: boolean)`]: flag("passthrough"),
  [`temporaryEjectDevice(${DRIVE}, temporaryEject: boolean)`]: flag("temporaryEject"),
  [`nonRotationalDevice(${DRIVE}, nonRotational: boolean)`]: flag("nonRotational"),
  [`setAutoDiscardForDevice(${DRIVE}, discard: boolean)`]: flag("discard"),
  [`setHotPluggableForDevice(${DRIVE}, hotPluggable: boolean)`]: flag("hotPluggable"),
};

export const storageController = defineInterface(
  "IStorageController",
  settingRows<StorageController>({
    "controllerType: StorageControllerType": "controllerType",
    "portCount: unsignedInt": "portCount",
    "useHostIOCache: boolean": "useHostIoCache",
  }),
  {
    "name: string": ({ settings }) => settings.name,
    "bootable: boolean": ({ settings }) => settings.bootable,
    "bus: StorageBus": ({ settings }) => storageBusOf(settings.controllerType),
  },
);
