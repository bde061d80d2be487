import type { DiskFormat, FormatDriver } from "./format.js";
import { qcow2 } from "./qcow2/driver.js";
import { raw } from "./raw.js";
import { vdi } from "./vdi/driver.js";
import { vhd } from "./vhd/driver.js";
import { vmdk } from "./vmdk/driver.js";

export const DRIVERS: Record<DiskFormat, FormatDriver> = { raw, vdi, vmdk, vhd, qcow2 };

export function formatOfName(path: string): DiskFormat {
  return (/\.(vdi|vmdk|vhd|qcow2)$/i.exec(path)?.[1].toLowerCase() as DiskFormat | undefined) ?? "raw";
}
