import { homedir } from "node:os";
import { join } from "node:path";
import type { SystemProperties } from "../../api/virtual-box.js";
import { at, record, within } from "../../settings/codec.js";
import { flag, integer, oneOf, parseUuid, text } from "../../settings/scalars.js";
import { XmlElement } from "../../xml/element.js";
import { newDocument, SettingsFile } from "./settings-file.js";

const GLOBAL_VERSION = 12;

const systemProperties = within(
  "SystemProperties",
  record<SystemProperties>({
    defaultMachineFolder: at("@defaultMachineFolder", text, ""),
    defaultHardDiskFormat: at("@defaultHardDiskFormat", oneOf(["VDI", "VMDK", "VHD", "QCOW", "RAW"]), "VDI"),
    vrdeAuthLibrary: at("@VRDEAuthLibrary", text, "VBoxAuth"),
    webServiceAuthLibrary: at("@webServiceAuthLibrary", text, "VBoxAuth"),
    logHistoryCount: at("@LogHistoryCount", integer(0, 1000), 3),
    autostartDatabasePath: at("@autostartDatabasePath", text, ""),
    defaultFrontend: at("@defaultFrontend", text, ""),
    loggingLevel: at("@loggingLevel", text, ""),
    exclusiveHwVirt: at("@exclusiveHwVirt", flag, true),
  }),
);

/** VirtualBox.xml. */
export class GlobalFile extends SettingsFile {
  constructor(path: string, root: XmlElement = newDocument(GLOBAL_VERSION, new XmlElement("Global"))) {
    super(path, root, "Global");
  }

  /** The settings file of each registered machine, by its id. */
  get machinePaths(): ReadonlyMap<string, string> {
    return this.remember("machinePaths", () => {
      return new Map(this.entries.map((entry) => [idOf(entry), this.resolve(entry.get("src") ?? "")]));
    });
  }

  /** Without a path, the machine is unregistered. */
  setMachinePath(id: string, path: string | undefined): void {
    const entry = this.entries.find((each) => idOf(each) === id);
    if (path === undefined) return entry?.remove();
    const add = (): XmlElement => this.element.ensure("MachineRegistry").append(new XmlElement("MachineEntry"));
    (entry ?? add()).set("uuid", `{${id}}`).set("src", this.store(path));
  }

  get systemProperties(): SystemProperties {
    const stored = systemProperties.read(this.element);
    const defaultMachineFolder = this.resolve(stored.defaultMachineFolder || join(homedir(), "VirtualBox VMs"));
    return { ...stored, defaultMachineFolder };
  }

  setSystemProperties(changes: Partial<SystemProperties>): void {
    const [old, defaults] = [systemProperties.read(this.element), systemProperties.read(undefined)];
    const given = Object.entries(changes).map(([key, value]) => [
      key,
      value ?? defaults[key as keyof SystemProperties],
    ]);
    systemProperties.write(this.element, { ...old, ...Object.fromEntries(given) }, old);
  }

  private get entries(): XmlElement[] {
    return this.element.find("MachineRegistry")?.children("MachineEntry") ?? [];
  }
}

function idOf(entry: XmlElement): string {
  return parseUuid(entry.get("uuid")) ?? entry.get("uuid") ?? "";
}
