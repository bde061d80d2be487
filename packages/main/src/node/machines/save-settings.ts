import { existsSync } from "node:fs";
import type { Frozen, MachineSettings, MediumAttachment } from "../../api/settings.js";
import { fail } from "../../errors.js";
import { checkChangesFit } from "../../settings/changes.js";
import { isSame } from "../../settings/codec.js";
import { createChildren, registerChildren } from "../media/differencing.js";
import { withDisk } from "../media/images.js";
import { MachineFile } from "../store/machine-file.js";
import type { MediumRecord } from "../store/medium-record.js";
import type { Transaction } from "../store/transaction.js";
import { followName } from "./placement.js";
import type { MachineReference } from "./reference.js";

/** A session's settings, as they were read and as they are to be. */
export interface SettingsChange {
  readonly before: Frozen<MachineSettings>;
  readonly after: Frozen<MachineSettings>;
}

/** The file as it would be with the change. Making it checks every changed value. */
export function preview(file: MachineFile, { before, after }: SettingsChange): MachineFile {
  const copy = new MachineFile(file.path, file.root.clone());
  copy.writeSettings(after, before);
  return copy;
}

/**
 * The caller has the write lock, or the machine is a new one.
 * @param andThen - Is part of the same transaction.
 */
export function saveSettings(
  machine: MachineReference,
  change: SettingsChange,
  andThen?: (file: MachineFile, transaction: Transaction) => void,
): Promise<void> {
  const { home, draft, file: old } = machine;
  return home.withScratch(async (scratch) => {
    const next = preview(old, change);
    await checkNetworks(old.settings, next.settings);
    if (old.restingState === "Saved") checkChangesFit("Saved", old.settings, next.settings);
    if (old.snapshots.length > 0 && next.snapshotFolder !== old.snapshotFolder) {
      fail("VBOX_E_INVALID_OBJECT_STATE", "The snapshot folder of a machine with snapshots cannot be changed.");
    }
    const children = await createChildren(await disksToProtect(machine, next), next.snapshotFolder, scratch);
    machine.path = await scratch.commit((transaction) => {
      const file = draft ? addDraft(transaction, draft) : machine.fileIn(transaction);
      const [oldSettings, oldHardware] = [file.settings, file.hardwareOf(file.element)];
      file.writeSettings(change.after, change.before);
      file.replaceMedia(file.element, registerChildren(transaction, children));
      if (!isSame(oldHardware, file.hardwareOf(file.element))) file.currentStateModified = true;
      const isRegistered = machine.isRegisteredIn(transaction) && !draft;
      adoptMedia(transaction, file, newlyAttached(old, file), isRegistered);
      if (!draft) followName(transaction, file, oldSettings);
      if (isRegistered && file.root.isModified)
        transaction.publish({ type: "OnMachineDataChanged", machineId: file.id });
      andThen?.(file, transaction);
      return file.path;
    });
    machine.draft = undefined;
  });
}

/** The NAT itself knows which networks have room for its addresses. */
async function checkNetworks(old: Frozen<MachineSettings>, next: Frozen<MachineSettings>): Promise<void> {
  for (const [
    slot,
    {
      natEngine: { network },
    },
  ] of next.networkAdapters.entries()) {
    if (!network || network === old.networkAdapters[slot].natEngine.network) continue;
    const { checkNatSettings } = await import("@vm/nat");
    try {
      checkNatSettings({ network });
    } catch (error) {
      fail("E_INVALIDARG", (error as Error).message);
    }
  }
}

export function addDraft(transaction: Transaction, { path, root }: MachineFile): MachineFile {
  refuseIfTaken(path);
  return transaction.add(new MachineFile(path, root.clone()));
}

export function refuseIfTaken(path: string): void {
  if (existsSync(path))
    fail("VBOX_E_FILE_ERROR", `Machine settings file '${path}' already exists (VERR_ALREADY_EXISTS)`);
}

function newlyAttached(old: MachineFile, next: MachineFile): MediumAttachment[] {
  const known = new Set(old.attachmentsOf(old.element).map(({ mediumId }) => mediumId));
  return next.attachmentsOf(next.element).filter(({ mediumId }) => mediumId && !known.has(mediumId));
}

/** The new disks that the guest must not write to, and that get a differencing image. */
async function disksToProtect({ home, file }: MachineReference, next: MachineFile): Promise<MediumRecord[]> {
  const disks: MediumRecord[] = [];
  for (const { mediumId, type } of newlyAttached(file, next)) {
    const record = home.medium(mediumId, file);
    if (record.deviceType !== type)
      fail("E_INVALIDARG", `'${record.location}' is a ${record.deviceType} image, not a ${type} one.`);
    if (type !== "HardDisk") continue;
    const isFrozen = record.children.length > 0 || /^(Immutable|MultiAttach)$/.test(record.type);
    if (isFrozen || (await isCompressed(record))) disks.push(record);
  }
  return disks;
}

/** One that cannot be opened is attached as it is, and the start will say what is wrong with it. */
async function isCompressed(record: MediumRecord): Promise<boolean> {
  if (record.format !== "VMDK" || record.type === "Readonly") return false;
  return withDisk(record, ({ variant }) => variant === "stream").catch(() => false);
}

/**
 * Moves media from the global file to the machine's, so that its folder is complete in itself. A hard disk of
 * another machine stays there, since a tree of images has one home.
 */
export function adoptMedia(
  transaction: Transaction,
  file: MachineFile,
  attachments: readonly MediumAttachment[],
  isRegistered: boolean,
): void {
  for (const { mediumId } of attachments) {
    const { base } = transaction.medium(mediumId, file);
    const isGlobal = base.file === transaction.global;
    if (base.file === file || (base.deviceType === "HardDisk" && !isGlobal)) continue;
    base.copyTo(file);
    if (isGlobal && isRegistered) base.remove();
  }
}
