import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { basename, isAbsolute, join } from "node:path";
import type { EventSource } from "../api/events.js";
import type { Machine, MutableMachine, NewMachine } from "../api/machine.js";
import type { Medium, NewMedium, RawDisk } from "../api/medium.js";
import type { PerformanceCollector } from "../api/metrics.js";
import type { Progress } from "../api/progress.js";
import type { DeviceType } from "../api/settings.js";
import type { GuestOSType, SystemProperties, VirtualBox } from "../api/virtual-box.js";
import { fail, toVirtualBoxError } from "../errors.js";
import { startProgress } from "./progress.js";
import { findOsType, GUEST_OS_TYPES } from "../settings/os-types.js";
import { parseUuid } from "../settings/scalars.js";
import { HomeEvents } from "./events/source.js";
import { referenceOf, StoredMachine } from "./machines/machine.js";
import { SessionMachine } from "./machines/mutable-machine.js";
import { composeMachineFilename } from "./machines/placement.js";
import { MachineReference } from "./machines/reference.js";
import { draftMachine, register } from "./machines/registration.js";
import { Turns } from "./machines/turns.js";
import { RegisteredMedium } from "./media/medium.js";
import * as media from "./media/registration.js";
import { createCollector } from "./metrics/collector.js";
import { Home } from "./store/home.js";
import type { MediumRecord } from "./store/medium-record.js";
import { canonicalPath, fileNameFor } from "./store/paths.js";

export interface VirtualBoxOptions {
  /** Where VirtualBox.xml is. By default `VBOX_USER_HOME`, or else VirtualBox's own place. */
  readonly homeFolder?: string;
  /** The program and first arguments that run `vm-headless`. By default it is looked for. */
  readonly headlessCommand?: readonly string[];
}

/** Reads and writes nothing yet. */
export function openVirtualBox(options: VirtualBoxOptions = {}): VirtualBox {
  return new LocalVirtualBox(new Home(canonicalPath(options.homeFolder ?? usualHomeFolder()), options.headlessCommand));
}

function usualHomeFolder(): string {
  const { VBOX_USER_HOME, XDG_CONFIG_HOME } = process.env;
  const old = join(homedir(), ".VirtualBox");
  if (VBOX_USER_HOME) return VBOX_USER_HOME;
  if (process.platform === "darwin") return join(homedir(), "Library", "VirtualBox");
  if (process.platform === "win32" || existsSync(old)) return old;
  return join(XDG_CONFIG_HOME || join(homedir(), ".config"), "VirtualBox");
}

class LocalVirtualBox implements VirtualBox {
  readonly version = "7.0.20";
  readonly revision = 163_906;
  readonly apiVersion = "7_0";
  readonly homeFolder: string;
  readonly settingsFilePath: string;
  readonly eventSource: EventSource;
  readonly performanceCollector: PerformanceCollector = createCollector(() => this.machines);
  readonly #home: Home;

  constructor(home: Home) {
    this.#home = home;
    [this.homeFolder, this.settingsFilePath, this.eventSource] = [home.folder, home.globalPath, new HomeEvents(home)];
  }

  get systemProperties(): SystemProperties {
    return this.#home.global.systemProperties;
  }

  async setSystemProperties(changes: Partial<SystemProperties>): Promise<void> {
    const { defaultMachineFolder: folder } = changes;
    if (folder && !isAbsolute(folder))
      fail("E_INVALIDARG", `Given default machine folder '${folder}' is not fully qualified`);
    await this.#home.transact(({ global }) => global.setSystemProperties(changes));
  }

  get guestOSTypes(): readonly GuestOSType[] {
    return GUEST_OS_TYPES;
  }

  getGuestOSType(id: string): GuestOSType {
    return findOsType(id);
  }

