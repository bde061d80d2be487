import { readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { fail, VirtualBoxError } from "../../errors.js";
import { parseUuid } from "../../settings/scalars.js";
import { MAX_XML_BYTES, parseXml, type XmlElement } from "../../xml/index.js";
import { GlobalFile } from "./global-file.js";
import { MachineFile } from "./machine-file.js";
import type { MediumRecord } from "./medium-record.js";
import { canonicalPath } from "./paths.js";
import type { SettingsFile } from "./settings-file.js";

/** `undefined` stands for a file that does not exist. */
export type Parse<File> = (bytes: Buffer | undefined) => File;

/** Finds machines and media among the settings files of one folder. It reads no more of them than it must. */
export abstract class Registry {
  readonly globalPath: string;

  constructor(readonly folder: string) {
    this.globalPath = join(folder, "VirtualBox.xml");
  }

  protected abstract load<File extends SettingsFile>(path: string, parse: Parse<File>): File;

  get global(): GlobalFile {
    const path = this.globalPath;
    return this.load(path, (bytes) =>
      bytes ? explained(path, bytes, (root) => new GlobalFile(path, root)) : new GlobalFile(path),
    );
  }

  machineAt(path: string): MachineFile {
    const file = this.load(path, (bytes) => {
      if (!bytes) fail("VBOX_E_FILE_ERROR", `The settings file '${path}' does not exist.`);
      return explained(path, bytes, (root) => {
        const parsed = new MachineFile(path, root);
        void [parsed.settings, parsed.snapshots.map((snapshot) => parsed.hardwareOf(snapshot))];
        return parsed;
      });
    });
    return file instanceof MachineFile ? file : fail("VBOX_E_XML_ERROR", `'${path}' is not a machine's settings file.`);
  }

  /** The global file or a machine's, unless it has gone or is damaged. */
  fileAt(path: string): SettingsFile | undefined {
    return path === this.globalPath ? this.global : this.accessibleAt(path);
  }

  /** The registered machines that are accessible. */
  *machineFiles(): Generator<MachineFile> {
    for (const [id, path] of this.global.machinePaths) {
      const file = this.accessibleAt(path);
      if (file?.id === id) yield file;
    }
  }

  /** `undefined` unless it is registered and accessible. */
  machineWithId(id: string): MachineFile | undefined {
    const path = this.global.machinePaths.get(id);
    const file = path === undefined ? undefined : this.accessibleAt(path);
    return file?.id === id ? file : undefined;
  }

  /** A removable medium is in the file of each machine that uses it. */
  *mediumRecords(first?: SettingsFile): Generator<MediumRecord> {
    if (first) yield* first.media;
    yield* this.global.media;
    for (const file of this.machineFiles()) if (file.path !== first?.path) yield* file.media;
  }

  /** @param first - The file that most likely has it. */
  findMedium(locationOrId: string, first?: SettingsFile): MediumRecord | undefined {
    const id = parseUuid(locationOrId);
    const location = id ? undefined : canonicalPath(locationOrId);
    for (const record of this.mediumRecords(first)) {
      if (id ? record.id === id : isSameFile(record.location, location!)) return record;
    }
    return undefined;
  }

  medium(locationOrId: string, first?: SettingsFile): MediumRecord {
    const found = this.findMedium(locationOrId, first);
    return found ?? fail("VBOX_E_OBJECT_NOT_FOUND", `Could not find a registered medium '${locationOrId}'`);
  }

  /** The machines that have a medium attached, now or in a snapshot. */
  usersOf(mediumId: string): MachineFile[] {
    return [...this.machineFiles()].filter((file) => file.usedMedia.has(mediumId));
  }

  private accessibleAt(path: string): MachineFile | undefined {
    try {
      return this.machineAt(path);
    } catch (error) {
      if (error instanceof VirtualBoxError) return undefined;
      throw error;
    }
  }
}

function isSameFile(path: string, canonical: string): boolean {
  return path === canonical || (basename(path) === basename(canonical) && canonicalPath(path) === canonical);
}

export function readSettingsFile(path: string): Buffer | undefined {
  try {
    const status = statSync(path, { throwIfNoEntry: false });
    if (status && (!status.isFile() || status.size > MAX_XML_BYTES)) throw new Error("it is no file of up to 32 MiB");
    return status && readFileSync(path);
  } catch (cause) {
    const message = `Cannot read the settings file '${path}': ${(cause as Error).message}.`;
    throw new VirtualBoxError("VBOX_E_FILE_ERROR", message, { cause });
  }
}

function explained<File>(path: string, bytes: Buffer, interpret: (root: XmlElement) => File): File {
  try {
    return interpret(parseXml(bytes));
  } catch (cause) {
    if (!(cause instanceof VirtualBoxError)) throw cause;
    throw new VirtualBoxError(cause.code, `The settings file '${path}' is damaged. ${cause.message}`, { cause });
  }
}
