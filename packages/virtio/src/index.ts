export type { VirtioDevice, VirtioLink, VirtioRequest, Virtqueue } from "./device.js";
export { VirtioMmio } from "./transport/mmio.js";
export type { VirtioMmioWiring } from "./transport/mmio.js";
export { VirtioPci } from "./transport/pci.js";
export * from "./block/index.js";
export * from "./input/index.js";
export * from "./net/index.js";
export * from "./rng/index.js";
