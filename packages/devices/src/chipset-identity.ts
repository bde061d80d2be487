/** Firmware built for QEMU knows its machine by these subsystem IDs of the chipset's functions. */
export const CHIPSET_IDENTITY = { vendorId: 0x8086, subsystemVendorId: 0x1af4, subsystemId: 0x1100 } as const;
