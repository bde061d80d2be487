import type { Progress } from "./progress.js";
import type { DeviceType } from "./settings.js";

/** `RAW` is also that of ISO and floppy images. */
export type MediumFormat = "VDI" | "VMDK" | "VHD" | "QCOW" | "RAW";
export type MediumVariant = "Standard" | "Fixed" | "VmdkStreamOptimized";
export type MediumType = "Normal" | "Immutable" | "Writethrough" | "Shareable" | "Readonly" | "MultiAttach";

/** What only the image itself can tell. */
export interface MediumInfo {
  readonly state: "Created" | "LockedRead" | "LockedWrite" | "Inaccessible";
  readonly lastAccessError: string;
  readonly variant: MediumVariant;
  /** Of the file, in bytes. */
  readonly size: number;
  /** As the guest sees it, in bytes. */
  readonly logicalSize: number;
}

export interface NewMedium {
  /** A name without an extension gets that of the format. */
  readonly location: string;
  /** By default the extension decides, and without one the system properties. */
  readonly format?: MediumFormat;
  readonly variant?: MediumVariant;
}

/** A VMDK that stands for a drive of the host. */
export interface RawDisk {
  readonly drive: string;
  /** By their numbers in Linux. Without them the guest gets the whole drive. */
  readonly partitions?: readonly number[];
  /** Refers to each partition's own device. */
  readonly relative?: boolean;
  /** The guest gets its code in place of the drive's. */
  readonly bootSector?: Uint8Array;
}

/** IMedium: a registered image. */
export interface Medium {
  readonly id: string;
  /** The file's name. */
  readonly name: string;
  /** The file's absolute path. */
  readonly location: string;
  readonly deviceType: DeviceType;
  readonly format: MediumFormat;
  readonly type: MediumType;
  readonly description: string;
  /** Whether this differencing image is emptied each time that its machine is switched on. */
  readonly autoReset: boolean;
  readonly properties: Readonly<Record<string, string>>;
  readonly parent: Medium | undefined;
  readonly children: readonly Medium[];
  readonly base: Medium;
  /** The machines that have it attached, now or in a snapshot. */
  readonly machineIds: readonly string[];
  /** The snapshots that have it attached. If it is attached now, the machine's own id comes first. */
  getSnapshotIds(machineId: string): readonly string[];
  refreshState(): Promise<MediumInfo>;
  update(changes: { type?: MediumType; description?: string; autoReset?: boolean }): Promise<void>;
  /** An empty value removes it. */
  setProperty(name: string, value: string): Promise<void>;
  /** Says where the file is now, after another program has moved it. */
  setLocation(location: string): Promise<void>;
  /** To a file, or into a folder. */
  moveTo(location: string): Progress;
  /** Copies the contents, its parents' included, to a new registered image. */
  cloneTo(target: NewMedium): Progress<Medium>;
  /** Copies the contents over those of a registered image, as far as they fit. */
  copyInto(target: Medium): Progress;
  createDiffStorage(target: Pick<NewMedium, "location" | "format">): Progress<Medium>;
  /** To a larger size in bytes. */
  resize(logicalSize: number): Progress;
  /** Frees the blocks that hold only zeros. */
  compact(): Progress;
  /** Folds the `NAME.overlay-N.qcow2` files that checkpoints of `vm-headless` have left into the image. */
  mergeOverlays(): Progress;
  /** Empties a differencing image. */
  reset(): Progress;
  /** Encrypts or, without a new password, decrypts the image and those based on it. */
  changeEncryption(options: EncryptionChange): Progress;
  /** `undefined` unless it is encrypted. */
  getEncryptionSettings(): { readonly cipher: string; readonly passwordId: string } | undefined;
  /** Fails with `VBOX_E_PASSWORD_INCORRECT`. */
  checkEncryptionPassword(password: string): Promise<void>;
  /** Unregisters it, and leaves its file. */
  close(): Promise<void>;
  /** Unregisters it, and deletes its file. */
  deleteStorage(): Progress;
}

export interface EncryptionChange {
  readonly currentPassword?: string;
  /** `AES-XTS256-PLAIN64`, the default, or `AES-XTS128-PLAIN64`. */
  readonly cipher?: string;
  readonly newPassword?: string;
  readonly newPasswordId?: string;
}
