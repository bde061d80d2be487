// The browser's storage is one flat folder of saved states and overlays, as a user of vm-headless might keep.

const FOLDER = "machines";
const OVERLAY_NAME = /^(.+)\.overlay-([1-9]\d*)\.qcow2$/s;

/** There is none in some private windows, and none on a page that was not served over HTTPS or from localhost. */
export async function openStorage(): Promise<FileSystemDirectoryHandle | undefined> {
  try {
    return await (await navigator.storage.getDirectory()).getDirectoryHandle(FOLDER, { create: true });
  } catch {
    return undefined;
  }
}

/** The name under which a machine looks for an overlay: see docs/storage.md. Layer 0 is the image itself. */
export function layerName(image: string, layer: number): string {
  return layer === 0 ? image : `${image}.overlay-${layer}.qcow2`;
}

export function parseLayerName(name: string): { image: string; layer: number } {
  const [, image = name, layer = 0] = OVERLAY_NAME.exec(name) ?? [];
  return { image, layer: Number(layer) };
}
