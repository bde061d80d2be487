// The files, disks and machines of an OVF descriptor, versions 0.9 to 2.1 (DSP0243).
import { parseUuid } from "../settings/scalars.js";
import type { XmlElement } from "../xml/element.js";
import { attributeOf, bytesPerUnit, childOf, childrenOf, wholeNumber } from "./elements.js";
import { badAppliance, quote } from "./errors.js";
import { spellingsOf } from "./names.js";

const MAX_SYSTEMS = 256;

export interface FileReference {
  readonly href: string;
  readonly isGzipped: boolean;
  /** Whether it comes in parts, `NAME.000000000` and so on. */
  readonly isChunked: boolean;
}

/** What a drive can hold. */
export interface Content {
  /** `undefined` for a blank disk. */
  readonly file: FileReference | undefined;
  readonly name: string;
  readonly capacity: number;
  /** By which VirtualBox's own section refers to it. */
  readonly uuid?: string;
}

export interface Envelope {
  /** By `disk/ID` and `file/ID`, as a drive's HostResource has them. */
  readonly contents: ReadonlyMap<string, Content>;
  readonly systems: readonly XmlElement[];
  /** The default one of the deployment options. */
  readonly configuration: string | undefined;
}

function fileOf(element: XmlElement): FileReference {
  const href = attributeOf(element, "href") ?? "";
  spellingsOf(href); // It refuses a name that leads outside.
  const compression = attributeOf(element, "compression")?.toLowerCase() || "identity";
  if (compression !== "gzip" && compression !== "identity") {
    throw badAppliance(`The file ${quote(href)} is compressed with ${quote(compression)}. Only gzip is read.`);
  }
  return { href, isGzipped: compression === "gzip", isChunked: attributeOf(element, "chunkSize") !== undefined };
}

function systemsIn(parent: XmlElement): XmlElement[] {
  return [...childrenOf(parent, "VirtualSystem"), ...childrenOf(parent, "VirtualSystemCollection").flatMap(systemsIn)];
}

/** A capacity may be `${key}`, the value of a product's property (§9.1). */
function capacityOf(disk: XmlElement, systems: readonly XmlElement[]): number {
  const stated = attributeOf(disk, "capacity") ?? "0";
  const key = /^\$\{(.*)\}$/.exec(stated)?.[1];
  const property = (key === undefined ? [] : systems)
    .flatMap((system) => childrenOf(system, "ProductSection"))
    .flatMap((section) => childrenOf(section, "Property"))
    .find((each) => attributeOf(each, "key") === key);
  const unit = bytesPerUnit(attributeOf(disk, "capacityAllocationUnits") ?? "byte");
  return wholeNumber(attributeOf(property, "value") ?? stated, "disk capacity") * unit;
}

function diskOf(disk: XmlElement, files: ReadonlyMap<string, Content>, systems: readonly XmlElement[]): Content {
  const id = attributeOf(disk, "diskId") ?? "";
  const fileId = attributeOf(disk, "fileRef");
  const file = fileId ? files.get(`file/${fileId}`)?.file : undefined;
  if (fileId && !file)
    throw badAppliance(`The disk ${quote(id)} names the file ${quote(fileId)}, which it does not list.`);
  if (attributeOf(disk, "parentRef")) {
    throw badAppliance(`The disk ${quote(id)} holds only its changes to another. Export it again with whole disks.`);
  }
  return {
    file,
    name: file?.href ?? id,
    capacity: capacityOf(disk, systems),
    uuid: parseUuid(attributeOf(disk, "uuid")),
  };
}

export function readEnvelope(root: XmlElement): Envelope {
  if (!/(^|:)Envelope$/.test(root.name)) throw badAppliance(`Its root element is ${quote(root.name)}, not Envelope.`);
  const systems = systemsIn(root);
  if (systems.length === 0) throw badAppliance("It describes no machine.");
  if (systems.length > MAX_SYSTEMS) throw badAppliance(`It describes over ${MAX_SYSTEMS} machines.`);

  const contents = new Map<string, Content>();
  for (const element of childrenOf(childOf(root, "References"), "File")) {
    const file = fileOf(element);
    contents.set(`file/${attributeOf(element, "id")}`, { file, name: file.href, capacity: 0 });
  }
  for (const disk of childrenOf(childOf(root, "DiskSection"), "Disk")) {
    contents.set(`disk/${attributeOf(disk, "diskId")}`, diskOf(disk, contents, systems));
  }
  const options = childrenOf(childOf(root, "DeploymentOptionSection"), "Configuration");
  const chosen = options.find((option) => attributeOf(option, "default") === "true") ?? options[0];
  return { contents, systems, configuration: attributeOf(chosen, "id") };
}
