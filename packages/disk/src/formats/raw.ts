import { roundUp, SECTOR_SIZE } from "../bytes.js";
import { flatLayer } from "../layers/flat.js";
import type { FormatDriver } from "./format.js";

/** The disk's bytes and nothing else, as in an ISO file. A last sector that is cut short ends in zeros. */
export const raw: FormatDriver = {
  variants: ["fixed"],
  maxSize: 2 ** 50,
  clusterSize: 0x1_0000,
  parentFormats: [],
  open: async (file) => ({ variant: "fixed", layer: flatLayer(file, roundUp(file.size, SECTOR_SIZE)) }),
  create: (file, { size }) => file.extend(size),
};
