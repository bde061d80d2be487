import { join } from "node:path";
import { fail } from "../../errors.js";
import type { XmlElement } from "../../xml/element.js";
import type { Scratch } from "../store/home.js";
import type { MachineFile } from "../store/machine-file.js";
import type { MediumRecord, NewRecord } from "../store/medium-record.js";
import type { Registry } from "../store/registry.js";
import type { Transaction } from "../store/transaction.js";
import { childFormatOf, createChildImage, extensionOf, filesOf } from "./images.js";

/** Some room stays below the 255 images that a chain may have. */
const MAX_CHAIN_LENGTH = 252;

/** A differencing image that is on disk, and not yet in the registry. */
export interface NewChild extends NewRecord {
  readonly parent: MediumRecord;
}

/** A medium that is about to be deleted, with its files. */
export interface Doomed {
  readonly record: MediumRecord;
  readonly files: readonly string[];
}

export function hardDisksOf(registry: Registry, file: MachineFile, moment: XmlElement): MediumRecord[] {
  const attachments = file.attachmentsOf(moment).filter(({ type, mediumId }) => type === "HardDisk" && mediumId);
  return attachments.map(({ mediumId }) => registry.medium(mediumId, file));
}

export const followsSnapshots = ({ base }: MediumRecord): boolean =>
  !/^(Writethrough|Shareable|Readonly)$/.test(base.type);

export async function createChildren(
  parents: readonly MediumRecord[],
  folder: string,
  scratch: Scratch,
): Promise<NewChild[]> {
  const children: NewChild[] = [];
  for (const parent of parents) {
    if (parent.ancestors.length + 1 >= MAX_CHAIN_LENGTH) {
      fail(
        "VBOX_E_INVALID_OBJECT_STATE",
        `'${parent.base.location}' has a chain of ${MAX_CHAIN_LENGTH} images. Delete a snapshot.`,
      );
    }
    const [id, format] = [crypto.randomUUID(), childFormatOf(parent)];
    const child = { id, format, parent, location: join(folder, `{${id}}${extensionOf(format)}`) };
    scratch.add(child.location);
    await createChildImage(parent, child);
    children.push(child);
  }
  return children;
}

/** @returns Each child's id by its parent's. */
export function registerChildren(transaction: Transaction, children: readonly NewChild[]): Map<string, string> {
  for (const child of children) {
    const parent = reread(transaction, child.parent);
    const record = parent.addChild(child);
    if (parent.autoReset || (!parent.parent && parent.type === "Immutable")) record.element.set("autoReset", "true");
    announce(transaction, record, true);
  }
  return new Map(children.map(({ id, parent }) => [parent.id, id]));
}

/** The same medium as another view of the files has it. */
export function reread(registry: Registry, { id, file }: Pick<MediumRecord, "id" | "file">): MediumRecord {
  return registry.medium(id, registry.fileAt(file.path));
}

export function announce(transaction: Transaction, { id, deviceType }: MediumRecord, registered: boolean): void {
  transaction.publish({ type: "OnMediumRegistered", mediumId: id, mediumType: deviceType, registered });
}

export async function doom(records: readonly MediumRecord[]): Promise<Doomed[]> {
  const doomed: Doomed[] = [];
  for (const record of records) doomed.push({ record, files: await filesOf(record) });
  return doomed;
}

/** Deletes those that nothing needs any more, in their order. */
export function deleteUnused(transaction: Transaction, doomed: readonly Doomed[]): void {
  for (const { record: stale, files } of doomed) {
    const record = reread(transaction, stale);
    if (record.children.length > 0 || transaction.usersOf(record.id).length > 0) continue;
    transaction.remove(...files);
    announce(transaction, record, false);
    record.remove();
  }
}
