/** The size and place that the guest is asked to give a monitor. */
export interface DisplayHint {
  /** By default 0, the first. */
  readonly monitor?: number;
  /** 0 leaves it as it is. */
  readonly width: number;
  readonly height: number;
  readonly bitsPerPixel?: number;
  /** By default true. */
  readonly isEnabled?: boolean;
  readonly origin?: { readonly x: number; readonly y: number };
}

/** Each text has up to 127 bytes of UTF-8. */
export interface Credentials {
  readonly user: string;
  readonly password: string;
  readonly domain?: string;
  /** Whether somebody at the guest's console may still log on. By default true. */
  readonly allowLocalLogon?: boolean;
}

/** `off` until the guest's driver starts it and after it stops it; `flatlined` while the beats are overdue. */
export type HeartbeatState = "off" | "alive" | "flatlined";

/** What the guest has told of itself. */
export interface GuestStatus {
  /** As in VirtualBox: 0 for no driver, 1 with the driver, 2 with the system service, 3 with the desktop's client. */
  readonly runLevel: 0 | 1 | 2 | 3;
  /** The driver's version, such as `6.0.0`, and its revision. */
  readonly version?: string;
  readonly revision?: number;
  readonly heartbeat: HeartbeatState;
  /** The memory that the guest is asked to give up, and that it has given up. */
  readonly balloonTargetMib: number;
  readonly balloonMib: number;
  /** Only the system service of VirtualBox's Guest Additions reports it. */
  readonly freeMemoryMib?: number;
}

export type GuestEvent =
  | { readonly kind: "heartbeat"; readonly state: HeartbeatState }
  | { readonly kind: "run-level"; readonly runLevel: GuestStatus["runLevel"] }
  /** The guest has reached the balloon's target. */
  | { readonly kind: "balloon"; readonly balloonMib: number };

/** The host's end of the guest's driver. A bad value is refused with a {@link GuestServiceError}. */
export interface GuestAdditions {
  readonly status: GuestStatus;
  /** Asks the guest to give up so much of its memory, at most three quarters of it. */
  setBalloon(sizeMib: number): void;
  setDisplayHint(hint: DisplayHint): void;
  /** The guest can read them once. They are never saved, and empty texts withdraw them. */
  setCredentials(credentials: Credentials): void;
  /** @returns A function that ends the listening. */
  onEvent(listener: (event: GuestEvent) => void): () => void;
}
