import { inflateSync, unzlibSync } from "fflate";
import { damaged } from "../errors.js";
import type { ImageFile } from "../files.js";

/** Unpacks a compressed cluster, which must yield `neededBytes` at least. Nothing past its size is kept. */
export function inflateCluster(
  file: ImageFile,
  packed: Uint8Array,
  cluster: { wrapping: "zlib" | "none"; size: number; neededBytes: number },
): Uint8Array {
  const out = new Uint8Array(cluster.size);
  let length = 0;
  try {
    length = (cluster.wrapping === "zlib" ? unzlibSync : inflateSync)(packed, { out }).length;
  } catch {
    // Reported below, as any other cluster that yields too little.
  }
  if (length < cluster.neededBytes) throw damaged(file, "compressed data in it cannot be unpacked");
  return out;
}
