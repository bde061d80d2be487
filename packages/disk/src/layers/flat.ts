import type { ImageFile } from "../files.js";
import type { Layer } from "./layer.js";

/** The disk's bytes as they are, from `start` in a file. */
export function flatLayer(file: ImageFile, size: number, start = 0): Layer {
  return {
    size,
    read: (offset, target) => file.read(start + offset, target),
    write: (offset, source) => file.write(start + offset, source),
    holdsData: async () => true,
    flush: () => file.flush(),
  };
}
