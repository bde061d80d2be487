export { Ahci } from "./ahci/device.js";
export type { AtaDrive } from "./ata/command.js";
export { FloppyController } from "./floppy/device.js";
export { floppyDriveType } from "./floppy/media.js";
export { Piix3Ide } from "./ide/device.js";
