import type { BootFile } from "../boot/plan.js";
import { checksum, viewOf } from "../bytes.js";
import { BootError } from "../errors.js";
import { HEADER_BYTES } from "./tables.js";

/** What the 128 KiB at the top of RAM leave beside the machine's own tables. */
const MAX_TOTAL_BYTES = 96 * 1024;
/** A second one of these would contradict the machine's own. */
const OWN_SIGNATURES = ["RSDT", "XSDT", "FACP", "FACS", "DSDT", "APIC", "HPET"];

/**
 * Checks tables for `Platform.acpiTables`, which the guest gets byte for byte.
 * @throws {@link BootError} for one that a guest would reject or misread.
 */
export function checkAcpiTables(files: readonly BootFile[]): void {
  let totalBytes = 0;
  for (const file of files) {
    checkTable(file);
    totalBytes += file.bytes.length;
    if (totalBytes <= MAX_TOTAL_BYTES) continue;
    const problem = `With "${file.name}" the custom ACPI tables have ${totalBytes} bytes.`;
    throw new BootError("BOOT_UNSUPPORTED", problem, `There is room for ${MAX_TOTAL_BYTES}.`);
  }
}

/** ACPI 6.5 §5.2.6. */
function checkTable({ name, bytes }: BootFile): void {
  const signature = String.fromCharCode(...bytes.subarray(0, 4));
  if (bytes.length < HEADER_BYTES || !/^[A-Z0-9_!$]{4}$/.test(signature)) {
    const remedy = "Give a binary table, as in /sys/firmware/acpi/tables or from iasl.";
    throw new BootError("BOOT_UNKNOWN_FORMAT", `"${name}" is not an ACPI table.`, remedy);
  }
  const length = viewOf(bytes).getUint32(4, true);
  if (length !== bytes.length) {
    const problem = `The ACPI table "${name}" has ${bytes.length} bytes, and its header says ${length}.`;
    throw new BootError("BOOT_DAMAGED", problem, "Give one whole table.");
  }
  if (OWN_SIGNATURES.includes(signature)) {
    const problem = `The ACPI table "${name}" is a ${signature}, which the machine makes itself.`;
    throw new BootError("BOOT_UNSUPPORTED", problem, "Leave it out. Further AML goes in an SSDT.");
  }
  if (checksum(bytes) !== 0) {
    const remedy = `Its byte 9 should be ${(bytes[9] + checksum(bytes)) & 0xff}.`;
    throw new BootError("BOOT_DAMAGED", `The ACPI table "${name}" has a wrong checksum.`, remedy);
  }
}
