import type { CloneOptions } from "../../api/machine.js";
import { fail } from "../../errors.js";
import type { Task } from "../progress.js";
import { newMacAddress } from "./complete-settings.js";
import type { XmlElement } from "../../xml/element.js";
import { createChildren, followsSnapshots, hardDisksOf, registerChildren } from "../media/differencing.js";
import { copyDurably } from "../media/maintenance.js";
import { copyHardware } from "../snapshots/moments.js";
import type { Scratch } from "../store/home.js";
import { idOf, MachineFile, snapshotTree } from "../store/machine-file.js";
import { copyDisks } from "./clone-disks.js";
import { MachineReference } from "./reference.js";
import { placeNewMachine, register } from "./registration.js";
import { addDraft, adoptMedia } from "./save-settings.js";
import { newStateFile } from "./saved-state.js";

/** Which moments of the source a clone gets. */
export interface ClonePlan {
  /** Becomes its current state. */
  readonly present: XmlElement;
  /** Becomes its first snapshot. */
  readonly root?: XmlElement;
}

export function planClone(file: MachineFile, { snapshot, mode = "MachineState", link }: CloneOptions): ClonePlan {
  const chosen = snapshot && file.findSnapshot(snapshot.id);
  if (link && (!chosen || mode !== "MachineState")) {
    fail("E_INVALIDARG", "A linked clone is made from one snapshot, and takes no others along.");
  }
  if (mode === "AllStates") return { present: file.element, root: file.snapshots[0] };
  if (mode === "MachineState" || !chosen) return { present: chosen ?? file.element };
  const hasCurrentState = snapshotTree(chosen).includes(file.currentSnapshot!);
  return { present: hasCurrentState ? file.element : chosen, root: chosen };
}

export function cloneMachine(source: MachineReference, options: CloneOptions, task: Task): Promise<MachineReference> {
  const { home, file: original } = source;
  const plan = planClone(original, options);
  const { id, path } = placeNewMachine(home, options);
  const clone = new MachineFile(path, original.root.clone());
  keepMoments(clone, plan);
  giveIdentity(clone, id, options);
  return home.withScratch(async (scratch) => {
    scratch.add(clone.snapshotFolder, clone.folder);
    await copyStateFiles(original, clone, scratch);
    const copyOptions = { ...options, scratch, task };
    const disks = options.link
      ? hardDisksOf(home, original, plan.present)
      : await copyDisks(source, clone, copyOptions);
    // A current state that was made from a snapshot's needs images of its own, if that snapshot is still there.
    const needsChildren = options.link || plan.present === plan.root;
    const children = await createChildren(
      needsChildren ? disks.filter(followsSnapshots) : [],
      clone.snapshotFolder,
      scratch,
    );
    task.signal.throwIfAborted();
    await scratch.commit((transaction) => {
      const file = addDraft(transaction, clone);
      file.replaceMedia(file.element, registerChildren(transaction, children));
      const removable = file.moments
        .flatMap((moment) => file.attachmentsOf(moment))
        .filter(({ type }) => type !== "HardDisk");
      adoptMedia(
        transaction,
        file,
        removable.filter(({ mediumId }) => mediumId && transaction.findMedium(mediumId)),
        false,
      );
      if (options.register ?? true) register(file, transaction);
    });
    return new MachineReference(home, id, path);
  });
}

function keepMoments(clone: MachineFile, { present, root }: ClonePlan): void {
  const { element } = clone;
  const [from, first] = [present, root].map(
    (moment) => moment && clone.moments.find((each) => idOf(each) === idOf(moment)),
  );
  if (from !== element) {
    copyHardware(from!, element);
    element.set("stateFile", from!.get("stateFile"));
    clone.currentSnapshot = from;
  }
  const currentSnapshot = clone.currentSnapshot;
  element.find("Snapshot")?.remove();
  if (first) element.append(first, element.find("Hardware"));
  const renamed = clone.snapshots.map((snapshot) => snapshot.set("uuid", `{${crypto.randomUUID()}}`));
  clone.currentSnapshot = renamed.find((snapshot) => snapshot === currentSnapshot);
  element.find("MediaRegistry")?.remove();
}

function giveIdentity(
  clone: MachineFile,
  id: string,
  { name, groups, keepMacs, keepHardwareUuid }: CloneOptions,
): void {
  const [old, settings] = [clone.settings, clone.copySettings()];
  Object.assign(settings, { name, groups: groups?.length ? groups : ["/"], snapshotFolder: "Snapshots" });
  clone.writeSettings(settings, old);
  const newAddresses = new Map<string, string>();
  for (const moment of clone.moments) {
    clone.changeHardware(moment, (hardware) => {
      hardware.hardwareUuid = keepHardwareUuid ? hardware.hardwareUuid || clone.id : "";
      // A saved state brings its own addresses, and lets only the first card's setting differ.
      for (const adapter of hardware.networkAdapters.slice(0, moment.get("stateFile") ? 1 : undefined)) {
        if (!adapter.macAddress || keepMacs === "All" || (keepMacs === "NAT" && adapter.attachmentType === "NAT"))
          continue;
        if (!newAddresses.has(adapter.macAddress)) newAddresses.set(adapter.macAddress, newMacAddress());
        adapter.macAddress = newAddresses.get(adapter.macAddress)!;
      }
    });
  }
  clone.element.set("uuid", `{${id}}`);
  clone.setRestingState("PoweredOff");
}

async function copyStateFiles(original: MachineFile, clone: MachineFile, scratch: Scratch): Promise<void> {
  const copies = new Map<string, string>();
  for (const moment of clone.moments) {
    const path = original.stateFileOf(moment);
    if (path && !copies.has(path)) {
      const copy = newStateFile(clone);
      scratch.add(copy);
      await copyDurably(path, copy);
      copies.set(path, copy);
    }
    clone.setStateFile(moment, path && copies.get(path));
  }
}
