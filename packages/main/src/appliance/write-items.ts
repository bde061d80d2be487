// The hardware as programs other than VirtualBox read it (DSP0243 §8).
import type { Frozen, MachineSettings, MediumAttachment, NetworkAdapter, StorageController } from "../api/settings.js";
import { storageBusOf } from "../storage-buses.js";
import { Resource } from "./resource-types.js";

/** The fields of an item, by their names in CIM. */
export type ItemFields = Readonly<Record<string, string | number | undefined>> & { readonly ResourceType: number };

const CONTROLLER_SUBTYPES: Readonly<Record<string, string>> = {
  IntelAhci: "AHCI",
  LsiLogic: "lsilogic",
  BusLogic: "buslogic",
};

const DRIVES = {
  HardDisk: [Resource.diskDrive, "disk"],
  DVD: [Resource.cdDrive, "cdrom"],
  Floppy: [Resource.floppyDrive, "floppy"],
} as const;

export const networkNameOf = ({ attachmentType }: Frozen<NetworkAdapter>): string => attachmentType;

class ItemList {
  readonly items: ItemFields[] = [];

  /** @returns Its InstanceID. */
  add(name: string, fields: ItemFields): number {
    return this.items.push({ ...fields, Caption: name, ElementName: name, InstanceID: this.items.length + 1 });
  }

  addNumbered(stem: string, fields: ItemFields): number {
    return this.add(
      stem + this.items.filter(({ ResourceType }) => ResourceType === fields.ResourceType).length,
      fields,
    );
  }
}

/** @returns Where a drive of the controller is. Each of IDE's channels is a controller in OVF, and floppies have none. */
function addController(
  list: ItemList,
  { controllerType }: Frozen<StorageController>,
): (drive: Frozen<MediumAttachment>) => object {
  const bus = storageBusOf(controllerType);
  if (bus === "Floppy") return ({ device }) => ({ AddressOnParent: device });
  const ResourceSubType = CONTROLLER_SUBTYPES[controllerType] ?? controllerType;
  const add = (ResourceType: number, Address: number): number =>
    list.addNumbered(`${bus.toLowerCase()}Controller`, { ResourceType, ResourceSubType, Address });
  if (bus === "IDE") {
    const channels = [0, 1].map((address) => add(Resource.ideController, address));
    return ({ port, device }) => ({ Parent: channels[port], AddressOnParent: device });
  }
  const Parent = add(bus === "SCSI" ? Resource.scsiController : Resource.otherStorageController, 0);
  return ({ port }) => ({ Parent, AddressOnParent: port });
}

/** @param resourceOf - Gives the HostResource of an attachment's medium. */
export function itemsFor(
  settings: Frozen<MachineSettings>,
  resourceOf: (mediumId: string) => string | undefined,
): ItemFields[] {
  const { cpuCount, memorySize, audioAdapter } = settings;
  const list = new ItemList();
  list.add(`${cpuCount} virtual CPU`, { ResourceType: Resource.processor, VirtualQuantity: cpuCount });
  list.add(`${memorySize} MB of memory`, {
    ResourceType: Resource.memory,
    VirtualQuantity: memorySize,
    AllocationUnits: "MegaBytes",
  });
  for (const controller of settings.storageControllers) {
    const placeOf = addController(list, controller);
    for (const drive of controller.attachments) {
      const [ResourceType, stem] = DRIVES[drive.type];
      list.addNumbered(stem, { ResourceType, HostResource: resourceOf(drive.mediumId), ...placeOf(drive) });
    }
  }
  for (const adapter of settings.networkAdapters.filter(({ enabled }) => enabled)) {
    const ResourceSubType =
      adapter.adapterType === "Virtio" ? "virtio" : adapter.adapterType.startsWith("Am") ? "PCNet32" : "E1000";
    const Connection = networkNameOf(adapter);
    list.add(`Ethernet adapter on '${Connection}'`, {
      ResourceType: Resource.networkCard,
      ResourceSubType,
      Connection,
      AutomaticAllocation: "true",
    });
  }
  if (settings.usbControllers.length > 0) list.add("usb", { ResourceType: Resource.usbController, Address: 0 });
  if (audioAdapter.enabled)
    list.add("sound", { ResourceType: Resource.soundCard, ResourceSubType: audioAdapter.audioController });
  return list.items;
}
