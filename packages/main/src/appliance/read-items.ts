// The hardware of a VirtualHardwareSection (DSP0243 §8), as any program may have written it.
import type {
  AudioAdapter,
  DeviceType,
  MachineSettings,
  StorageController,
  StorageControllerType,
} from "../api/settings.js";
import { STORAGE_BUSES, storageBusOf } from "../storage-buses.js";
import type { XmlElement } from "../xml/element.js";
import { attributeOf, bytesPerUnit, childrenOf, textOf, wholeNumber } from "./elements.js";
import { badAppliance, quote } from "./errors.js";
import { Resource } from "./resource-types.js";

const MAX_ITEMS = 1000;

/** The elements with one InstanceID. A later one overrides the fields of an earlier one (§9.8). */
export class Item {
  constructor(private readonly elements: readonly XmlElement[]) {}

  get type(): number {
    return Number(this.text("ResourceType"));
  }

  get subtype(): string {
    return this.text("ResourceSubType")?.toLowerCase() ?? "";
  }

  get isRequired(): boolean {
    return this.elements.every((element) => attributeOf(element, "required") !== "false");
  }

  text(field: string): string | undefined {
    return this.elements.map((element) => textOf(element, field)).findLast((text) => text !== undefined);
  }
}

/** Those of one deployment option, without the ones that only give a range. */
export function itemsOf(section: XmlElement | undefined, configuration: string | undefined): Item[] {
  const byId = new Map<string | XmlElement, XmlElement[]>();
  const elements = childrenOf(section, "Item", "StorageItem", "EthernetPortItem");
  if (elements.length > MAX_ITEMS) throw badAppliance(`A machine has over ${MAX_ITEMS} hardware items.`);
  for (const element of elements) {
    const isChosen =
      attributeOf(element, "configuration")
        ?.split(/\s+/)
        .includes(configuration ?? "") ?? true;
    if (!isChosen || /^(min|max)$/.test(attributeOf(element, "bound") ?? "")) continue;
    // Descriptors that were edited by hand give one number to different things.
    const id = textOf(element, "InstanceID");
    const key = id === undefined ? element : `${id} ${textOf(element, "ResourceType")}`;
    byId.set(key, [...(byId.get(key) ?? []), element]);
  }
  return [...byId.values()].map((same) => new Item(same));
}

const DRIVE_TYPES = new Map<number, DeviceType>([
  [Resource.diskDrive, "HardDisk"],
  [Resource.logicalDisk, "HardDisk"],
  [Resource.cdDrive, "DVD"],
  [Resource.dvdDrive, "DVD"],
  [Resource.floppyDrive, "Floppy"],
]);

function controllerTypeOf({ type, subtype }: Item): StorageControllerType | undefined {
  if (type === Resource.ideController) return subtype === "piix3" ? "PIIX3" : subtype === "ich6" ? "ICH6" : "PIIX4";
  if (type !== Resource.scsiController && type !== Resource.otherStorageController) return undefined;
  if (subtype.includes("virtio")) return "VirtioSCSI";
  if (subtype.includes("nvme")) return "NVMe";
  if (subtype === "lsilogicsas") return "LsiLogicSas";
  if (subtype === "buslogic") return "BusLogic";
  return type === Resource.scsiController ? "LsiLogic" : "IntelAhci";
}

/** One controller for each bus. OVF counts each of IDE's two channels as a controller. */
class StorageBuilder {
  readonly controllers: StorageController[] = [];

  controllerFor(controllerType: StorageControllerType): StorageController {
    const bus = storageBusOf(controllerType);
    const name = bus === "PCIe" ? "NVMe" : bus;
    const found = this.controllers.find((controller) => controller.name === name);
    if (found) return found;
    const portCount = STORAGE_BUSES[bus].minPortCount;
    this.controllers.push({ name, controllerType, portCount, useHostIoCache: true, bootable: true, attachments: [] });
    return this.controllers.at(-1)!;
  }

  /** At the wanted unit if that is free, and else at the first that is. */
  attach(controller: StorageController, wantedUnit: number, type: DeviceType, mediumId: string): void {
    const { devicesPerPort, maxPortCount } = STORAGE_BUSES[storageBusOf(controller.controllerType)];
    const taken = controller.attachments.map(({ port, device }) => port * devicesPerPort + device);
    const free = [...Array(devicesPerPort * maxPortCount).keys()].filter((unit) => !taken.includes(unit));
    if (free.length === 0) throw badAppliance(`It has more drives than a ${controller.name} controller takes.`);
    const unit = free.includes(wantedUnit) ? wantedUnit : free[0];
    const [port, device] = [Math.floor(unit / devicesPerPort), unit % devicesPerPort];
    const flags = {
      passthrough: false,
      temporaryEject: false,
      nonRotational: false,
      discard: false,
      hotPluggable: false,
    };
    controller.attachments.push({ port, device, type, mediumId, ...flags });
    controller.portCount = Math.max(controller.portCount, port + 1);
  }
}

