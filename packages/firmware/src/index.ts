export { checkAcpiTables } from "./acpi/custom-tables.js";
export { planBoot } from "./boot/formats.js";
export type { BootFile, BootPlan, BootRequest, BootSegment } from "./boot/plan.js";
export { BootError, type BootErrorCode } from "./errors.js";
export { biosFiles } from "./pc/bios-files.js";
export { bootDirectly, type BootTarget } from "./pc/direct-boot.js";
export type { Dmi, IsaDevice, Platform } from "./platform.js";
