import type { DeviceType, Machine, Medium, Snapshot } from "@vm/main";
import { fail } from "../errors.js";
import { MediumObject, type MachineObject } from "./objects.js";
import { Task } from "./progress.js";

/* SOAP clients unregister a machine and delete its files in two calls, where the Main API has one. */

function mediaOf(machine: Machine): Medium[] {
  const withDescendants = (snapshot: Snapshot): Snapshot[] => [snapshot, ...snapshot.children.flatMap(withDescendants)];
  const moments = [machine, ...(machine.rootSnapshot ? withDescendants(machine.rootSnapshot) : [])];
  const attachments = moments
    .flatMap(({ settings }) => settings.storageControllers)
    .flatMap((each) => each.attachments);
  const byId = new Map(attachments.map((attachment) => [attachment.mediumId, machine.getMedium(attachment)]));
  return [...byId.values()].filter((medium) => medium !== undefined);
}

export async function unregister(object: MachineObject, mode: string): Promise<MediumObject[]> {
  const { vbox, machine } = object;
  const media = machine.accessible ? mediaOf(machine) : [];
  const ofTypes = (...types: DeviceType[]): MediumObject[] =>
    media.filter(({ deviceType }) => types.includes(deviceType)).map((medium) => new MediumObject(vbox, medium));
  const [disks, all] = [ofTypes("HardDisk"), ofTypes("HardDisk", "DVD", "Floppy")];
  const settingsFile = machine.settingsFilePath;
  await machine.unregister();
  object.unregistered = { settingsFile, diskIds: disks.map(({ key }) => key) };
  return mode === "Full" ? all : mode === "DetachAllReturnHardDisksOnly" ? disks : [];
}

/** Hard disks that are not in the list stay. Images of DVDs and floppies always do. */
export function deleteConfig({ vbox, unregistered }: MachineObject, media: MediumObject[]): Task {
  if (!unregistered) fail("VBOX_E_INVALID_VM_STATE", "Cannot delete settings of a registered machine");
  const keptIds = unregistered.diskIds.filter((id) => !media.some(({ key }) => key === id));
  const opened = vbox.openMachine(unregistered.settingsFile);
  if (keptIds.length > 0 && opened.snapshotCount > 0) {
    fail("VBOX_E_NOT_SUPPORTED", "A machine with snapshots is deleted with all its hard disks. Pass them all.");
  }
  return Task.doing("Deleting files", async () => {
    const machine = await vbox.registerMachine(opened);
    if (keptIds.length > 0) await detach(machine, keptIds);
    await machine.unregister({ deleteFiles: true });
  });
}

async function detach(machine: Machine, mediumIds: readonly string[]): Promise<void> {
  const session = await machine.lockMachine("Write");
  try {
    for (const controller of session.machine.settings.storageControllers) {
      controller.attachments = controller.attachments.filter(({ mediumId }) => !mediumIds.includes(mediumId));
    }
    await session.machine.saveSettings();
  } finally {
    await session.unlockMachine();
  }
}
