import type { MediumFormat, MediumType } from "../../api/medium.js";
import type { DeviceType } from "../../api/settings.js";
import { dictionary, setEntry } from "../../settings/codec.js";
import { oneOf, parseUuid } from "../../settings/scalars.js";
import { XmlElement } from "../../xml/element.js";
import type { SettingsFile } from "./settings-file.js";

const LISTS = { HardDisk: "HardDisks", DVD: "DVDImages", Floppy: "FloppyImages" } as const;
const DEVICE_TYPES = Object.keys(LISTS) as DeviceType[];
const properties = dictionary("Property");

export const mediumType = oneOf(["Normal", "Immutable", "Writethrough", "Shareable", "Readonly", "MultiAttach"]);

/** An image that is about to be registered. */
export interface NewRecord {
  readonly id: string;
  readonly location: string;
  readonly format: MediumFormat;
}

/** A medium's element in a settings file. A differencing image's is inside its parent's. */
export class MediumRecord {
  constructor(
    readonly file: SettingsFile,
    readonly element: XmlElement,
    readonly deviceType: DeviceType,
  ) {}

  static basesOf(file: SettingsFile): MediumRecord[] {
    return DEVICE_TYPES.flatMap((deviceType) => {
      const elements = file.element.find(`MediaRegistry/${LISTS[deviceType]}`)?.children() ?? [];
      return elements.map((element) => new MediumRecord(file, element, deviceType));
    });
  }

  static addBase(file: SettingsFile, deviceType: DeviceType, image: NewRecord): MediumRecord {
    const element = listOf(file, deviceType).append(newElement(file, deviceType, image));
    return new MediumRecord(file, deviceType === "HardDisk" ? element.set("type", "Normal") : element, deviceType);
  }

  get id(): string {
    return parseUuid(this.element.get("uuid")) ?? "";
  }

  get location(): string {
    return this.file.resolve(this.element.get("location") ?? "");
  }

  set location(path: string) {
    this.element.set("location", this.file.store(path));
  }

  get format(): MediumFormat {
    return (this.element.get("format") ?? "RAW").toUpperCase() as MediumFormat;
  }

  /** Only a base has one of its own. */
  get type(): MediumType {
    const whenAbsent = { HardDisk: "Normal", DVD: "Readonly", Floppy: "Writethrough" }[this.deviceType];
    return mediumType.parse(this.element.get("type") ?? whenAbsent)!;
  }

  get autoReset(): boolean {
    return this.element.get("autoReset") === "true";
  }

  get properties(): Readonly<Record<string, string>> {
    return properties.read(this.element);
  }

  setProperty(name: string, value: string): void {
    setEntry(this.element, "Property", name, value, "a medium's property");
  }

  get parent(): MediumRecord | undefined {
    const { parent } = this.element;
    return parent?.name === "HardDisk" ? new MediumRecord(this.file, parent, this.deviceType) : undefined;
  }

  get children(): MediumRecord[] {
    return this.element.children("HardDisk").map((child) => new MediumRecord(this.file, child, this.deviceType));
  }

  /** Nearest first. */
  get ancestors(): MediumRecord[] {
    const { parent } = this;
    return parent ? [parent, ...parent.ancestors] : [];
  }

  get base(): MediumRecord {
    return this.ancestors.at(-1) ?? this;
  }

  /** It and its descendants, parents first. */
  get tree(): MediumRecord[] {
    return [this, ...this.children.flatMap((child) => child.tree)];
  }

  addChild(image: NewRecord): MediumRecord {
    return new MediumRecord(this.file, this.element.append(newElement(this.file, "HardDisk", image)), "HardDisk");
  }

  /** Registers this base, with its descendants, in another file too. */
  copyTo(file: SettingsFile): void {
    const locations = this.tree.map(({ location }) => location);
    const copy = new MediumRecord(file, listOf(file, this.deviceType).append(this.element.clone()), this.deviceType);
    for (const [index, record] of copy.tree.entries()) record.location = locations[index];
  }

  remove(): void {
    this.element.remove();
  }
}

function listOf({ element }: SettingsFile, deviceType: DeviceType): XmlElement {
  // VirtualBox reads a machine's media before its attachments.
  if (!element.find("MediaRegistry")) element.append(new XmlElement("MediaRegistry"), element.children()[0]);
  return element.ensure(`MediaRegistry/${LISTS[deviceType]}`);
}

function newElement(file: SettingsFile, deviceType: DeviceType, { id, location, format }: NewRecord): XmlElement {
  const isDisk = deviceType === "HardDisk";
  const attributes = { uuid: `{${id}}`, location: file.store(location), format: isDisk ? format : undefined };
  return new XmlElement(isDisk ? "HardDisk" : "Image", attributes);
}
