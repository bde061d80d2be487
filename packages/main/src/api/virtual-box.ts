import type { EventSource } from "./events.js";
import type { ExtraData, Machine, MutableMachine, NewMachine } from "./machine.js";
import type { Medium, MediumFormat, NewMedium, RawDisk } from "./medium.js";
import type { PerformanceCollector } from "./metrics.js";
import type { Progress } from "./progress.js";
import type { DeviceType } from "./settings.js";

export interface SystemProperties {
  defaultMachineFolder: string;
  defaultHardDiskFormat: MediumFormat;
  vrdeAuthLibrary: string;
  webServiceAuthLibrary: string;
  logHistoryCount: number;
  autostartDatabasePath: string;
  defaultFrontend: string;
  loggingLevel: string;
  exclusiveHwVirt: boolean;
}

/** IGuestOSType. */
export interface GuestOSType {
  readonly id: string;
  readonly description: string;
  readonly familyId: string;
  readonly familyDescription: string;
  readonly is64Bit: boolean;
  /** In MiB. */
  readonly recommendedRam: number;
}

/** IVirtualBox: the machines and media of one settings folder. */
export interface VirtualBox extends ExtraData {
  /** That of the VirtualBox whose interfaces these follow: `7.0.20`. */
  readonly version: string;
  readonly revision: number;
  /** `7_0`. */
  readonly apiVersion: string;
  readonly homeFolder: string;
  readonly settingsFilePath: string;
  readonly systemProperties: Readonly<SystemProperties>;
  /** `undefined` brings a default back. */
  setSystemProperties(changes: Partial<SystemProperties>): Promise<void>;
  /** Why a machine would refuse to start with this extra data, if it would. Setting it succeeds all the same. */
  getExtraDataWarning(key: string, value: string): Promise<string | undefined>;
  readonly guestOSTypes: readonly GuestOSType[];
  getGuestOSType(id: string): GuestOSType;
  readonly eventSource: EventSource;
  readonly performanceCollector: PerformanceCollector;

  readonly machines: readonly Machine[];
  readonly machineGroups: readonly string[];
  findMachine(nameOrId: string): Machine;
  composeMachineFilename(name: string, options?: { readonly group?: string; readonly baseFolder?: string }): string;
  /** Nothing is on disk until it is saved or registered. */
  createMachine(options: NewMachine): MutableMachine;
  /** A machine that is not registered. */
  openMachine(settingsFile: string): Machine;
  /** Saves a new machine's settings in the same step. */
  registerMachine(machine: Machine): Promise<Machine>;

  /** The base images. */
  readonly hardDisks: readonly Medium[];
  readonly dvdImages: readonly Medium[];
  readonly floppyImages: readonly Medium[];
  /** A registered medium. */
  findMedium(locationOrId: string): Medium;
  /**
   * The registered medium of that location or id. A file that is not yet registered becomes so.
   * @param options - `newId` is first written into such a file, as a copy needs. An empty one stands for a random one.
   */
  openMedium(locationOrId: string, deviceType: DeviceType, options?: { readonly newId?: string }): Promise<Medium>;
  createRawDisk(location: string, rawDisk: RawDisk): Progress<Medium>;
  /** Makes and registers an empty image of `logicalSize` bytes, by default a hard disk. */
  createMedium(
    options: NewMedium & { readonly logicalSize: number; readonly deviceType?: DeviceType },
  ): Progress<Medium>;
}
