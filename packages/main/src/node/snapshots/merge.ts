import { existsSync } from "node:fs";
import type { MachineReference } from "../machines/reference.js";
import { announce, reread } from "../media/differencing.js";
import { accessTo, diskLibrary, filesOf, MERGE_PENDING, withDisk } from "../media/images.js";
import type { Home } from "../store/home.js";
import type { MediumRecord } from "../store/medium-record.js";

type OnProgress = (fraction: number) => void;

/** Merges the images of the machine's deleted snapshots. The caller has the write lock, and no disk is open. */
export async function finishMerges(machine: MachineReference, onProgress?: OnProgress): Promise<void> {
  const { home, file, id } = machine;
  const ancestors = [...file.usedMedia].flatMap((mediumId) => home.findMedium(mediumId, file)?.ancestors ?? []);
  const marked = [...file.media, ...ancestors].filter(({ properties }) => properties[MERGE_PENDING] === id);
  const pending = [...new Map(marked.map((record) => [record.id, record])).values()];
  for (const [index, stale] of pending.entries()) {
    const record = reread(home, stale);
    const merge = record.parent ? mergeIntoChildren : takeInChild;
    await merge(home, record, (fraction) => onProgress?.((index + fraction) / pending.length));
  }
}

/** Each child takes in the image's data, and so comes to hang on the image's parent. */
async function mergeIntoChildren(home: Home, image: MediumRecord, onProgress: OnProgress): Promise<void> {
  const { files, absorbParent } = await diskLibrary();
  const { children } = image;
  for (const [index, child] of children.entries()) {
    const actualParent = await withDisk(child, ({ parent }) => parent?.path);
    if (actualParent !== (await files.realPath(image.location))) continue;
    const onChildProgress = (fraction: number): void => onProgress((index + fraction) / children.length);
    await absorbParent(files, child.location, { ...accessTo(child), onProgress: onChildProgress });
  }
  const ownFiles = await filesOf(image);
  await home.transact((transaction) => {
    dissolve(reread(transaction, image));
    transaction.remove(...ownFiles);
    announce(transaction, image, false);
  });
}

/** A base is the large one, and has the name that the user gave it. So it stays, and takes its child's place. */
async function takeInChild(home: Home, base: MediumRecord, onProgress: OnProgress): Promise<void> {
  const child = base.children.length === 1 ? base.children[0] : undefined;
  if (child && existsSync(child.location)) {
    const { files, mergeIntoParent } = await diskLibrary();
    const children = child.children.map(({ location }) => location);
    await mergeIntoParent(files, child.location, { ...accessTo(child), children, onProgress });
  }
  await home.transact((transaction) => {
    reread(transaction, base).setProperty(MERGE_PENDING, "");
    if (!child) return;
    dissolve(reread(transaction, child));
    announce(transaction, child, false);
    for (const user of transaction.usersOf(child.id)) {
      for (const moment of user.moments) user.replaceMedia(moment, new Map([[child.id, base.id]]));
    }
  });
}

/** Its children become its parent's. */
function dissolve(record: MediumRecord): void {
  for (const child of record.children) record.parent!.element.append(child.element, record.element);
  record.remove();
}
