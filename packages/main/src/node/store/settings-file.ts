import { dirname } from "node:path";
import { fail } from "../../errors.js";
import { dictionary, setEntry } from "../../settings/codec.js";
import { XmlElement } from "../../xml/element.js";
import { MediumRecord } from "./medium-record.js";
import { resolveStored, storedPath } from "./paths.js";

const PLATFORMS: Partial<Record<NodeJS.Platform, string>> = { win32: "windows", darwin: "macosx", sunos: "solaris" };
const extraDataItems = dictionary("ExtraDataItem");

/** The root of a new file, with its one child. */
export function newDocument(version: number, child: XmlElement): XmlElement {
  const root = new XmlElement("VirtualBox", {
    xmlns: "http://www.virtualbox.org/",
    version: `1.${version}-${PLATFORMS[process.platform] ?? process.platform}`,
  });
  root.append(child);
  return root;
}

/** What VirtualBox.xml and a machine's file have in common: extra data, and a registry of media. */
export abstract class SettingsFile {
  /** `Global` or `Machine`. */
  readonly element: XmlElement;
  private readonly remembered = new Map<string, unknown>();

  constructor(
    public path: string,
    readonly root: XmlElement,
    elementName: string,
  ) {
    const element = root.name === "VirtualBox" ? root.find(elementName) : undefined;
    this.element = element ?? fail("VBOX_E_XML_ERROR", `It has no element VirtualBox/${elementName}.`);
  }

  get folder(): string {
    return dirname(this.path);
  }

  resolve(stored: string): string {
    return resolveStored(this.folder, stored, this.root.get("version")?.endsWith("windows") ?? false);
  }

  store(path: string): string {
    return storedPath(this.folder, path);
  }

  get extraData(): ReadonlyMap<string, string> {
    return new Map(Object.entries(extraDataItems.read(this.element.find("ExtraData"))));
  }

  setExtraData(key: string, value: string): void {
    setEntry(this.element.ensure("ExtraData"), "ExtraDataItem", key, value, "extra data");
  }

  /** Parents come before their children. */
  get media(): readonly MediumRecord[] {
    return this.remember("media", () => MediumRecord.basesOf(this).flatMap((base) => base.tree));
  }

  /** Only a transaction edits a file, and then nothing is remembered. */
  protected remember<Value>(key: string, compute: () => Value): Value {
    if (this.root.isModified) return compute();
    if (!this.remembered.has(key)) this.remembered.set(key, compute());
    return this.remembered.get(key) as Value;
  }
}
