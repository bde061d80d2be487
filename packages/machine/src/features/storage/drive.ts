import type { MediaController } from "@vm/devices";
import type { DriveImage } from "./drive-image.js";
import type { DrivePort } from "./drive-port.js";
import type { PlacedDisk } from "./settings.js";

export interface Drive {
  config: PlacedDisk;
  readonly port: DrivePort;
  /** None in an empty drive, and none before a resumed machine has loaded its state. */
  image: DriveImage | undefined;
  /** That of a CD or floppy drive. */
  controller?: MediaController;
}
