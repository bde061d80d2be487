import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { NewMachine } from "../../api/machine.js";
import { fail } from "../../errors.js";
import { completeSettings } from "./complete-settings.js";
import { SETTINGS_VERSION } from "../../settings/machine.js";
import { applyOsDefaults, findOsType } from "../../settings/os-types.js";
import { checkValue, name as nameScalar, parseUuid, uuid } from "../../settings/scalars.js";
import { XmlElement } from "../../xml/element.js";
import { deleteUnused, doom, type Doomed } from "../media/differencing.js";
import { refuseTwin } from "../media/registration.js";
import type { Home } from "../store/home.js";
import { previousOf, temporaryOf } from "../store/journal.js";
import { MachineFile, timeStamp } from "../store/machine-file.js";
import { MediumRecord } from "../store/medium-record.js";
import { canonicalPath, isInside } from "../store/paths.js";
import { newDocument } from "../store/settings-file.js";
import type { Transaction } from "../store/transaction.js";
import { composeMachineFilename } from "./placement.js";
import { MachineReference } from "./reference.js";
import { refuseIfTaken } from "./save-settings.js";

/** Logs, and what killed saves and conversions have left. */
const LEFTOVER = /^VBox\.log(\.\d+)?$|^\..*\.partial$/;

export function placeNewMachine(home: Home, options: NewMachine): { id: string; path: string } {
  const { name, groups, baseFolder, settingsFile, id } = options;
  checkValue(nameScalar, name, "name");
  if (id) checkValue(uuid, id, "id");
  if (id && home.global.machinePaths.has(parseUuid(id)!))
    fail("VBOX_E_OBJECT_IN_USE", `A machine with UUID {${id}} already exists.`);
  const path = settingsFile ? canonicalPath(settingsFile) : composeMachineFilename(home, name, groups?.[0], baseFolder);
  refuseIfTaken(path);
  return { id: parseUuid(id) ?? crypto.randomUUID(), path };
}

export function draftMachine(home: Home, options: NewMachine): MachineReference {
  const { name, groups = [] } = options;
  const osType = findOsType(options.osTypeId || "Other");
  const { id, path } = placeNewMachine(home, options);
  const attributes = {
    uuid: `{${id}}`,
    name,
    OSType: osType.id,
    snapshotFolder: "Snapshots",
    lastStateChange: timeStamp(),
  };
  const element = new XmlElement("Machine", attributes);
  element.ensure("Hardware/Memory").set("RAMSize", "128");
  const draft = new MachineFile(path, newDocument(SETTINGS_VERSION, element));
  const [old, settings] = [draft.settings, draft.copySettings()];
  applyOsDefaults(settings, osType);
  if (groups.length > 0) settings.groups = [...groups];
  completeSettings(settings, old);
  draft.writeSettings(settings, old);
  return new MachineReference(home, id, path, draft);
}

export function register(file: MachineFile, transaction: Transaction): void {
  const { global } = transaction;
  const twin = [...global.machinePaths].find(([id, path]) => id === file.id || path === file.path);
  if (twin) {
    const problem = `Trying to register the machine '${file.path}', which has the same UUID or file as an existing one`;
    fail("VBOX_E_OBJECT_IN_USE", `${problem}: '${twin[1]}'`);
  }
  for (const base of MediumRecord.basesOf(file)) reconcile(transaction, base);
  global.setMachinePath(file.id, file.path);
  transaction.publish({ type: "OnMachineRegistered", machineId: file.id, registered: true });
}

/** A medium of the new machine may be known already. A tree of hard disks must end up in one file. */
function reconcile(transaction: Transaction, base: MediumRecord): void {
  const known = transaction.findMedium(base.id);
  if (base.deviceType !== "HardDisk") return known?.file === transaction.global ? known.remove() : undefined;
  const twin = known ?? transaction.findMedium(base.location);
  if (!twin) return;
  if (twin.id !== base.id || canonicalPath(twin.location) !== canonicalPath(base.location)) refuseTwin(base, twin);
  const [kept, dropped] = twin.file === transaction.global ? [base, twin] : [twin, base];
  for (const record of dropped.tree.slice(1)) {
    const find = (id: string): MediumRecord | undefined => kept.tree.find((each) => each.id === id);
    if (!find(record.id))
      find(record.parent!.id)!.addChild(record).element.set("autoReset", record.element.get("autoReset"));
  }
  dropped.remove();
}

/** The caller has the write lock. */
export async function unregister(machine: MachineReference, deleteFiles: boolean): Promise<void> {
  const { home, id } = machine;
  const isAccessible = home.machineWithId(id) !== undefined;
  const doomed = deleteFiles && isAccessible ? await doomDisks(machine) : [];
  await home.transact((transaction) => {
    if (!machine.isRegisteredIn(transaction))
      fail("VBOX_E_OBJECT_NOT_FOUND", `The machine ${machine.label} is not registered.`);
    const file = isAccessible ? machine.fileIn(transaction) : undefined;
    transaction.global.setMachinePath(id, undefined);
    transaction.publish({ type: "OnMachineRegistered", machineId: id, registered: false });
    if (!file) return;
    deleteUnused(transaction, doomed);
    // What others still need, and after a deletion whatever is left, stays known.
    for (const base of MediumRecord.basesOf(file).filter(({ deviceType }) => deviceType === "HardDisk")) {
      const isNeeded = base.tree.some((record) => transaction.usersOf(record.id).length > 0);
      if (isNeeded || deleteFiles) base.copyTo(transaction.global);
    }
    if (deleteFiles) transaction.remove(...ownFiles(file));
  });
}

/** Children come before their parents. A disk that is meant for many machines is left. */
function doomDisks({ home, file }: MachineReference): Promise<Doomed[]> {
  const attached = [...file.usedMedia].flatMap((id) => home.findMedium(id, file) ?? []);
  const isOwn = (record: MediumRecord): boolean =>
    file.usedMedia.has(record.id) || isInside(file.folder, record.location);
  const isShared = (record: MediumRecord): boolean =>
    /^(Immutable|MultiAttach|Shareable|Readonly)$/.test(record.type) ||
    home.usersOf(record.id).some(({ id }) => id !== file.id);
  const chains = attached
    .filter(({ deviceType }) => deviceType === "HardDisk")
    .flatMap((disk) => [disk, ...disk.ancestors]);
  const disks = [...new Map(chains.map((record) => [record.id, record])).values()].filter(
    (disk) => isOwn(disk) && !isShared(disk),
  );
  return doom(disks.sort((first, second) => second.ancestors.length - first.ancestors.length));
}

/** Folders come last, and go only if they are empty. */
function ownFiles(file: MachineFile): string[] {
  const folders = [file.snapshotFolder, file.logFolder, file.folder];
  const leftovers = folders.flatMap((folder) =>
    list(folder)
      .filter((name) => LEFTOVER.test(name))
      .map((name) => join(folder, name)),
  );
  const states = file.moments
    .flatMap((moment) => file.stateFileOf(moment) ?? [])
    .filter((path) => file.ownsStateFile(path));
  return [...states, ...leftovers, file.path, previousOf(file.path), temporaryOf(file.path), ...folders];
}

function list(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
