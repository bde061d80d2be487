import { createOverlay, openDisk, type DiskFiles } from "@vm/disk";
import type { ChosenFile } from "../protocol.js";
import { layerName, parseLayerName } from "../storage.js";

/**
 * A page cannot write to the user's files. So unless the top layer of an image is one of ours already, it gets a new
 * one, which the machine then finds by its name.
 */
export async function prepareOverlay(files: DiskFiles, image: string, chosen: readonly ChosenFile[]): Promise<void> {
  const layers = (await files.list("/")).map(parseLayerName).filter((entry) => entry.image === image);
  const top = Math.max(0, ...layers.map(({ layer }) => layer));
  const topName = layerName(image, top);
  const disk = await openDisk(files, topName);
  try {
    // Two blank images of one name differ in nothing but their size.
    for (let layer = disk, count = top; count > 0 && layer.parent; layer = layer.parent, count--) {
      if (layer.size === layer.parent.size) continue;
      throw new Error(`The changes kept here are for another "${image}". Delete them, or rename the new image.`);
    }
    if (!chosen.some(({ file }) => file.name === topName)) return;
    await createOverlay(files, layerName(image, top + 1), { parent: disk, frozen: true });
  } finally {
    await disk.close();
  }
}
