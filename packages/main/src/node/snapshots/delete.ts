import { fail } from "../../errors.js";
import type { Task } from "../progress.js";
import type { XmlElement } from "../../xml/element.js";
import { isRunning } from "../machines/access.js";
import { MachineReference } from "../machines/reference.js";
import { releaseStateFile } from "../machines/saved-state.js";
import { deleteUnused, doom, followsSnapshots, reread } from "../media/differencing.js";
import { MERGE_PENDING } from "../media/images.js";
import { childSnapshots, parentSnapshot, type MachineFile } from "../store/machine-file.js";
import type { MediumRecord } from "../store/medium-record.js";
import { finishMerges } from "./merge.js";

/**
 * The snapshot leaves the settings first, in one step, and its images are marked. Merging them then changes nothing
 * that anybody reads, and is taken up again if it is cut short. The caller has the write lock, and no disk is open.
 */
export async function deleteSnapshot(machine: MachineReference, snapshotId: string, task: Task): Promise<void> {
  await finishMerges(machine);
  const { home, file: old } = machine;
  const target = old.findSnapshot(snapshotId);
  refuseIfRootOfBranches(old, target);
  const attached = old.attachmentsOf(target).filter(({ type }) => type === "HardDisk");
  const disks = attached.flatMap(({ mediumId }) => home.findMedium(mediumId, old) ?? []).filter(followsSnapshots);
  for (const disk of disks) refuseIfCloned(machine, disk);
  const doomed = await doom(disks.filter(({ parent, children }) => parent && children.length === 0));
  task.signal.throwIfAborted();

  await machine.edit((file, transaction) => {
    const snapshot = file.findSnapshot(snapshotId);
    const stateFile = file.stateFileOf(snapshot);
    if (file.currentSnapshot === snapshot) {
      file.currentSnapshot = parentSnapshot(snapshot);
      file.currentStateModified = true;
    }
    const siblings = snapshot.parent!;
    for (const child of childSnapshots(snapshot)) siblings.append(child, snapshot);
    snapshot.remove();
    if (siblings.content.length === 0) siblings.remove();
    releaseStateFile(transaction, file, stateFile);
    for (const disk of disks.map((stale) => reread(transaction, stale))) {
      const isMergeable = disk.parent ? disk.children.length > 0 : disk.children.length === 1 && disk.type === "Normal";
      if (isMergeable && transaction.usersOf(disk.id).length === 0) disk.setProperty(MERGE_PENDING, file.id);
    }
    deleteUnused(transaction, doomed);
    transaction.publish({ type: "OnSnapshotDeleted", machineId: file.id, snapshotId });
  });
  await finishMerges(machine, task.onProgress);
}

/** A machine has one first snapshot, and its current state descends from that. */
function refuseIfRootOfBranches(file: MachineFile, snapshot: XmlElement): void {
  const childCount = childSnapshots(snapshot).length;
  if (parentSnapshot(snapshot) || childCount + Number(file.currentSnapshot === snapshot) < 2) return;
  const reason =
    childCount > 1 ? "it has more than one child snapshot" : "it is the current snapshot and has one child snapshot";
  const subject = `Snapshot '${snapshot.get("name")}' of the machine '${file.name}'`;
  fail("VBOX_E_INVALID_OBJECT_STATE", `${subject} cannot be deleted, because it is the first one and ${reason}`);
}

function refuseIfCloned({ home, id }: MachineReference, disk: MediumRecord): void {
  const usersOf = (records: readonly MediumRecord[]): MachineFile[] =>
    records.flatMap((record) => home.usersOf(record.id));
  for (const child of disk.children) {
    const users = usersOf(child.tree);
    if (users.length === 0 || users.some((user) => user.id === id)) continue;
    fail(
      "VBOX_E_OBJECT_IN_USE",
      `The snapshot cannot be deleted, because the linked clone '${users[0].name}' is based on it.`,
    );
  }
  const reader = usersOf(disk.tree).find(
    (user) => user.id !== id && isRunning(new MachineReference(home, user.id, user.path)),
  );
  if (reader)
    fail("VBOX_E_OBJECT_IN_USE", `The snapshot cannot be deleted while the linked clone '${reader.name}' runs.`);
}
