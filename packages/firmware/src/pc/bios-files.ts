import { acpiFiles } from "../acpi/table-loader.js";
import type { Platform } from "../platform.js";
import { buildSmbios } from "../smbios.js";

/** The ACPI and SMBIOS tables, as the files that SeaBIOS and other firmware for QEMU read from fw_cfg. */
export function biosFiles(platform: Platform): Record<string, Uint8Array> {
  const { anchor, tables } = buildSmbios(platform, 0, { hasBios: true });
  return { ...acpiFiles(platform), "etc/smbios/smbios-anchor": anchor, "etc/smbios/smbios-tables": tables };
}
