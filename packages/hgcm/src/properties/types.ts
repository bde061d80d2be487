/** A named text that both the host and the guest can read. */
export interface GuestProperty {
  /** Up to 63 bytes of UTF-8, without `*`, `?` or `|`. */
  readonly name: string;
  /** Up to 1023 bytes of UTF-8. */
  readonly value: string;
  /** Any of TRANSIENT, RDONLYGUEST, RDONLYHOST, READONLY and TRANSRESET, with `, ` between them. */
  readonly flags: string;
  /** When it last changed, in nanoseconds since 1970. No two changes have the same time. */
  readonly timestampNs: bigint;
}

export interface GuestPropertyChange extends GuestProperty {
  /** Then the value and the flags are empty. */
  readonly isDeleted: boolean;
}

/** The host's end of the guest properties. In patterns, `*` is any text, `?` any character, and `|` separates them. */
export interface GuestProperties {
  get(name: string): GuestProperty | undefined;
  /**
   * Without `flags`, an existing property keeps its own.
   * @throws {@link GuestServiceError} for a bad name, value or flag, a read-only property, or one too many.
   */
  set(name: string, value: string, flags?: string): void;
  /** @throws {@link GuestServiceError} if the property is read-only. One that does not exist is no error. */
  delete(name: string): void;
  /** Sorted by name. Without patterns, all of them. */
  enumerate(patterns?: string): GuestProperty[];
  /** Tells of each change by either side. @returns A function that ends the listening. */
  onChange(listener: (change: GuestPropertyChange) => void, patterns?: string): () => void;
}

/** A property that a machine starts with. By default it has no flags, and the time of the start. */
export type InitialGuestProperty = Pick<GuestProperty, "name" | "value"> & Partial<GuestProperty>;
