import type { DeviceType, StorageBus, StorageControllerType } from "./api/settings.js";

interface BusLimits {
  /** The first is the default. */
  readonly controllerTypes: readonly StorageControllerType[];
  readonly deviceTypes: readonly DeviceType[];
  readonly devicesPerPort: number;
  readonly minPortCount: number;
  readonly defaultPortCount: number;
  readonly maxPortCount: number;
}

function bus(
  controllerTypes: StorageControllerType[],
  deviceTypes: DeviceType[],
  devicesPerPort: number,
  [minPortCount, defaultPortCount, maxPortCount]: [number, number, number],
): BusLimits {
  return { controllerTypes, deviceTypes, devicesPerPort, minPortCount, defaultPortCount, maxPortCount };
}

/** What VirtualBox allows on each bus. */
export const STORAGE_BUSES: Readonly<Record<StorageBus, BusLimits>> = {
  IDE: bus(["PIIX4", "PIIX3", "ICH6"], ["HardDisk", "DVD"], 2, [2, 2, 2]),
  SATA: bus(["IntelAhci"], ["HardDisk", "DVD"], 1, [1, 30, 30]),
  SCSI: bus(["LsiLogic", "BusLogic"], ["HardDisk", "DVD"], 1, [16, 16, 16]),
  Floppy: bus(["I82078"], ["Floppy"], 2, [1, 1, 1]),
  SAS: bus(["LsiLogicSas"], ["HardDisk", "DVD"], 1, [1, 8, 255]),
  USB: bus(["USB"], ["HardDisk", "DVD"], 1, [8, 8, 8]),
  PCIe: bus(["NVMe"], ["HardDisk"], 1, [1, 1, 255]),
  VirtioSCSI: bus(["VirtioSCSI"], ["HardDisk", "DVD"], 1, [1, 1, 256]),
};

export function storageBusOf(controllerType: StorageControllerType): StorageBus {
  const buses = Object.keys(STORAGE_BUSES) as StorageBus[];
  return buses.find((name) => STORAGE_BUSES[name].controllerTypes.includes(controllerType)) ?? "SCSI";
}
