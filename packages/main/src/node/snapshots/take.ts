import type { SnapshotOptions } from "../../api/machine.js";
import { fail } from "../../errors.js";
import { textOf } from "../../settings/codec.js";
import { checkValue, name as nameScalar, parseUuid, uuid } from "../../settings/scalars.js";
import { XmlElement } from "../../xml/element.js";
import type { MachineReference } from "../machines/reference.js";
import { createChildren, followsSnapshots, hardDisksOf, registerChildren } from "../media/differencing.js";
import type { Scratch } from "../store/home.js";
import { idOf, parentSnapshot, timeStamp, type MachineFile } from "../store/machine-file.js";
import { finishMerges } from "./merge.js";
import { copyHardware } from "./moments.js";

/** VirtualBox's. */
const MAX_DEPTH = 250;

export const snapshotDescription = textOf("Description");

/** The element of a snapshot that could be taken now, without its hardware. */
export function draftSnapshot(file: MachineFile, name: string, { id, description = "" }: SnapshotOptions): XmlElement {
  checkValue(nameScalar, name, "name");
  if (id) checkValue(uuid, id, "id");
  if (id && file.snapshots.some((snapshot) => idOf(snapshot) === parseUuid(id))) {
    fail("VBOX_E_OBJECT_IN_USE", `A snapshot with UUID {${id}} already exists.`);
  }
  let depth = 0;
  for (let snapshot = file.currentSnapshot; snapshot; snapshot = parentSnapshot(snapshot)) depth++;
  if (depth >= MAX_DEPTH)
    fail("VBOX_E_INVALID_OBJECT_STATE", `A line of snapshots is at most ${MAX_DEPTH} long. Delete one.`);
  const draft = new XmlElement("Snapshot", {
    uuid: `{${parseUuid(id) ?? crypto.randomUUID()}}`,
    name,
    timeStamp: timeStamp(),
  });
  snapshotDescription.write(draft, description);
  return draft;
}

/**
 * The snapshot gets the machine's disks, and the machine new differencing images on them. The caller has the write
 * lock, and no disk is open.
 * @param stateFile - The RAM of a running machine. A saved one shares its own file with the snapshot.
 */
export async function takeSnapshot(
  machine: MachineReference,
  draft: XmlElement,
  scratch: Scratch,
  stateFile?: string,
): Promise<void> {
  await finishMerges(machine);
  const { home, file: old } = machine;
  const children = await createChildren(
    hardDisksOf(home, old, old.element).filter(followsSnapshots),
    old.snapshotFolder,
    scratch,
  );
  await scratch.commit((transaction) => {
    const file = machine.fileIn(transaction);
    const { element } = file;
    const parent = file.currentSnapshot ?? element.find("Snapshot");
    const snapshot = parent
      ? parent.ensure("Snapshots").append(draft)
      : element.append(draft, element.find("Hardware"));
    copyHardware(element, snapshot);
    file.setStateFile(snapshot, stateFile ?? file.stateFileOf(element));
    file.replaceMedia(element, registerChildren(transaction, children));
    file.currentSnapshot = snapshot;
    file.currentStateModified = stateFile !== undefined;
    transaction.publish({ type: "OnSnapshotTaken", machineId: file.id, snapshotId: idOf(snapshot) });
  });
}
