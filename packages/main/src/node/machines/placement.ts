import { existsSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import type { Frozen, MachineSettings } from "../../api/settings.js";
import { fail } from "../../errors.js";
import { previousOf } from "../store/journal.js";
import type { MachineFile } from "../store/machine-file.js";
import { canonicalPath, fileNameFor, folderFor, isInside } from "../store/paths.js";
import type { Registry } from "../store/registry.js";
import type { Transaction } from "../store/transaction.js";

export function composeMachineFilename(registry: Registry, name: string, group = "/", baseFolder?: string): string {
  const base = baseFolder ? resolve(baseFolder) : registry.global.systemProperties.defaultMachineFolder;
  return canonicalPath(join(base, folderFor(name, group), `${fileNameFor(name)}.vbox`));
}

/** A file and a folder that were named after the machine and its first group follow a change of those. */
export function followName(transaction: Transaction, file: MachineFile, old: Frozen<MachineSettings>): void {
  const { name, groups } = file.settings;
  if (name === old.name && groups[0] === old.groups[0]) return;
  const oldTail = [folderFor(old.name, old.groups[0]), folderFor(old.name, "/")].find((tail) =>
    file.folder.endsWith(sep + tail),
  );
  const folder = oldTail ? join(file.folder.slice(0, -oldTail.length), folderFor(name, groups[0])) : file.folder;
  const hasOldName = basename(file.path) === `${fileNameFor(old.name)}.vbox`;
  relocate(transaction, file, join(folder, hasOldName ? `${fileNameFor(name)}.vbox` : basename(file.path)));
}

/** Moves a machine's folder and file, and corrects every path that leads into the folder. */
export function relocate(transaction: Transaction, file: MachineFile, path: string): void {
  const [oldPath, oldFolder, folder] = [file.path, file.folder, dirname(path)];
  if (path === oldPath) return;
  const moved = (old: string): string => (isInside(oldFolder, old) ? join(folder, relative(oldFolder, old)) : old);
  const taken = folder === oldFolder ? path : folder;
  if (existsSync(taken))
    fail("VBOX_E_FILE_ERROR", `Could not rename '${oldFolder}' to '${taken}' (VERR_ALREADY_EXISTS)`);
  if (folder !== oldFolder) refuseSharedFolder(transaction, file, folder);

  const media = [...transaction.mediumRecords(file)].map((record) => ({ record, location: moved(record.location) }));
  const states = file.moments.map((moment) => ({ moment, stateFile: file.stateFileOf(moment) }));
  const snapshotFolder = moved(file.snapshotFolder);
  file.path = path;
  transaction.add(file);
  for (const { record, location } of media) if (record.location !== location) record.location = location;
  for (const { moment, stateFile } of states) file.setStateFile(moment, stateFile && moved(stateFile));
  if (file.snapshotFolder !== snapshotFolder) file.element.set("snapshotFolder", file.store(snapshotFolder));
  if (transaction.global.machinePaths.has(file.id)) transaction.global.setMachinePath(file.id, path);
  transaction.move(oldFolder, folder);
  transaction.move(moved(oldPath), path);
  if (moved(oldPath) !== path) transaction.remove(previousOf(moved(oldPath)));
}

/** A machine that is named like a group has that group's machines inside its folder. */
function refuseSharedFolder(registry: Registry, { id, folder }: MachineFile, destination: string): void {
  const others = [...registry.global.machinePaths].filter(([other]) => other !== id).map(([, path]) => path);
  const guest = [registry.globalPath, destination, ...others].find((path) => isInside(folder, path));
  if (guest) fail("VBOX_E_OBJECT_IN_USE", `The folder '${folder}' cannot be moved, because '${guest}' is inside it.`);
}
