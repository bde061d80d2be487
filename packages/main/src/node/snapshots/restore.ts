import { existsSync } from "node:fs";
import { fail } from "../../errors.js";
import type { MachineReference } from "../machines/reference.js";
import { announceState, releaseStateFile } from "../machines/saved-state.js";
import * as differencing from "../media/differencing.js";
import { finishMerges } from "./merge.js";
import { copyHardware } from "./moments.js";

/** The machine gets new differencing images on the snapshot's disks, and loses its own. The caller has the write lock. */
export async function restoreSnapshot(
  machine: MachineReference,
  snapshotId: string,
  signal: AbortSignal,
): Promise<void> {
  await finishMerges(machine);
  const { home, file: old } = machine;
  const wanted = old.findSnapshot(snapshotId);
  const stateFile = old.stateFileOf(wanted);
  if (stateFile && !existsSync(stateFile))
    fail("VBOX_E_FILE_ERROR", `The snapshot's saved state '${stateFile}' is missing.`);
  const present = old
    .attachmentsOf(old.element)
    .flatMap(({ mediumId }) => (mediumId && home.findMedium(mediumId, old)) || []);
  const doomed = await differencing.doom(present.filter(({ parent }) => parent));
  await home.withScratch(async (scratch) => {
    const disks = differencing.hardDisksOf(home, old, wanted).filter(differencing.followsSnapshots);
    const children = await differencing.createChildren(disks, old.snapshotFolder, scratch);
    signal.throwIfAborted();
    await scratch.commit((transaction) => {
      const file = machine.fileIn(transaction);
      const [snapshot, oldStateFile] = [file.findSnapshot(snapshotId), file.stateFileOf(file.element)];
      copyHardware(snapshot, file.element);
      file.replaceMedia(file.element, differencing.registerChildren(transaction, children));
      differencing.deleteUnused(transaction, doomed);
      file.setStateFile(file.element, stateFile);
      releaseStateFile(transaction, file, oldStateFile);
      file.setRestingState(stateFile ? "Saved" : "PoweredOff");
      file.currentSnapshot = snapshot;
      file.currentStateModified = false;
      transaction.publish({ type: "OnSnapshotRestored", machineId: file.id, snapshotId });
      announceState(transaction, file);
    });
  });
}
