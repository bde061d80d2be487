export { Ahci } from "./ahci/device.js";
export type { AtaDrive, DriveIdentity } from "./ata/command.js";
export type { MediaController } from "./controller.js";
export { FloppyController } from "./floppy/device.js";
export { floppyDriveType } from "./floppy/media.js";
export { Piix3Ide } from "./ide/device.js";
