/** A folder of the host that the guest may mount. */
export interface SharedFolder {
  /** What the guest asks for, in any letter case: up to 255 bytes of UTF-8, without slashes or control characters. */
  readonly name: string;
  readonly hostPath: string;
  readonly readOnly?: boolean;
  /** Whether Guest Additions are asked to mount it by themselves. */
  readonly autoMount?: boolean;
  /** Where they are to mount it. By default they choose. */
  readonly autoMountPoint?: string;
}

/** The host's end of the shared folders. They may change while the machine runs. */
export interface SharedFolders {
  list(): SharedFolder[];
  /** @throws {@link GuestServiceError} if the name is bad or taken, or the folder cannot be opened. */
  add(folder: SharedFolder): void;
  /**
   * Closes the folder. A guest that has it mounted gets errors until one of that name is added again.
   * @throws {@link GuestServiceError} if there is none of that name.
   */
  remove(name: string): void;
}
