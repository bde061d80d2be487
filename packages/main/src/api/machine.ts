import type { VirtualBoxError } from "../errors.js";
import type { Console } from "./console.js";
import type { Medium } from "./medium.js";
import type { Progress } from "./progress.js";
import type {
  Frozen,
  HardwareSettings,
  MachineSettings,
  MediumAttachment,
  StorageBus,
  StorageController,
} from "./settings.js";

export type MachineState =
  | "PoweredOff"
  | "Saved"
  | "Teleported"
  | "Aborted"
  | "Running"
  | "Paused"
  | "Starting"
  | "Stopping"
  | "Saving"
  | "Restoring"
  | "Teleporting"
  | "TeleportingIn"
  | "LiveSnapshotting"
  | "OnlineSnapshotting"
  | "DeletingSnapshotOnline";

export type SessionState = "Unlocked" | "Locked";

export interface GuestProperty {
  readonly name: string;
  readonly value: string;
  /** Nanoseconds since 1970. */
  readonly timestamp: bigint;
  /** Such as `TRANSIENT, RDONLYGUEST`. */
  readonly flags: string;
}

/** The holder of extra data: a machine, or VirtualBox itself. Changes are saved at once, and need no session. */
export interface ExtraData {
  getExtraDataKeys(): readonly string[];
  /** Empty if it is not set. */
  getExtraData(key: string): string;
  /** An empty value removes the key. */
  setExtraData(key: string, value: string): Promise<void>;
}

/**
 * IMachine. Each read gives what is on disk now, whichever process put it there. Of a machine that is not
 * `accessible`, only the first four attributes can be read, and it can be unregistered.
 */
export interface Machine extends ExtraData {
  readonly id: string;
  readonly settingsFilePath: string;
  readonly accessible: boolean;
  readonly accessError: VirtualBoxError | undefined;
  readonly name: string;
  readonly settings: Frozen<MachineSettings>;
  /** Absolute. */
  readonly snapshotFolder: string;
  readonly logFolder: string;
  readonly state: MachineState;
  readonly lastStateChange: Date;
  /** Empty unless the state is `Saved`. */
  readonly stateFilePath: string;
  readonly sessionState: SessionState;
  /** `headless` while it runs. */
  readonly sessionName: string;
  /** The process that has the write lock, or 0. */
  readonly sessionPid: number;
  /** The port on which the RDP server listens now. */
  readonly vrdePort: number | undefined;
  readonly rootSnapshot: Snapshot | undefined;
  readonly currentSnapshot: Snapshot | undefined;
  readonly snapshotCount: number;
  readonly currentStateModified: boolean;
  findSnapshot(nameOrId: string): Snapshot;
  /** The medium of an attachment, of this machine or of one of its snapshots. It reads no other machine's file. */
  getMedium(attachment: Pick<MediumAttachment, "mediumId">): Medium | undefined;
  /** One line for each setting that asks for what the emulator lacks, and what happens in its place. */
  getWarnings(): readonly string[];

  /**
   * A `Write` lock fails at once while the machine runs, and waits for another session for `waitMs`, by default
   * until one has kept the lock for a minute. A `Shared` one never waits, and is a write lock if nobody has that.
   */
  lockMachine(type: "Write" | "Shared", options?: { readonly waitMs?: number }): Promise<Session>;
  /** Starts `vm-headless` in the background. It completes once the guest runs, or the teleporter listens. */
  launchVMProcess(options?: { readonly environment?: Readonly<Record<string, string | undefined>> }): Progress;
  /** The clone is saved, and registered unless `register` is false. */
  cloneTo(options: CloneOptions): Progress<Machine>;
  /** Moves the machine's folder into another one. */
  moveTo(baseFolder: string): Progress;
  /** With `deleteFiles`, its settings, logs, saved states and the hard disks that no other machine uses go too. */
  unregister(options?: { readonly deleteFiles?: boolean }): Progress;

