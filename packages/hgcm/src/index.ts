export { ClipboardService } from "./clipboard/service.js";
export type { ClipboardMode, SharedClipboard } from "./clipboard/types.js";
export type {
  Credentials,
  DisplayHint,
  GuestAdditions,
  GuestEvent,
  GuestStatus,
  HeartbeatState,
} from "./device/types.js";
export { VmmDev } from "./device/vmmdev.js";
export type { VmmDevWiring } from "./device/wiring.js";
export { GuestServiceError, type GuestServiceErrorCode } from "./errors.js";
export type {
  FileAccess,
  FileChanges,
  FileFacts,
  FolderPath,
  HostFolder,
  HostFolderFile,
} from "./folders/host-folder.js";
export { SharedFolderService } from "./folders/service.js";
export type { SharedFolderOptions } from "./folders/shares.js";
export type { SharedFolder, SharedFolders } from "./folders/types.js";
export type { HgcmCall, HgcmConnection, HgcmOutcome, HgcmService } from "./hgcm/service.js";
export { GuestPropertyService } from "./properties/service.js";
export type { GuestProperties, GuestProperty, GuestPropertyChange, InitialGuestProperty } from "./properties/types.js";
export { HgcmError, HgcmStatus } from "./status.js";