  getExtraDataKeys(): string[] {
    return [...this.#home.global.extraData.keys()].sort();
  }

  getExtraData(key: string): string {
    return this.#home.global.extraData.get(key) ?? "";
  }

  setExtraData(key: string, value: string): Promise<void> {
    return this.#home.transact((transaction) => {
      transaction.global.setExtraData(key, value);
      transaction.publish({ type: "OnExtraDataChanged", machineId: "", key, value });
    });
  }

  async getExtraDataWarning(key: string, value: string): Promise<string | undefined> {
    if (!/^(VBoxInternal\/|CustomVideoMode)/i.test(key)) return undefined;
    const { checkExtraData } = await import("@vm/machine");
    try {
      return void checkExtraData(key, value);
    } catch (error) {
      return (error as Error).message;
    }
  }

  get machines(): Machine[] {
    return [...this.#home.global.machinePaths].map(([id, path]) => this.machineAt(id, path));
  }

  get machineGroups(): string[] {
    return [...new Set([...this.#home.machineFiles()].flatMap(({ settings }) => settings.groups))].sort();
  }

  findMachine(nameOrId: string): Machine {
    const [id, paths] = [parseUuid(nameOrId), this.#home.global.machinePaths];
    if (id && paths.has(id)) return this.machineAt(id, paths.get(id)!);
    // A file is nearly always named after its machine, which spares reading the others.
    const fileName = `${fileNameFor(nameOrId)}.vbox`;
    const likely = [...paths]
      .filter(([, path]) => basename(path) === fileName)
      .map((entry) => this.machineAt(...entry));
    const hasName = (machine: Machine): boolean => machine.accessible && machine.name === nameOrId;
    const found = likely.find(hasName) ?? this.machines.find(hasName) ?? likely.find(({ accessible }) => !accessible);
    const wanted = id ? `with UUID {${id}}` : `named '${nameOrId}'`;
    return found ?? fail("VBOX_E_OBJECT_NOT_FOUND", `Could not find a registered machine ${wanted}`);
  }

  composeMachineFilename(name: string, { group, baseFolder }: { group?: string; baseFolder?: string } = {}): string {
    return composeMachineFilename(this.#home, name, group, baseFolder);
  }

  createMachine(options: NewMachine): MutableMachine {
    const reference = draftMachine(this.#home, options);
    return new SessionMachine(reference, new Turns(reference));
  }

  openMachine(settingsFile: string): Machine {
    const { id, path } = this.#home.machineAt(canonicalPath(settingsFile));
    return this.machineAt(id, path);
  }

  async registerMachine(machine: Machine): Promise<Machine> {
    const reference = referenceOf(machine);
    await (machine instanceof SessionMachine ? machine.register() : reference.edit(register));
    return this.machineAt(reference.id, reference.path);
  }

  get hardDisks(): Medium[] {
    return this.basesOf("HardDisk");
  }

  get dvdImages(): Medium[] {
    return this.basesOf("DVD");
  }

  get floppyImages(): Medium[] {
    return this.basesOf("Floppy");
  }

  findMedium(locationOrId: string): Medium {
    return this.wrap(this.#home.medium(locationOrId));
  }

  async openMedium(locationOrId: string, deviceType: DeviceType, { newId }: { newId?: string } = {}): Promise<Medium> {
    try {
      return this.wrap(await media.openMedium(this.#home, locationOrId, deviceType, newId));
    } catch (error) {
      throw toVirtualBoxError(error);
    }
  }

  createMedium(options: NewMedium & { logicalSize: number; deviceType?: DeviceType }): Progress<Medium> {
    return startProgress("Creating the medium", async () => this.wrap(await media.createMedium(this.#home, options)));
  }

  createRawDisk(location: string, rawDisk: RawDisk): Progress<Medium> {
    return startProgress("Creating the medium", async () =>
      this.wrap(await media.createRawDisk(this.#home, location, rawDisk)),
    );
  }

  private machineAt(id: string, path: string): Machine {
    return new StoredMachine(new MachineReference(this.#home, id, path));
  }

  private basesOf(type: DeviceType): Medium[] {
    const bases = [...this.#home.mediumRecords()].filter(({ deviceType, parent }) => deviceType === type && !parent);
    return [...new Map(bases.map((record) => [record.id, record])).values()].map((record) => this.wrap(record));
  }

  private wrap(record: MediumRecord): Medium {
    return new RegisteredMedium(this.#home, record);
  }
}
