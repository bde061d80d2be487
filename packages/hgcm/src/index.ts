export type { ClipboardMode, SharedClipboard } from "./clipboard/types.js";
export type {
  Credentials,
  DisplayHint,
  GuestAdditions,
  GuestEvent,
  GuestStatus,
  HeartbeatState,
} from "./device/types.js";
export { GuestServiceError, type GuestServiceErrorCode } from "./errors.js";
export type { SharedFolder, SharedFolders } from "./folders/types.js";
export type { GuestProperties, GuestProperty, GuestPropertyChange } from "./properties/types.js";