/** @param imageOf - Gives the id of the image that a drive's HostResource names, or an empty text. */
export function storageOf(
  items: readonly Item[],
  imageOf: (resource: string, type: DeviceType) => string,
): StorageController[] {
  const builder = new StorageBuilder();
  const controllerItems = items.filter(controllerTypeOf);
  const channels = items.filter(({ type }) => type === Resource.ideController);
  for (const item of controllerItems) builder.controllerFor(controllerTypeOf(item)!);
  for (const item of items) {
    const type = DRIVE_TYPES.get(item.type);
    if (!type) continue;
    const resource = item.text("HostResource") ?? "";
    const mediumId = imageOf(resource, type);
    if (type === "HardDisk" && !mediumId)
      throw badAppliance(`A hard disk names ${quote(resource)}, which it does not describe.`);
    const parent = controllerItems.find((each) => each.text("InstanceID") === item.text("Parent"));
    const controllerType = type === "Floppy" ? "I82078" : parent ? controllerTypeOf(parent)! : "PIIX4";
    const channel =
      parent && channels.includes(parent) ? Number(parent.text("Address") ?? channels.indexOf(parent)) : 0;
    const unit = (type === "Floppy" ? 0 : channel * 2) + Number(item.text("AddressOnParent"));
    builder.attach(builder.controllerFor(controllerType), unit, type, mediumId);
  }
  return builder.controllers;
}

/** Any network that is not named as a closed one becomes NAT, which is the only way out that there is. */
function addNetworkCard({ networkAdapters }: MachineSettings, item: Item): boolean {
  const adapter = networkAdapters.find(({ enabled }) => !enabled);
  if (!adapter) return false;
  const network = item.text("Connection")?.toLowerCase() ?? "";
  const address = item.text("Address")?.replace(/[:-]/g, "").toUpperCase() ?? "";
  adapter.enabled = true;
  adapter.attachmentType = /^(null|internal|host-?only)$/.test(network) ? "Null" : "NAT";
  adapter.adapterType = item.subtype.includes("virtio")
    ? "Virtio"
    : item.subtype === "pcnet32"
      ? "Am79C973"
      : "I82540EM";
  adapter.macAddress = /^[\dA-F][02468ACE][\dA-F]{10}$/.test(address) ? address : "";
  return true;
}

function audioControllerOf({ subtype }: Item): AudioAdapter["audioController"] {
  return subtype.includes("hda") ? "HDA" : subtype.includes("sb16") ? "SB16" : "AC97";
}

/** @returns Whether the item was understood. */
function applyItem(settings: MachineSettings, item: Item): boolean {
  const quantity = (what: string): number => wholeNumber(item.text("VirtualQuantity") ?? "", what);
  switch (item.type) {
    case Resource.processor:
      settings.cpuCount = quantity("number of processors");
      return true;
    case Resource.memory:
      settings.memorySize = Math.ceil(
        (quantity("memory size") * bytesPerUnit(item.text("AllocationUnits") ?? "MB")) / 2 ** 20,
      );
      return true;
    case Resource.networkCard:
      return addNetworkCard(settings, item);
    case Resource.usbController:
      settings.usbControllers = [{ name: "OHCI", type: "OHCI" }];
      return true;
    case Resource.soundCard:
      Object.assign(settings.audioAdapter, {
        enabled: true,
        enabledOut: true,
        audioController: audioControllerOf(item),
      });
      return true;
    default:
      return item.type === Resource.graphicsCard || DRIVE_TYPES.has(item.type) || controllerTypeOf(item) !== undefined;
  }
}

/** All but the storage. */
export function applyItems(settings: MachineSettings, items: readonly Item[], warn: (message: string) => void): void {
  for (const item of items) {
    if (applyItem(settings, item) || !item.isRequired) continue;
    const name = item.text("ElementName") ?? item.text("Caption") ?? "";
    warn(`The hardware item ${quote(name)}, of the type ${item.type}, is left out.`);
  }
}