  getGuestProperty(name: string): Promise<GuestProperty | undefined>;
  /** Patterns have `*` and `?`, and `|` between them. */
  enumerateGuestProperties(patterns?: string): Promise<readonly GuestProperty[]>;
  setGuestProperty(name: string, value: string, flags?: string): Promise<void>;
  deleteGuestProperty(name: string): Promise<void>;
}

export interface NewMachine {
  readonly name: string;
  /** It chooses the defaults. By default `Other`. */
  readonly osTypeId?: string;
  readonly groups?: readonly string[];
  readonly id?: string;
  /** By default that of the system properties. */
  readonly baseFolder?: string;
  /** In place of the one that `composeMachineFilename` gives. */
  readonly settingsFile?: string;
}

export interface CloneOptions extends Omit<NewMachine, "osTypeId"> {
  /** By default the current state is cloned. */
  readonly snapshot?: Snapshot;
  /** Which snapshots come along: by default none, else those below `snapshot`, or all. */
  readonly mode?: "MachineState" | "MachineAndChildStates" | "AllStates";
  /** Shares the disks of `snapshot` through differencing images. */
  readonly link?: boolean;
  readonly keepMacs?: "All" | "NAT";
  readonly keepDiskNames?: boolean;
  readonly keepHardwareUuid?: boolean;
  readonly register?: boolean;
}

/** Where a drive is. */
export interface DriveSlot {
  /** The controller's name. */
  readonly controller: string;
  readonly port: number;
  readonly device: number;
}

/** The machine of a session, or a new one. Change `settings` in place, then save or discard them. */
export interface MutableMachine extends Machine {
  readonly settings: MachineSettings;
  readonly settingsModified: boolean;
  /**
   * Checks and writes what was changed, and only that. While the machine runs, only what can change then may have:
   * removable media, port forwards, cables, shared folders, the clipboard, the balloon and the description.
   */
  saveSettings(): Promise<void>;
  discardSettings(): void;

  /** With the bus's usual type and port count, which can be changed in the result. */
  addStorageController(name: string, bus: StorageBus): StorageController;
  getStorageControllerByName(name: string): StorageController;
  removeStorageController(name: string): void;
  /** Saving puts a differencing image on a disk that must not change. Flags can be changed in the result. */
  attachDevice(slot: DriveSlot, type: MediumAttachment["type"], medium?: Medium): MediumAttachment;
  detachDevice(slot: DriveSlot): void;
  /** Puts a medium into a DVD or floppy drive, or without one empties it. */
  mountMedium(slot: DriveSlot, medium?: Medium): void;

  /** Of a running machine, it holds the RAM too. The guest runs on while that is written, unless `pause` is set. */
  takeSnapshot(name: string, options?: SnapshotOptions): Progress<Snapshot>;
  /** The machine must not be running. Its current state is lost. */
  restoreSnapshot(snapshot: Snapshot): Progress;
  /** Merges its disks, so that no other snapshot changes, nor the current state. */
  deleteSnapshot(snapshot: Snapshot): Progress;
  /** Saves the running machine and ends its process. */
  saveState(): Progress;
  discardSavedState(options?: { readonly keepFile?: boolean }): Promise<void>;
  adoptSavedState(file: string): Promise<void>;
}

export interface SnapshotOptions {
  readonly description?: string;
  readonly pause?: boolean;
  /** By default a random one. */
  readonly id?: string;
}

/** ISnapshot. */
export interface Snapshot {
  readonly id: string;
  readonly name: string;
  readonly description: string;
  readonly timeStamp: Date;
  /** Whether it holds RAM. */
  readonly online: boolean;
  readonly stateFilePath: string;
  readonly settings: Frozen<HardwareSettings>;
  readonly parent: Snapshot | undefined;
  readonly children: readonly Snapshot[];
  update(changes: { name?: string; description?: string }): Promise<void>;
}

/** ISession. A lock ends with `unlockMachine`, or with its process. */
export interface Session {
  readonly type: "WriteLock" | "Shared";
  readonly state: SessionState;
  readonly machine: MutableMachine;
  /** `undefined` unless the machine runs. */
  readonly console: Console | undefined;
  /** Unsaved settings are discarded. */
  unlockMachine(): Promise<void>;
}
