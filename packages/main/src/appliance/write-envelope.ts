import type { MachineSettings } from "../api/settings.js";
import { dictionary } from "../settings/codec.js";
import { machineSettings, SETTINGS_VERSION } from "../settings/machine.js";
import { XmlElement } from "../xml/element.js";
import { cimTypeOf } from "./guest-types.js";
import { Resource } from "./resource-types.js";
import type { ProductInfo } from "./types.js";
import { type ItemFields, itemsFor, networkNameOf } from "./write-items.js";

export interface WrittenImage {
  /** The `mediumId` of its attachment. */
  readonly uuid: string;
  readonly fileName: string;
  readonly fileSize: number;
  readonly capacity: number;
  readonly isDisk: boolean;
}

export interface WrittenSystem {
  readonly id: string;
  readonly settings: MachineSettings;
  readonly extraData: Record<string, string>;
  readonly product: ProductInfo;
}

type Version = "1.0" | "2.0";
type Attributes = Readonly<Record<string, string | undefined>>;
type Child = XmlElement | undefined;

const CIM = "http://schemas.dmtf.org/wbem/wscim/1/cim-schema/2";
const STREAM_FORMAT = "http://www.vmware.com/interfaces/specifications/vmdk.html#streamOptimized";
const ISO_FORMAT = "http://www.ecma-international.org/publications/standards/Ecma-119.htm";

function element(name: string, attributes: Attributes, ...children: Child[]): XmlElement {
  const made = new XmlElement(name, attributes);
  for (const child of children) if (child) made.append(child);
  return made;
}

function leaf(name: string, value: string | number | undefined, attributes: Attributes = {}): Child {
  if (value === undefined || value === "") return undefined;
  return Object.assign(new XmlElement(name, attributes), { text: `${value}` });
}

/** A section without content is left out. */
function section(name: string, info: string, children: Child[], attributes: Attributes = {}): Child {
  return children.some(Boolean) ? element(name, attributes, leaf("Info", info), ...children) : undefined;
}

/** CIM's schema wants the fields in the order of the alphabet. OVF 2 has elements of their own for some items. */
function itemElement(fields: ItemFields, version: Version): XmlElement {
  const isDrive = fields.ResourceType >= Resource.floppyDrive && fields.ResourceType <= Resource.diskDrive;
  const special = isDrive
    ? ["StorageItem", "sasd"]
    : fields.ResourceType === Resource.networkCard && ["EthernetPortItem", "epasd"];
  const [name, prefix] = (version === "2.0" && special) || ["Item", "rasd"];
  return element(
    name,
    {},
    ...Object.keys(fields)
      .sort()
      .map((key) => leaf(`${prefix}:${key}`, fields[key])),
  );
}

function machineElement({ id, settings, extraData }: WrittenSystem): XmlElement {
  const attributes = { "ovf:required": "false", version: `1.${SETTINGS_VERSION}-linux`, uuid: `{${id}}` };
  const machine = element(
    "vbox:Machine",
    attributes,
    leaf("ovf:Info", "The machine's settings, as VirtualBox has them"),
  );
  if (Object.keys(extraData).length > 0) dictionary("ExtraDataItem").write(machine.ensure("ExtraData"), extraData);
  machine.ensure("Hardware");
  machineSettings.write(machine, settings);
  return machine.set("OSType", settings.osTypeId);
}

function systemElement(system: WrittenSystem, images: readonly WrittenImage[], version: Version): XmlElement {
  const { settings, product } = system;
  const guestType = cimTypeOf(settings.osTypeId);
  const items = itemsFor(settings, (mediumId) => {
    const index = images.findIndex(({ uuid }) => uuid === mediumId);
    return index < 0 ? undefined : `${version === "1.0" ? "" : "ovf:"}/disk/vmdisk${index + 1}`;
  });
  const family = element(
    "System",
    {},
    leaf("vssd:ElementName", "Virtual Hardware Family"),
    leaf("vssd:InstanceID", 0),
    leaf("vssd:VirtualSystemIdentifier", settings.name),
    leaf("vssd:VirtualSystemType", "virtualbox-2.2"),
  );
  return element(
    "VirtualSystem",
    { "ovf:id": settings.name },
    leaf("Info", "A virtual machine"),
    section("ProductSection", "The installed software", [
      leaf("Product", product.product),
      leaf("Vendor", product.vendor),
      leaf("Version", product.version),
      leaf("ProductUrl", product.productUrl),
      leaf("VendorUrl", product.vendorUrl),
    ]),
    section("AnnotationSection", "A description", [leaf("Annotation", settings.description)]),
    section("EulaSection", "The licence", [leaf("License", product.license)]),
    section(
      "OperatingSystemSection",
      "The guest's operating system",
      [leaf("Description", guestType.description), leaf("vbox:OSType", settings.osTypeId, { "ovf:required": "false" })],
      { "ovf:id": `${guestType.id}` },
    ),
    section("VirtualHardwareSection", "The hardware", [family, ...items.map((item) => itemElement(item, version))]),
    machineElement(system),
  );
}

function namespaces(version: Version): Attributes {
  const ovf = `http://schemas.dmtf.org/ovf/envelope/${version[0]}`;
  return {
    xmlns: ovf,
    "xmlns:ovf": ovf,
    "xmlns:rasd": `${CIM}/CIM_ResourceAllocationSettingData`,
    "xmlns:vssd": `${CIM}/CIM_VirtualSystemSettingData`,
    "xmlns:sasd": version === "2.0" ? `${CIM}/CIM_StorageAllocationSettingData.xsd` : undefined,
    "xmlns:epasd": version === "2.0" ? `${CIM}/CIM_EthernetPortAllocationSettingData.xsd` : undefined,
    "xmlns:vbox": "http://www.virtualbox.org/ovf/machine",
  };
}

export function writeEnvelope(
  systems: readonly WrittenSystem[],
  images: readonly WrittenImage[],
  version: Version,
): XmlElement {
  const files = images.map(({ fileName, fileSize }, index) =>
    element("File", { "ovf:id": `file${index + 1}`, "ovf:href": fileName, "ovf:size": `${fileSize}` }),
  );
  const disks = images.map(({ uuid, capacity, isDisk }, index) =>
    element("Disk", {
      "ovf:capacity": `${capacity}`,
      "ovf:diskId": `vmdisk${index + 1}`,
      "ovf:fileRef": `file${index + 1}`,
      "ovf:format": isDisk ? STREAM_FORMAT : ISO_FORMAT,
      "vbox:uuid": uuid,
    }),
  );
  const adapters = systems.flatMap(({ settings }) => settings.networkAdapters.filter(({ enabled }) => enabled));
  const networks = [...new Set(adapters.map(networkNameOf))].map((name) => element("Network", { "ovf:name": name }));
  const machines = systems.map((system) => systemElement(system, images, version));
  return element(
    "Envelope",
    { "ovf:version": version, "xml:lang": "en-US", ...namespaces(version) },
    element("References", {}, ...files),
    section("DiskSection", "The disks of the package", disks),
    section("NetworkSection", "The networks of the package", networks),
    machines.length === 1
      ? machines[0]
      : section("VirtualSystemCollection", "The machines", machines, { "ovf:id": "machines" }),
  );
}
