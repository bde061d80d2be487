import { existsSync, mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { fail } from "../../errors.js";
import type { MachineFile } from "../store/machine-file.js";
import type { Transaction } from "../store/transaction.js";
import { isTransient, storedProperties, storeProperties } from "./guest-properties.js";
import type { MachineReference } from "./reference.js";

/** Named after the time, as VirtualBox does it. */
export function newStateFile({ snapshotFolder }: MachineFile): string {
  mkdirSync(snapshotFolder, { recursive: true });
  const nanoseconds = String(process.hrtime.bigint() % 1_000_000n).padStart(6, "0");
  return join(snapshotFolder, `${new Date().toISOString().slice(0, -1).replace(/[:.]/g, "-")}${nanoseconds}Z.sav`);
}

/** A machine and its snapshots can share a state file, so it goes only when none of them names it. */
export function releaseStateFile(transaction: Transaction, file: MachineFile, path: string | undefined): void {
  if (path === undefined || !file.ownsStateFile(path)) return;
  if (file.moments.every((moment) => file.stateFileOf(moment) !== path)) transaction.remove(path);
}

export function announceState(transaction: Transaction, file: MachineFile): void {
  transaction.publish({ type: "OnMachineStateChanged", machineId: file.id, state: file.restingState });
}

export function discardSavedState(machine: MachineReference, keepFile: boolean): Promise<void> {
  return machine.edit((file, transaction) => {
    const path = file.stateFileOf(file.element);
    if (!path) {
      const reason = `the machine is not in the Saved state (machine state: ${file.restingState})`;
      fail("VBOX_E_INVALID_VM_STATE", `Cannot discard the saved state as ${reason}`);
    }
    file.setStateFile(file.element, undefined);
    file.setRestingState("PoweredOff");
    file.currentStateModified = true;
    storeProperties(
      file,
      storedProperties(file).filter((property) => !isTransient(property)),
    );
    if (!keepFile) releaseStateFile(transaction, file, path);
    announceState(transaction, file);
  });
}

export function adoptSavedState(machine: MachineReference, path: string): Promise<void> {
  return machine.edit((file, transaction) => {
    if (file.restingState === "Saved")
      fail("VBOX_E_INVALID_VM_STATE", "The machine has a saved state. Discard that first.");
    if (!existsSync(path)) fail("VBOX_E_FILE_ERROR", `The saved state '${path}' does not exist.`);
    file.setStateFile(file.element, resolve(path));
    file.setRestingState("Saved");
    announceState(transaction, file);
  });
}
