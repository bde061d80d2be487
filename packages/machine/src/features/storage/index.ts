import { memoryFiles, type DiskFiles } from "@vm/disk";
import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { StateOrigin } from "../../state/occasion.js";
import { extraSettingsOf } from "../advanced/extra-data.js";
import type { Install } from "../feature.js";
import { DriveChanger } from "./changer.js";
import { installControllers } from "./controllers.js";
import { openImages, type ImageHost } from "./drive-image.js";
import { DrivePort } from "./drive-port.js";
import type { Drive } from "./drive.js";
import { Keyring } from "./keyring.js";
import { addSaving } from "./saving.js";
import { driveName, placeDisks, type DiskConfig } from "./settings.js";

export { storageSettings } from "./settings.js";
export type { DiskConfig, StorageConfig } from "./settings.js";

export interface StorageHost {
  /** Where the images of the `disks` setting are. In a browser, use `memoryFiles` of `@vm/disk`. */
  readonly diskFiles?: DiskFiles;
}

export interface StorageControls {
  /**
   * Puts an image in a CD or floppy drive, or empties it.
   * @param drive - Its controller and unit, as in `ide2` or `floppy0`.
   * @param options - With `force`, also a disc that the guest has locked in.
   */
  changeMedium(drive: string, file: string | undefined, options?: { readonly force?: boolean }): Promise<void>;
  /**
   * Pauses the guest and closes all images while `change` runs, and then opens those that it gives for the same drives.
   * A hard disk must read as before. If that fails, the old images are opened again.
   */
  changeDisks(change: () => Promise<readonly DiskConfig[]>): Promise<void>;
  /** Unlocks the encrypted disks whose password has this ID. A guest that was waiting for them goes on. */
  addPassword(id: string, password: string): Promise<void>;
  /** Forgets one password, or all. The guest is paused when it next uses such a disk. */
  removePassword(id?: string): void;
  /** The IDs of the passwords that the machine's disks need and it does not have. */
  missingPasswords(): string[];
}

export async function prepareStorage(
  config: CheckedConfig,
  host: MachineHost,
  origin?: StateOrigin,
): Promise<Install<StorageControls>> {
  const disks = placeDisks(config.disks);
  const imageHost: ImageHost = {
    files: host.diskFiles ?? memoryFiles({}, { getRandomValues: (bytes) => host.fillRandom(bytes) }),
    allowFolders: config.diskFolders,
    report: (message) => host.report(message),
  };
  const identities = extraSettingsOf(config).drives;
  for (const name of identities.keys()) {
    if (!disks.map(driveName).includes(name))
      host.report(`The extra data describes a drive at ${name}, which is empty.`);
  }
  // A machine that resumes opens its images once the state has said what they must be.
  const images = origin ? [] : await openImages(imageHost, disks);

  return (context) => {
    const keyring = new Keyring(() => drives.flatMap(({ image }) => image?.disk ?? []));
    const { clock, log } = context.pc;
    const shared = {
      ...{ clock, log, host, keyring },
      isClockVirtual: config.clock === "virtual",
      pause: () => context.machine.pause(),
      expectHostIo: () => context.expectHostIo(),
    };
    const drives: Drive[] = disks.map((disk, index) => {
      const port = new DrivePort({ ...shared, disk: () => drive.image?.disk });
      const drive: Drive = { config: disk, port, image: images[index] };
      context.onEnd(() => port.close().then(() => drive.image?.close()));
      return drive;
    });
    const changer = new DriveChanger(imageHost, drives, context.machine);
    context.onEnd(() => changer.close());
    installControllers(context.pc, drives, identities);
    if (drives.length > 0) addSaving(context, { host: imageHost, drives, changer }, origin);
    return {
      changeMedium: (...parameters) => changer.changeMedium(...parameters),
      changeDisks: (change) => changer.changeDisks(change),
      async addPassword(id: string, password: string): Promise<void> {
        await changer.inTurn(() => keyring.add(id, password));
        for (const { port } of drives) port.retry();
      },
      removePassword: (id) => keyring.remove(id),
      missingPasswords: () => keyring.missing,
    };
  };
}
