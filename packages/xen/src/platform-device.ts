import { PciFunction, type PciSlot, type RegisterHandler } from "@vm/pdm";

const XEN_VENDOR = 0x5853;
const PLATFORM_DEVICE = 0x0001;
/** Room for the grant table, and for whatever else of Xen's a guest wants outside its RAM. */
const MEMORY_BYTES = 2 ** 20;

const UNPLUG_PORTS = { first: 0x10, count: 4 };
const UNPLUG_MAGIC = 0x49d2;
const UNPLUG_VERSION = 1;

/**
 * Linux uses no paravirtual device unless the unplug protocol answers. It then asks for the emulated disks and network
 * cards to be taken away. They stay, because no paravirtual ones replace them.
 */
const unplugProtocol: RegisterHandler = {
  read: (offset, size) =>
    offset === 0 && size === 2 ? UNPLUG_MAGIC : offset === 2 && size === 1 ? UNPLUG_VERSION : -1 >>> 0,
  write: () => undefined,
};

/** The ports of the first BAR were once a way to unplug too. Linux only wants them to be there. */
const unusedPorts: RegisterHandler = { read: () => -1 >>> 0, write: () => undefined };

/** The PCI device that lends Xen addresses and an interrupt pin. */
export function createPlatformDevice(slot: PciSlot): PciFunction {
  slot.ports.map(UNPLUG_PORTS.first, UNPLUG_PORTS.count, unplugProtocol);
  return new PciFunction(slot, {
    vendorId: XEN_VENDOR,
    deviceId: PLATFORM_DEVICE,
    subsystemVendorId: XEN_VENDOR,
    subsystemId: PLATFORM_DEVICE,
    classCode: 0xff8000,
    revision: 1,
    hasInterrupt: true,
    bars: [
      { kind: "ports", size: 256, handler: unusedPorts },
      { kind: "memory", block: slot.memory.allocate("xen-platform", MEMORY_BYTES), prefetchable: true },
    ],
  });
}
