import type { AccessSize } from "@vm/pdm";
import type { VirtioDevice } from "../device.js";
import type { TransportCore } from "./core.js";

// VIRTIO 1.2 §4.1.4.3: struct virtio_pci_common_cfg.
export const COMMON_CONFIG_SIZE = 0x38;
const DEVICE_FEATURE_SELECT = 0x00;
const DEVICE_FEATURE = 0x04;
const DRIVER_FEATURE_SELECT = 0x08;
const DRIVER_FEATURE = 0x0c;
const CONFIG_MSIX_VECTOR = 0x10;
const NUM_QUEUES = 0x12;
const DEVICE_STATUS = 0x14;
const CONFIG_GENERATION = 0x15;
const QUEUE_SELECT = 0x16;
const QUEUE_SIZE = 0x18;
const QUEUE_MSIX_VECTOR = 0x1a;
const QUEUE_ENABLE = 0x1c;
const QUEUE_NOTIFY_OFF = 0x1e;
const QUEUE_ADDRESSES = 0x20;
const VIRTIO_MSI_NO_VECTOR = 0xffff;

/** Drivers access each field at its own width (§4.1.3.1). */
export function readCommonConfig(core: TransportCore<VirtioDevice>, offset: number, size: AccessSize): number {
  const { registers } = core;
  const queue = core.selectedQueue?.state;
  const fields: Record<number, number | undefined> = {
    [DEVICE_FEATURE_SELECT]: registers.deviceFeatureSelect,
    [DEVICE_FEATURE]: core.deviceFeatureWord,
    [DRIVER_FEATURE_SELECT]: registers.driverFeatureSelect,
    [DRIVER_FEATURE]: core.driverFeatureWord,
    [CONFIG_MSIX_VECTOR]: VIRTIO_MSI_NO_VECTOR,
    [NUM_QUEUES]: core.queues.length,
    [DEVICE_STATUS]: registers.status,
    [CONFIG_GENERATION]: registers.configGeneration,
    [QUEUE_SELECT]: registers.queueSelect,
    [QUEUE_SIZE]: queue?.size,
    [QUEUE_MSIX_VECTOR]: VIRTIO_MSI_NO_VECTOR,
    [QUEUE_ENABLE]: queue?.enabled ? 1 : 0,
    [QUEUE_NOTIFY_OFF]: queue && registers.queueSelect,
  };
  return (fields[offset] ?? queue?.addresses[(offset - QUEUE_ADDRESSES) / 4] ?? 0) % 2 ** (8 * size);
}

export function writeCommonConfig(core: TransportCore<VirtioDevice>, offset: number, value: number): void {
  const { registers, selectedQueue } = core;
  if (offset === DEVICE_FEATURE_SELECT) registers.deviceFeatureSelect = value;
  else if (offset === DRIVER_FEATURE_SELECT) registers.driverFeatureSelect = value;
  else if (offset === DRIVER_FEATURE) core.driverFeatureWord = value;
  else if (offset === DEVICE_STATUS) core.writeStatus(value & 0xff);
  else if (offset === QUEUE_SELECT) registers.queueSelect = value & 0xffff;
  else if (offset === QUEUE_SIZE) selectedQueue?.setSize(value);
  else if (offset === QUEUE_ENABLE && value & 1) selectedQueue?.enable();
  else if (offset >= QUEUE_ADDRESSES && offset < COMMON_CONFIG_SIZE && offset % 4 === 0) {
    selectedQueue?.setAddressHalf((offset - QUEUE_ADDRESSES) / 4, value);
  }
}
