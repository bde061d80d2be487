// Each chip is exported as a constructor and what a machine needs of it, so that its state stays its own.
export * from "./api/cards.js";
export * from "./api/chipset.js";
export * from "./api/interrupts.js";
export type { Device, PciDevice } from "./device.js";
