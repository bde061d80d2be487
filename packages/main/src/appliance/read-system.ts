import type { DeviceType, MachineSettings, StorageController } from "../api/settings.js";
import { VirtualBoxError } from "../errors.js";
import { dictionary } from "../settings/codec.js";
import { codecsOf, machineSettings, SETTINGS_VERSION } from "../settings/machine.js";
import { applyOsDefaults, findOsType } from "../settings/os-types.js";
import type { XmlElement } from "../xml/element.js";
import { attributeOf, childOf, childrenOf, textOf } from "./elements.js";
import { quote } from "./errors.js";
import { guestTypeOf } from "./guest-types.js";
import { cutHostTies, isPortableKey } from "./host-ties.js";
import type { Content, Envelope } from "./read-envelope.js";
import { applyItems, type Item, itemsOf, storageOf } from "./read-items.js";
import type { ProductInfo } from "./types.js";

type Warn = (message: string) => void;

export interface DescribedSystem {
  /** The `mediumId` of an attachment is a key of `images`. */
  readonly settings: MachineSettings;
  readonly images: ReadonlyMap<string, { readonly content: Content; readonly deviceType: DeviceType }>;
  readonly extraData: Record<string, string>;
  readonly product: ProductInfo;
}

/** VirtualBox adds its whole `Machine` element, which says more than the items can. */
function ownSettings(element: XmlElement | undefined, warn: Warn): MachineSettings | undefined {
  if (!element?.find("Hardware")) return undefined;
  const version = Number(/^1\.(\d{1,2})\b/.exec(element.get("version") ?? "")?.[1] ?? SETTINGS_VERSION);
  try {
    return codecsOf(version).machine.read(element);
  } catch (error) {
    if (!(error instanceof VirtualBoxError)) throw error;
    warn(`Only the plain OVF hardware is used, because VirtualBox's own section is damaged: ${error.message}`);
    return undefined;
  }
}

function plainSettings(
  osTypeId: string,
  section: XmlElement | undefined,
  items: readonly Item[],
  warn: Warn,
): MachineSettings {
  const settings = machineSettings.read(undefined);
  const guestType = findOsType(osTypeId);
  applyOsDefaults(settings, guestType);
  settings.memorySize = guestType.recommendedRam;
  settings.networkAdapters[0].enabled = false;
  applyItems(settings, items, warn);
  const firmware = childrenOf(section, "Config").find((config) => attributeOf(config, "key") === "firmware");
  if (attributeOf(firmware, "value") === "efi") settings.firmwareType = "EFI"; // VMware's extension.
  return settings;
}

/** Gives each drive an image of its own, also where two name the same content. */
class Images extends Map<string, { content: Content; deviceType: DeviceType }> {
  add(content: Content | undefined, deviceType: DeviceType): string {
    if (!content || (!content.file && deviceType !== "HardDisk")) return "";
    const id = `image${this.size + 1}`;
    this.set(id, { content, deviceType });
    return id;
  }
}

/** @returns Whether VirtualBox's own section has storage, and each of its hard disks is one of the envelope's. */
function linkOwnStorage(controllers: readonly StorageController[], { contents }: Envelope, images: Images): boolean {
  const contentOf = (id: string): Content | undefined => [...contents.values()].find(({ uuid }) => uuid === id);
  const attachments = controllers.flatMap((controller) => controller.attachments);
  const disks = attachments.filter(({ type }) => type === "HardDisk");
  if (controllers.length === 0 || !disks.every(({ mediumId }) => contentOf(mediumId))) return false;
  for (const drive of attachments) drive.mediumId = images.add(contentOf(drive.mediumId), drive.type);
  return true;
}

function productOf(system: XmlElement): ProductInfo {
  const section = childOf(system, "ProductSection");
  const licenses = [system, system.parent].flatMap((holder) => childrenOf(holder, "EulaSection"));
  return {
    product: textOf(section, "Product"),
    productUrl: textOf(section, "ProductUrl"),
    vendor: textOf(section, "Vendor"),
    vendorUrl: textOf(section, "VendorUrl"),
    version: textOf(section, "Version"),
    license: licenses.flatMap((license) => textOf(license, "License") ?? []).join("\n\n") || undefined,
  };
}

function extraDataOf(machine: XmlElement | undefined, warn: Warn): Record<string, string> {
  const entries = Object.entries(dictionary("ExtraDataItem").read(machine?.find("ExtraData")));
  for (const [key] of entries) if (!isPortableKey(key)) warn(`The extra data ${quote(key)} is left out.`);
  return Object.fromEntries(entries.filter(([key]) => key && isPortableKey(key)));
}

function nameOf(system: XmlElement, hardware: XmlElement | undefined): string {
  const name = textOf(system, "Name") ?? textOf(childOf(hardware, "System"), "VirtualSystemIdentifier");
  return name ?? attributeOf(system, "id") ?? "";
}

export function readSystem(system: XmlElement, envelope: Envelope, warn: Warn): DescribedSystem {
  const [machine, guest, hardware] = ["Machine", "OperatingSystemSection", "VirtualHardwareSection"].map((kind) =>
    childOf(system, kind),
  );
  const osTypeNames = [machine?.get("OSType"), textOf(guest, "OSType"), textOf(guest, "Description")];
  const osTypeId = guestTypeOf(osTypeNames, Number(attributeOf(guest, "id")));
  const items = itemsOf(hardware, envelope.configuration);
  const own = ownSettings(machine, warn);
  const settings = own ?? plainSettings(osTypeId, hardware, items, warn);

  const images = new Images();
  if (!own || !linkOwnStorage(own.storageControllers, envelope, images)) {
    settings.storageControllers = storageOf(items, (resource, type) =>
      images.add(envelope.contents.get(resource.replace(/^(ovf:)?\/?/, "")), type),
    );
  }
  settings.osTypeId = osTypeId;
  settings.name = (own?.name || nameOf(system, hardware)).replace(/\p{Cc}+/gu, " ").trim() || "vm";
  settings.description ||= textOf(childOf(system, "AnnotationSection"), "Annotation") ?? "";
  const cut = cutHostTies(settings);
  if (cut.length > 0)
    warn(`Settings of ${quote(settings.name)} that concern the host are left out: ${cut.join(", ")}.`);
  return { settings, images, extraData: extraDataOf(machine, warn), product: productOf(system) };
}
